// The member's app: one selected line, and one large button.

import {bindTalkButton, bindTalkKey, Talkburst} from '../sdk/talkburst.js';
import {ContactPicker} from '../static/contacts.js';
import {freeSpaceKey, List, part, set} from '../sdk/dom.js';
import {showInvitations} from '../static/invitations.js';
import {knownUser} from '../static/knownusers.js';
import {destinationOf, keyOf, Lines} from '../static/lines.js';
import {Notices} from '../static/notices.js';
import {NotificationSetting} from '../static/notifications.js';
import {canReachServer, stillSignedIn} from '../static/reach.js';
import {showStatus, tabUser} from '../static/status.js';
import {speechList} from '../sdk/speechlist.js';
import {count, floor, willKeep} from '../sdk/wording.js';
import {keepMessagesInSight, openWarningsOnFocus} from './attention.js';
import {inEmergency, showEmergency} from './emergency.js';
import {usePhone} from './phone.js';
import {showRecent} from './recent.js';
import {keepSavedCopy} from './saved.js';
import {Settings} from './settings.js';

/** @import {Call, Ending, Session} from '../sdk/talkburst.js' */
/** @import {Line} from '../static/lines.js' */

const radio = new Talkburst({as: tabUser});
const lines = new Lines(radio, tell);
const notices = new Notices(radio, render);
const settings = new Settings(radio, lines);
const talk = part(document, 'talk');
let scanning = true;

/** @param {string} text */
function tell(text) {
  notices.outcome = text;
  render();
}

/** @param {Promise<unknown> | undefined} action */
function attempt(action) {
  tell('');
  action?.catch((error) => tell(error.message));
}

const showSpeech = speechList(part(document, 'speech'), attempt);
const lineList = new List(part(document, 'lines'), (/** @type {Line} */ line) => line.key, (element, current) => {
  const button = part(element, 'select');
  button.onclick = () => lines.select(current().key);
  return (line) => {
    const {state} = floor(radio, line.call);
    set(button, {'aria-pressed': String(line.key === lines.selected?.key), 'data-state': state});
    set(part(element, 'name'), {text: line.name});
    set(part(element, 'state'), {text: stateOf(line)});
  };
});

/** @param {Line} line */
function stateOf(line) {
  if (line.placing) return 'Calling…';
  if (line.absence) return line.absence.cause === 'elsewhere' ? 'On another device' : 'Not in the call';
  if (!line.call) return 'No call';
  if (!audible(line)) return 'Not scanned';
  const {state} = floor(radio, line.call);
  if (state === 'none') return 'Cut off';
  if (state === 'keeping') return 'Recording';
  return state === 'idle' ? 'In call' : 'Talking';
}

/** @param {Line | undefined} line */
function startText(line) {
  const cause = line?.absence?.cause;
  if (cause === 'elsewhere') return 'Take the call here';
  if (cause && cause !== 'expelled') return 'Join call';
  const kind = line?.group?.kind;
  if (kind === 'dispatch') return 'Call the dispatcher';
  return kind === 'prearranged' ? 'Call group' : 'Join group';
}

/**
 * Without scan only the selected group is heard, but nothing shuts out a dispatcher, an incident, an announcement or a private call.
 * @param {Line} line
 */
function audible({key, group, session}) {
  if (scanning || key === lines.selected?.key) return true;
  return !group || group.kind === 'dispatch' || Boolean(group.incident || session?.announcement);
}

/** @param {Line | undefined} line */
function detailOf(line) {
  if (!line) return radio.state === 'ready' ? 'You are in no group yet. Ask your administrator to add you to one.' : '';
  const {call, roster, absence} = line;
  if (absence) return absence.cause === 'elsewhere' ? absence.text : `${absence.text} It goes on without you.`;
  if (!call) {
    const awaitsCalls = radio.state === 'ready' && !line.placing && line.group?.kind !== 'chat';
    return awaitsCalls ? 'Calls to this group reach you by themselves.' : '';
  }
  let text = '';
  if (roster) text += `${count(roster.participants.size, 'participant')}. `;
  if (call.session.recorded) text += 'This call is recorded. ';
  if (call.self.anonymous) text += `Others see you as ${call.self.name}.`;
  else if (radio.anonymous) text += 'Others see your name in this call.';
  return text;
}

/**
 * Whether the talk button moves to a new call.
 * @param {Session} session
 */
function takesButton(session) {
  // It never moves from under a thumb, or away from an emergency.
  if ([...radio.calls.values()].some((call) => call.key !== 'up' || call.keeping)) return false;
  if (inEmergency(radio)) return false;
  if (session.announcement) return false;
  // It leaves a call that the user is in only for one that scanning cannot shut out.
  if (session.kind === 'dispatch' || !session.group || session.incident) return true;
  return !lines.selected?.call && session.kind !== 'chat';
}

