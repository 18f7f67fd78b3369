import {List, part, set} from '../sdk/dom.js';

/** @import {Problem, Talkburst} from '../sdk/talkburst.js' */

const states = {
  connecting: ['Connecting…', 'warn'],
  ready: ['Online', 'good'],
  interrupted: ['Offline', 'bad'],
  closed: ['Offline', 'bad'],
};

/** The user that this tab was opened as, if the browser is signed in as several. */
export const tabUser = new URLSearchParams(location.search).get('as') ?? '';

/**
 * Keeps the page's header and its banner of problems up to date.
 * @param {Talkburst} radio
 */
export function showStatus(radio) {
  const pageTitle = document.title;
  const problems = new List(part(document, 'problems'), (/** @type {Problem} */ p) => p.code, (element) => ({code, text}) => {
    set(part(element, 'text'), {text});
    set(element, {'data-grave': !code.startsWith('microphone') && !['insecure-origin', 'storage'].includes(code)});
    // Loading the page again leads to sign-in, or takes the connection back.
    set(part(element, 'again'), {hidden: radio.state !== 'closed', href: location.href, text: code === 'signed-out' ? 'Sign in' : 'Use this window'});
  });
  for (const link of document.querySelectorAll('a[data-as]')) {
    if (tabUser) link.setAttribute('href', `${link.getAttribute('href')}?as=${encodeURIComponent(tabUser)}`);
  }
  radio.addEventListener('change', () => {
    const [text, tone] = states[radio.state];
    set(part(document, 'link'), {text, 'data-tone': tone});
    set(part(document, 'user'), {text: radio.user?.name ?? ''});
    problems.show(radio.problems);
    document.title = [radio.emergencies.all.length > 0 && 'EMERGENCY', tone === 'bad' && 'OFFLINE', radio.user?.name, pageTitle].filter(Boolean).join(' · ');
  });
}
