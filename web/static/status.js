import {List, part, set} from '../sdk/dom.js';
import {isGrave} from '../sdk/problems.js';
import {isolate, warning} from '../sdk/wording.js';

/** @import {Problem, Talkburst} from '../sdk/talkburst.js' */
/** @import {Lines} from './lines.js' */

const states = {
  connecting: ['Connecting…', 'warn'],
  ready: ['Online', 'good'],
  interrupted: ['Offline', 'bad'],
  closed: ['Offline', 'bad'],
};

/**
 * Whether calls go on, though the link is not whole.
 * @param {Talkburst} radio
 */
export function isRidingOut(radio) {
  return ['link-weak', 'no-socket'].includes(radio.health.link?.code ?? '');
}

/** The user that this tab was opened as, if the browser is signed in as several. */
export const tabUser = new URLSearchParams(location.search).get('as') ?? '';

/**
 * The link that mends a problem, if one does.
 * @param {Talkburst} radio
 * @param {string} code
 * @returns {{text: string, href: string, target: string} | null}
 */
function remedy(radio, code) {
  const reload = {href: location.href, target: '_self'};
  // In another tab, so that the calls go on meanwhile.
  if (code === 'sign-in-ending') return {text: 'Sign in again', href: 'sign-in', target: '_blank'};
  if (code === 'outdated') return {text: 'Reload', ...reload};
  // Loading the page again leads to sign-in, or takes the connection back.
  if (radio.state === 'closed') return {text: code === 'signed-out' ? 'Sign in' : 'Use this window', ...reload};
  return null;
}

/**
 * Keeps the page's header and its banner of problems up to date.
 * @param {Talkburst} radio
 * @param {Lines} lines
 */
export function showStatus(radio, lines) {
  const pageTitle = document.title;
  const problems = new List(part(document, 'problems'), (/** @type {Problem} */ p) => p.code, (element, current) => {
    part(element, 'again').onclick = () => {
      if (current().code === 'sign-in-ending') window.addEventListener('focus', () => radio.reconnect(), {once: true});
    };
    return ({code, text}) => {
      const link = remedy(radio, code);
      const [cause] = text.split(/\.\s/, 1);
      set(part(element, 'cause'), {text: text.slice(0, cause.length + 1)});
      set(part(element, 'advice'), {text: text.slice(cause.length + 1)});
      set(element, {'data-grave': isGrave(code)});
      set(part(element, 'again'), {hidden: !link, text: '', ...link});
    };
  });
  for (const link of document.querySelectorAll('a[data-as]')) {
    if (tabUser) link.setAttribute('href', `${link.getAttribute('href')}?as=${encodeURIComponent(tabUser)}`);
  }
  lines.addEventListener('change', () => {
    const [text, tone] = isRidingOut(radio) ? ['Weak link', 'warn'] : states[radio.state];
    set(part(document, 'link'), {text, 'data-tone': tone});
    set(part(document, 'user'), {text: radio.user?.name ?? ''});
    problems.show(radio.problems.map((p) => ({code: p.code, text: warning(radio, p, lines.selected?.call)})));
    const words = [];
    if (radio.emergencies.all.length > 0) words.push('EMERGENCY');
    if (tone === 'bad') words.push('OFFLINE');
    words.push(isolate(radio.user?.name ?? ''), pageTitle);
    document.title = words.filter(Boolean).join(' · ');
  });
}