function render() {
  const line = lines.selected;
  const call = line?.call;
  const {state, text} = floor(radio, call);
  // With no link, the warning has said what the refusal would.
  const repeatsWarning = radio.state !== 'ready' && radio.problems.some((p) => p.text === call?.refusal?.text);
  // Once the key is up, the list of speech says that it is kept.
  const repeatsList = call?.refusal?.code === 'kept' && !call.keeping;
  const refusal = repeatsWarning || repeatsList ? null : call?.refusal;
  lineList.show(lines.all);
  showSpeech(radio);
  for (const other of lines.all) other.call?.setOutput({volume: audible(other) ? 1 : 0, selected: other.key === line?.key});
  set(part(document, 'anonymous'), {disabled: !radio.anonymous && !radio.groups.some((g) => g.anonymous)});
  set(part(document, 'title'), {text: line?.name ?? 'No group'});
  set(part(document, 'floor'), {text: line?.placing && !call ? 'Calling…' : text, 'data-state': state});
  set(part(document, 'detail'), {text: detailOf(line)});
  set(part(document, 'notice'), {text: notices.text(refusal)});
  set(part(document, 'microphone-in-use'), {text: radio.microphone.label || 'none'});
  set(talk, {
    'data-state': state,
    'data-will-keep': willKeep(radio, call),
    'aria-disabled': String(!call),
    'aria-pressed': String(state === 'keeping' || Boolean(call && call.key !== 'up')),
  });
  set(part(document, 'start'), {
    text: startText(line),
    hidden: !(line?.group || line?.absence) || Boolean(call || line.placing),
    disabled: radio.state !== 'ready',
  });
  set(part(document, 'cancel'), {hidden: !line?.placing || Boolean(call)});
  set(part(document, 'leave'), {hidden: !call});
  set(part(document, 'console'), {hidden: !radio.groups.some((g) => g.dispatches)});
  set(part(document, 'call-chosen'), {disabled: picker.chosen.length === 0});
  set(part(document, 'add-chosen'), {disabled: picker.chosen.length === 0, hidden: !call || Boolean(line.group && !line.group.invite)});
}

/** An app that opens with no link lists the speech that its last user left, so that they can still cancel it. */
function listWaitingSpeech() {
  if (radio.state === 'connecting' && radio.problems.every(({code}) => code !== 'offline')) return;
  lines.removeEventListener('change', listWaitingSpeech);
  const user = knownUser(tabUser);
  if (user && !radio.user && radio.state !== 'closed') radio.outbox.belongTo(user.id);
}

const people = part(document, 'people', HTMLDialogElement);
const picker = new ContactPicker(people, render);
part(document, 'open-people').onclick = () => attempt(radio.contacts().then((contacts) => {
  picker.show(contacts);
  picker.clear();
  render();
  people.showModal();
}));
part(people, 'call-chosen').onclick = () => attempt(lines.place({users: picker.chosen.map((c) => c.id)}, 'Private call'));
part(people, 'add-chosen').onclick = () => attempt(radio.invite(lines.selected?.session?.id ?? '', picker.chosen.map((c) => c.id)));
part(document, 'open-settings').onclick = () => part(document, 'settings', HTMLDialogElement).showModal();
part(document, 'start').onclick = () => attempt(lines.selected && lines.place(destinationOf(lines.selected)));
part(document, 'cancel').onclick = () => lines.selected?.placing?.abort();
part(document, 'leave').onclick = () => attempt(lines.selected?.call?.leave());
const signOut = part(document, 'sign-out', HTMLAnchorElement);
signOut.onclick = async (event) => {
  event.preventDefault();
  if (await canReachServer()) {
    location.assign(signOut.href);
    return;
  }
  part(document, 'settings', HTMLDialogElement).close();
  tell(stillSignedIn);
};

radio.addEventListener('call', (event) => {
  const call = /** @type {CustomEvent<Call>} */ (event).detail;
  if (radio.state !== 'ready') return; // an old call, after a reload
  notices.outcome = '';
  if (takesButton(call.session)) lines.follow(keyOf(call.session));
});
radio.addEventListener('ended', (event) => {
  const {session} = /** @type {CustomEvent<Ending>} */ (event).detail;
  if (lines.selected?.key === keyOf(session)) lines.follow(radio.calls.size > 0 ? '' : keyOf(session));
});
lines.addEventListener('change', render);
lines.addEventListener('change', listWaitingSpeech);

settings.bind('anonymous', false, (on) => {
  radio.anonymous = on;
});
settings.bind('manual', false, (on) => {
  radio.manualAnswer = on;
});
settings.bind('scan', true, (on) => {
  scanning = on;
});
settings.bind('silence-while-keyed', true, (on) => radio.setSound({silenceWhileKeyed: on}));
settings.bind('cancel-echo', false, (on) => radio.microphone.cancelEcho(on));
talk.addEventListener('pointerdown', () => {
  notices.dismissNews();
  tell('');
});
bindTalkButton(talk, () => lines.target);
bindTalkKey(() => lines.keyboardTarget);
showStatus(radio, lines);
showEmergency(radio, lines, tell);
showRecent(radio, lines, notices);
usePhone(radio, lines, settings, tell);
keepSavedCopy(radio);
new NotificationSetting(radio, tell);
freeSpaceKey();
keepMessagesInSight();
openWarningsOnFocus();
showInvitations(radio, attempt);
