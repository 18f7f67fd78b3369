// The page for an iframe: one component, driven by messages from its parent.

import {TalkburstDispatch, TalkburstPtt} from '../sdk/elements.js';

const approved = document.body.dataset.origins?.split(' ') ?? [];
const settings = new URLSearchParams(location.search);
const element = settings.get('view') === 'dispatch' ? new TalkburstDispatch() : new TalkburstPtt();
// The first approved parent to speak is the only one that is told anything.
let host = '';
/** @type {(token: string) => void} */
let takeToken = () => {};

/**
 * @param {string} type
 * @param {unknown} [detail]
 */
function post(type, detail) {
  if (host) parent.postMessage({type, detail}, host);
}

/** @param {Record<string, unknown>} wanted */
function show({group, incident, theme}) {
  for (const [name, value] of Object.entries({group, incident})) {
    if (typeof value === 'string') element.setAttribute(name, value);
    else if (group || incident) element.removeAttribute(name);
  }
  for (const [name, value] of Object.entries(theme ?? {})) {
    if (name.startsWith('--talkburst-')) element.style.setProperty(name, String(value));
  }
}

/** @type {Record<string, (message: Record<string, unknown>) => unknown>} */
const commands = {
  'talkburst-token': ({token}) => takeToken(String(token)),
  'talkburst-show': show,
  'talkburst-press': () => element.press(),
  'talkburst-release': () => element.release(),
  'talkburst-join': () => element.join(),
  'talkburst-leave': () => element.leave(),
};

window.addEventListener('message', async ({source, origin, data}) => {
  if (source !== parent || !approved.includes(origin)) return;
  if (host && origin !== host) return;
  if (!Object.hasOwn(commands, data?.type)) return;
  host = origin;
  try {
    await commands[data.type](data);
  } catch (error) {
    post('talkburst-problem', {code: Object(error).code ?? 'failed', text: Object(error).message});
  }
});
for (const type of ['state', 'call', 'ended', 'problem', 'text', 'missed', 'roster', 'emergencies']) {
  element.addEventListener(`talkburst-${type}`, (event) => post(event.type, /** @type {CustomEvent} */ (event).detail));
}
element.token = () => new Promise((resolve) => {
  takeToken = resolve;
  // Any origin may get this: the message holds nothing, and only an approved page can be the parent at all.
  parent.postMessage({type: 'talkburst-token-needed'}, host || '*');
});
show(Object.fromEntries(settings));
document.querySelector('main')?.append(element);
