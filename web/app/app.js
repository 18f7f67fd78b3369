// The member's app: one selected line, and one large button.

import {load, save} from '../sdk/storage.js';
import {bindTalkButton, bindTalkKey, Talkburst} from '../sdk/talkburst.js';
import {ContactPicker} from '../static/contacts.js';
import {List, part, set} from '../static/dom.js';
import {showInvitations} from '../static/invitations.js';
import {keyOf, Lines} from '../static/lines.js';
import {showStatus, tabUser} from '../static/status.js';
import {count, floor, title} from '../static/wording.js';

/** @import {Call, Ending} from '../sdk/talkburst.js' */
/** @import {Line} from '../static/lines.js' */

const radio = new Talkburst({as: tabUser});
const lines = new Lines(radio);
const talk = part(document, 'talk');
let notice = '';

/** @param {string} text */
function tell(text) {
  notice = text;
  render();
}

/** @param {Promise<unknown>} action */
function attempt(action) {
  tell('');
  action.catch((error) => tell(error.message));
}

/**
 * Ties a checkbox to a setting of the radio, and remembers it.
 * @param {string} name
 * @param {'anonymous' | 'manualAnswer'} setting
 */
function bindSetting(name, setting) {
  const box = part(document, name, HTMLInputElement);
  const key = `${setting}:${tabUser}`;
  radio[setting] = box.checked = load('localStorage', key, false);
  box.onchange = () => {
    save('localStorage', key, radio[setting] = box.checked);
    render();
  };
}

const chips = new List(part(document, 'lines'), (/** @type {Line} */ line) => line.key, (element, current) => {
  const button = part(element, 'select');
  button.onclick = () => lines.select(current().key);
  return (line) => {
    const {state} = floor(radio, line.call);
    const words = line.placing ? 'Calling…' : {none: 'No call', idle: 'In call'}[state] ?? 'Talking';
    set(button, {'aria-pressed': String(line.key === lines.selected?.key), 'data-state': state});
    set(part(element, 'name'), {text: line.name});
    set(part(element, 'state'), {text: words});
  };
});

/** @param {Line | undefined} line */
function detailOf(line) {
  if (!line) return radio.user ? 'You are in no group yet. Ask your administrator to add you to one.' : '';
  const {call, roster} = line;
  if (!call) return line.placing || line.group?.kind === 'chat' ? '' : 'Calls to this group reach you by themselves.';
  const others = roster ? `${count(roster.participants.size, 'participant')}. ` : '';
  if (call.self.anonymous) return `${others}Others see you as ${call.self.name}.`;
  return others + (radio.anonymous ? 'Others see your name in this call. You will be anonymous from the next one.' : '');
}

function render() {
  const line = lines.selected;
  const call = line?.call;
  const {state, text} = floor(radio, call);
  chips.show(lines.all);
  set(part(document, 'title'), {text: line?.name ?? 'No group'});
  set(part(document, 'floor'), {text: line?.placing && !call ? 'Calling…' : text, 'data-state': state});
  set(part(document, 'detail'), {text: detailOf(line)});
  set(part(document, 'notice'), {text: call?.refusal?.text ?? notice});
  set(talk, {'data-state': state, 'aria-disabled': String(state === 'none'), 'aria-pressed': String(Boolean(call && call.key !== 'up'))});
  set(part(document, 'start'), {
    text: {dispatch: 'Call the dispatcher', prearranged: 'Call group', chat: 'Join group'}[line?.group?.kind ?? 'chat'],
    hidden: !line?.group || Boolean(call || line.placing),
    disabled: radio.state !== 'ready',
  });
  set(part(document, 'cancel'), {hidden: !line?.placing || Boolean(call)});
  set(part(document, 'leave'), {hidden: !call});
  set(part(document, 'console'), {hidden: radio.role === 'member'});
  set(part(document, 'call-chosen'), {disabled: picker.chosen.length === 0});
  set(part(document, 'add-chosen'), {disabled: picker.chosen.length === 0, hidden: !call || Boolean(line.group && !line.group.invite)});
}

const people = part(document, 'people', HTMLDialogElement);
const picker = new ContactPicker(people, render);
part(document, 'open-people').onclick = () => attempt(radio.contacts().then((contacts) => {
  picker.show(contacts);
  picker.clear();
  render();
  people.showModal();
}));
part(people, 'call-chosen').onclick = () => attempt(lines.place({users: picker.chosen}, 'Private call'));
part(people, 'add-chosen').onclick = () => attempt(radio.invite(lines.selected?.session?.id ?? '', picker.chosen));
part(document, 'open-settings').onclick = () => part(document, 'settings', HTMLDialogElement).showModal();
part(document, 'start').onclick = () => attempt(lines.place({group: lines.selected?.key}));
part(document, 'cancel').onclick = () => lines.selected?.placing?.abort();
part(document, 'leave').onclick = () => attempt(lines.selected?.call?.leave() ?? Promise.resolve());

radio.addEventListener('call', (event) => {
  const call = /** @type {CustomEvent<Call>} */ (event).detail;
  if (radio.state !== 'ready') return; // an old call, after a reload
  notice = '';
  // The button follows a new call, but never from under a thumb.
  if (![...radio.calls.values()].some((other) => other.key !== 'up')) lines.select(keyOf(call.session));
});
radio.addEventListener('ended', (event) => {
  const {session, text} = /** @type {CustomEvent<Ending>} */ (event).detail;
  tell(`${title(radio, session)}: ${text}`);
  if (lines.selected?.key === keyOf(session)) lines.select(radio.calls.size > 0 ? '' : keyOf(session));
});
lines.addEventListener('change', render);

bindSetting('anonymous', 'anonymous');
bindSetting('manual', 'manualAnswer');
bindTalkButton(talk, () => lines.selected?.call);
bindTalkKey(() => lines.selected?.call);
talk.addEventListener('pointerdown', () => tell(lines.selected?.call ? '' : 'You are not in a call, so nobody can hear you.'));
showStatus(radio);
showInvitations(radio, attempt);
