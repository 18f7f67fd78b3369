// The dispatcher's console: the wiring of its panels.

import {load, save} from '../sdk/storage.js';
import {bindTalkKey, Talkburst} from '../sdk/talkburst.js';
import {part} from '../static/dom.js';
import {showInvitations} from '../static/invitations.js';
import {keyOf, Lines} from '../static/lines.js';
import {showStatus, tabUser} from '../static/status.js';
import {showActivity} from './activity.js';
import {showCall} from './call.js';
import {confirm} from './confirm.js';
import {showTiles} from './tiles.js';
import {showUnits} from './units.js';

/** @import {Call} from '../sdk/talkburst.js' */

/**
 * What the panels share.
 * @typedef {object} Desk
 * @property {Talkburst} radio
 * @property {Lines} lines
 * @property {string} notice Why the latest command failed, or the latest call ended.
 * @property {(text: string) => void} tell Sets the notice.
 * @property {(action: Promise<unknown>) => void} attempt Shows the action's failure, if it fails.
 */

const radio = new Talkburst({dispatcher: true, as: tabUser});
const lines = new Lines(radio);

/** @type {Desk} */
const desk = {
  radio,
  lines,
  notice: '',
  tell(text) {
    desk.notice = text;
    lines.dispatchEvent(new Event('change'));
  },
  attempt(action) {
    desk.tell('');
    action.catch((error) => desk.tell(error.message));
  },
};

showStatus(radio);
showInvitations(radio, desk.attempt);
showTiles(desk);
showCall(desk);
showUnits(desk);
showActivity(desk);
bindTalkKey(() => lines.selected?.call);

// A new call takes the selection only from a line with no call, so the key never moves under a dispatcher at work.
radio.addEventListener('call', (event) => {
  const {session} = /** @type {CustomEvent<Call>} */ (event).detail;
  if (radio.state === 'ready' && !lines.selected?.call && !lines.selected?.placing) lines.select(keyOf(session));
  if (lines.selected?.key === keyOf(session)) desk.tell('');
});

const manual = part(document, 'manual', HTMLInputElement);
radio.manualAnswer = manual.checked = load('localStorage', `manualAnswer:${tabUser}`, false);
manual.onchange = () => save('localStorage', `manualAnswer:${tabUser}`, radio.manualAnswer = manual.checked);

part(document, 'sign-out').onclick = async () => {
  const question = () => ({
    title: 'Sign out?',
    text: 'You will leave these calls, and those you dispatch will end for everyone:',
    who: lines.all.filter((line) => line.call).map((line) => line.name),
    yes: 'Sign out',
  });
  if (radio.calls.size > 0 && !await confirm(desk, question)) return;
  radio.close();
  part(document, 'sign-out-form').querySelector('form')?.submit();
};
