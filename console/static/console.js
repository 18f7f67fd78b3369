// The dispatcher's console: the wiring of its panels.

import {Talkburst} from '../sdk/talkburst.js';
import {freeSpaceKey, part, set} from '../sdk/dom.js';
import {showInvitations} from '../static/invitations.js';
import {forgetUser} from '../static/knownusers.js';
import {keyOf, Lines} from '../static/lines.js';
import {Notices} from '../static/notices.js';
import {NotificationSetting} from '../static/notifications.js';
import {canReachServer, stillSignedIn} from '../static/reach.js';
import {showStatus, tabUser} from '../static/status.js';
import {speechList} from '../sdk/speechlist.js';
import {clock} from '../sdk/wording.js';
import {showActivity} from './activity.js';
import {showAlarms} from './alarms.js';
import {showCall} from './call.js';
import {confirm} from './confirm.js';
import {bindKeys} from './keys.js';
import {Layout} from './layout.js';
import {showSettings} from './settings.js';
import {showTiles} from './tiles.js';
import {showUnits} from './units.js';

/** @import {Call} from '../sdk/talkburst.js' */

/**
 * What the panels share.
 * @typedef {object} Desk
 * @property {Talkburst} radio
 * @property {Lines} lines Its 'change' is when to render.
 * @property {Layout} layout
 * @property {Notices} notices
 * @property {(text: string) => void} tell Says why a command failed, or a call ended.
 * @property {(action: Promise<unknown> | undefined) => void} attempt Shows the action's failure, if it fails.
 */

const radio = new Talkburst({dispatcher: true, as: tabUser});
const lines = new Lines(radio, (text) => desk.tell(text));
const layout = new Layout(radio, () => {
  lines.order = layout.saved.order;
  lines.changed();
});

/** @type {Desk} */
const desk = {
  radio,
  lines,
  layout,
  notices: new Notices(radio, () => lines.changed()),
  tell(text) {
    desk.notices.outcome = text;
    lines.changed();
  },
  attempt(action) {
    desk.notices.dismissNews();
    desk.tell('');
    action?.catch((error) => desk.tell(error.message));
  },
};

showStatus(radio, lines);
showInvitations(radio, desk.attempt);
const showSpeech = speechList(part(document, 'speech'), desk.attempt);
lines.addEventListener('change', () => showSpeech(radio));
for (const show of [showTiles, showCall, showUnits, showActivity, showAlarms, showSettings, bindKeys]) show(desk);
new NotificationSetting(radio, desk.tell);
freeSpaceKey();
setInterval(() => set(part(document, 'clock'), {text: clock(radio.now())}), 500);
window.addEventListener('beforeunload', (event) => {
  if (radio.dispatching) event.preventDefault();
});

// A new call takes the selection only from a line with no call, so the talk button never moves under a dispatcher at work.
radio.addEventListener('call', (event) => {
  const {session, self} = /** @type {CustomEvent<Call>} */ (event).detail;
  const incoming = session.originator.id !== self.id && !session.announcement && (session.kind !== 'chat' || session.incident);
  const busy = Boolean(lines.selected?.call || lines.selected?.placing);
  if (incoming && !busy && radio.state === 'ready') lines.follow(keyOf(session));
  if (lines.selected?.key === keyOf(session)) desk.tell('');
});

part(document, 'sign-out').onclick = async () => {
  const question = () => ({
    title: 'Sign out?',
    text: 'You will leave these calls, and those you dispatch will end for everyone:',
    who: lines.all.filter((line) => line.call).map((line) => line.name),
    yes: 'Sign out',
  });
  if (radio.calls.size > 0 && !await confirm(desk, question)) return;
  if (!await canReachServer()) {
    desk.tell(stillSignedIn);
    return;
  }
  forgetUser(radio.user?.id ?? tabUser);
  await radio.outbox.clear();
  radio.close();
  part(document, 'sign-out-form').querySelector('form')?.submit();
};
