import {bindTalkButton} from '../sdk/talkburst.js';
import {part, set} from '../sdk/dom.js';
import {isolate} from '../sdk/wording.js';

/** @import {Talkburst} from '../sdk/talkburst.js' */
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
  // From a private call, it goes to the first group. Dispatch groups come first.
  const group = () => lines.selected?.group?.id ?? radio.groups[0]?.id;
  const raise = () => {
    holdTimer = 0;
    set(button, {'data-held': false});
    emergencies.raise(group()).catch((error) => tell(`Nobody can hear you yet. ${error.message}`));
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

  lines.addEventListener('change', () => {
    const own = emergencies.all.findLast((e) => e.user.id === radio.user?.id);
    if (wasActive && !own) tell('Your emergency has been cleared.');
    wasActive = Boolean(own);
    let text = '';
    if (emergencies.unconfirmed) text = 'Emergency NOT confirmed yet. Still trying; use another way to call for help too.';
    else if (own?.acknowledgedBy) text = `Emergency acknowledged by ${isolate(own.acknowledgedBy)}.`;
    else if (own) text = 'Emergency raised, under your own name. No dispatcher has acknowledged it yet.';
    if (text && emergencies.microphoneOpen && radio.microphone.live) text += ' Your microphone is open.';
    set(part(document, 'alarm'), {text, hidden: !text});
    set(button, {hidden: !group()});
  });
}
