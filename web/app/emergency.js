import {bindTalkButton} from '../sdk/talkburst.js';
import {part, set} from '../sdk/dom.js';
import {isolate} from '../sdk/wording.js';
import {forgetUser, knownUser, rememberUser} from '../static/knownusers.js';
import {tabUser} from '../static/status.js';

/** @import {Talkburst} from '../sdk/talkburst.js' */
/** @import {KnownUser} from '../static/knownusers.js' */
/** @import {Lines} from '../static/lines.js' */

// How long the button must be held, so that a slip raises nothing.
const holdMs = 2000;

/** @param {Talkburst} radio */
export function inEmergency({emergencies, user}) {
  return emergencies.unconfirmed !== null || emergencies.all.some((e) => e.user.id === user?.id);
}

/**
 * Runs the emergency button, and shows the state of the user's alarm.
 * @param {Talkburst} radio
 * @param {Lines} lines
 * @param {(text: string) => void} tell
 */
export function showEmergency(radio, lines, tell) {
  const {emergencies} = radio;
  const button = part(document, 'emergency');
  let holdTimer = 0;
  let wasActive = false;
  let droppedText = '';
  // Until the server names the user, the app goes by what it remembers.
  let presumed = knownUser(tabUser);
  let raisedAsPresumed = false;
  if (presumed) emergencies.presume(presumed.id);
  const group = () => groupFor(radio, lines)?.id ?? presumed?.group ?? '';
  const raise = () => {
    holdTimer = 0;
    droppedText = '';
    set(button, {'data-held': false});
    emergencies.raise(group()).catch((error) => tell(presumed ? 'Your microphone was not opened.' : `Nobody can hear you yet. ${error.message}`));
  };
  // It is held like a talk button, and so lets go in all the same ways.
  bindTalkButton(button, () => ({
    press() {
      tell('');
      set(button, {'data-held': true});
      holdTimer = setTimeout(raise, holdMs);
    },
    release() {
      if (holdTimer) tell('No emergency was raised. Hold the button for 2 seconds to raise one.');
      clearTimeout(holdTimer);
      holdTimer = 0;
      set(button, {'data-held': false});
    },
  }));
  // Whoever can use the talk button wants it to work as it always does.
  part(document, 'talk').addEventListener('pointerdown', () => emergencies.closeMicrophone());
  keepUserKnown(radio, lines, presumed?.id ?? tabUser);

  const render = () => {
    if (presumed && radio.user) {
      const dropped = raisedAsPresumed && radio.user.id !== presumed.id;
      if (dropped) droppedText = `The emergency was NOT sent. It was raised as ${isolate(presumed.name)}, and you are signed in as ${isolate(radio.user.name)}. Hold Emergency to raise your own.`;
      presumed = undefined;
    }
    raisedAsPresumed = Boolean(presumed && emergencies.unconfirmed);
    const own = emergencies.all.findLast((e) => e.user.id === radio.user?.id);
    if (wasActive && !own) tell('Your emergency has been cleared.');
    wasActive = Boolean(own);
    let text = droppedText;
    if (emergencies.unconfirmed) text = unconfirmedText(radio, presumed);
    else if (own?.acknowledgedBy) text = `Emergency acknowledged by ${isolate(own.acknowledgedBy)}.`;
    else if (own) text = 'Emergency raised, under your own name. No dispatcher has acknowledged it yet.';
    if (text && emergencies.microphoneOpen && radio.microphone.live) text += ' Your microphone is open.';
    set(part(document, 'alarm'), {text, hidden: !text});
    set(button, {hidden: !group()});
  };
  lines.addEventListener('change', render);
  render();
}

/**
 * From a private call, an emergency goes to the first group. Dispatch groups come first.
 * @param {Talkburst} radio
 * @param {Lines} lines
 */
function groupFor(radio, lines) {
  return lines.selected?.group ?? radio.groups.at(0);
}

/**
 * @param {Talkburst} radio
 * @param {KnownUser | undefined} presumed The user, if the page has yet to reach the server.
 */
function unconfirmedText(radio, presumed) {
  if (radio.state === 'closed') return 'Emergency NOT confirmed, and this page has stopped trying. Use another way to call for help.';
  if (!presumed) return 'Emergency NOT confirmed yet. Still trying; use another way to call for help too.';
  return `Emergency NOT sent yet. Use another way to call for help too. Keep this app open: once it connects, it sends the emergency to ${isolate(presumed.groupName)} as ${isolate(presumed.name)}.`;
}

/**
 * Remembers the user and their group for the next page, until the user is signed out.
 * @param {Talkburst} radio
 * @param {Lines} lines
 * @param {string} presumedId
 */
function keepUserKnown(radio, lines, presumedId) {
  let remembered = '';
  lines.addEventListener('change', () => {
    const {user} = radio;
    if (radio.problems.some(({code}) => code === 'signed-out')) {
      forgetUser(user?.id ?? presumedId);
      return;
    }
    if (!user) return;
    const group = groupFor(radio, lines);
    const known = {id: user.id, name: user.name, group: group?.id ?? '', groupName: group?.name ?? ''};
    if (JSON.stringify(known) === remembered) return;
    remembered = JSON.stringify(known);
    rememberUser(known);
  });
}
