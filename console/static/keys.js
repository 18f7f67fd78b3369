import {bindTalkKey} from '../sdk/talkburst.js';
import {List, part, set} from '../sdk/dom.js';
import {begin, markedTarget} from './tiles.js';

/** @import {Desk} from './console.js' */

/**
 * A key, as in KeyboardEvent.key, or the label of several; what it does; and how.
 * @typedef {[string, string, ((key: string) => unknown)?]} Shortcut
 */

/**
 * Gives every command a key, and fills the help that lists them.
 * @param {Desk} desk
 */
export function bindKeys(desk) {
  const all = shortcuts(desk);
  const help = part(document, 'help', HTMLDialogElement);
  part(document, 'open-help').onclick = () => help.showModal();
  new List(part(help, 'keys'), (/** @type {Shortcut} */ [key]) => key, (row) => ([key, text]) => {
    set(part(row, 'key'), {text: labelOf(key)});
    set(part(row, 'text'), {text});
  }).show(all);

  bindTalkKey(() => desk.lines.keyboardTarget);
  bindMarkedKey(desk);
  document.addEventListener('keydown', (event) => {
    const {target} = event;
    // Safari ends a composition before its last key arrives, and marks that key only by the code 229.
    if (event.defaultPrevented || event.isComposing || event.keyCode === 229) return;
    const withControlOrAlt = (event.ctrlKey || event.altKey) && !event.getModifierState('AltGraph');
    if (withControlOrAlt || event.metaKey || event.repeat || document.querySelector('dialog:modal')) return;
    if (target instanceof HTMLElement && target.matches('input:not([type=checkbox], [type=range]), select')) {
      if (event.key === 'Escape') target.blur();
      return;
    }
    const key = shortcutOf(event);
    const name = /^[1-9]$/.test(key) ? '1–9' : key;
    const [, , act] = all.find(([candidate]) => candidate === name) ?? [];
    if (!act) return;
    event.preventDefault();
    act(key);
  });
}

/** @param {string} key A shortcut's. */
function labelOf(key) {
  if (/^[A-Z]$/.test(key)) return `Shift ${key}`;
  return key.length === 1 ? key.toUpperCase() : key;
}

/**
 * The shortcut that a key stands for, on any layout. A Latin letter goes by what the key types, and
 * a letter of another script by where the key is.
 * @param {KeyboardEvent} event
 */
function shortcutOf(event) {
  const {key, code, shiftKey} = event;
  if (event.getModifierState('AltGraph')) return /^[-+/?]$/.test(key) ? key : '';
  // AZERTY and Czech keyboards type digits only with Shift.
  if (/^Digit\d$/.test(code) && !shiftKey) return code.slice(-1);
  const otherScript = /^[\p{Letter}\p{Mark}\p{Script_Extensions=Arabic}]/u.test(key) && !/^\p{Script=Latin}/u.test(key);
  const letter = otherScript && code.startsWith('Key') ? code.slice(-1) : key;
  // By Shift and not by case, so that Caps Lock cannot turn Replay into Release all.
  if (/^[a-z]$/i.test(letter)) return shiftKey ? letter.toUpperCase() : letter.toLowerCase();
  if (/^[-+/?]$/.test(key)) return key;
  if (key === '؟') return '?';
  // Where - or + shares a key with a digit, the two keys after 0 stand in.
  if (code === 'Minus') return '-';
  if (code === 'Equal') return '+';
  return key;
}

/**
 * Makes V talk to the marked groups. A talk key is bound by its place, which is known only once V is pressed.
 * @param {Desk} desk
 */
function bindMarkedKey(desk) {
  const bound = new Set();
  let isV = false;
  window.addEventListener('keydown', (event) => {
    isV = shortcutOf(event).toLowerCase() === 'v';
    if (!isV || bound.has(event.code)) return;
    bound.add(event.code);
    bindTalkKey(() => isV ? markedTarget(desk) : null, event.code);
  }, {capture: true});
}

/**
 * @param {Desk} desk
 * @returns {Shortcut[]}
 */
function shortcuts(desk) {
  const {radio, lines, layout} = desk;
  /** @type {(panel: string, name: string) => () => void} */
  const click = (panel, name) => () => part(part(document, panel), name).click();
  /** @type {(panel: string, selector: string) => () => void} */
  const focus = (panel, selector) => () => /** @type {HTMLElement} */ (part(document, panel).querySelector(selector)).focus();
  const selectedIndex = () => lines.all.findIndex((line) => line.key === lines.selected?.key);
  const select = (/** @type {number} */ index) => {
    const line = lines.all[index];
    if (line) lines.select(line.key);
  };
  const toggle = (/** @type {'muted' | 'marked'} */ flag) => {
    const line = lines.selected;
    if (line) layout.setTile(line.key, {[flag]: !layout.tile(line.key)[flag]});
  };
  const changeVolume = (/** @type {number} */ by) => {
    const line = lines.selected;
    if (!line) return;
    const volume = layout.tile(line.key).volume + by;
    layout.setTile(line.key, {volume: Math.min(Math.max(volume, 0.1), 1)});
  };
  const move = (/** @type {number} */ by) => {
    const order = lines.all.map((line) => line.key);
    const from = selectedIndex();
    lines.select(order[from]);
    const moved = order.splice(from, 1);
    order.splice(Math.max(from + by, 0), 0, ...moved);
    layout.set({order});
  };
  const callSelected = () => {
    const line = lines.selected;
    if (line && !line.call) begin(desk, line);
  };
  const answerRinging = (/** @type {'accept' | 'decline'} */ answer) => {
    const [session] = radio.invitations.keys();
    if (session) desk.attempt(radio[answer](session));
  };
  const acknowledgeOldest = () => {
    const emergency = radio.emergencies.all.find((e) => !e.acknowledgedBy);
    if (emergency) desk.attempt(radio.emergencies.acknowledge(emergency.id));
  };
  const replayOrStop = () => {
    if (radio.activity.playing) radio.activity.stop();
    else desk.attempt(replayLatest(desk));
  };
  const playUnheardOrStop = () => {
    if (radio.inbox.playing) radio.inbox.stop();
    else desk.attempt(radio.inbox.play());
  };
  return [
    ['Space', 'Hold to talk to the selected group'],
    ['v', 'Hold to talk to all marked groups'],
    ['1–9', 'Select a tile', (key) => select(Number(key) - 1)],
    ['j', 'Select the next tile', () => select(selectedIndex() + 1)],
    ['k', 'Select the previous tile', () => select(selectedIndex() - 1)],
    ['J', 'Move the tile later', () => move(1)],
    ['K', 'Move the tile earlier', () => move(-1)],
    ['c', 'Call or join the group', callSelected],
    ['L', 'Leave the call', click('call', 'leave')],
    ['y', 'Answer a ringing call', () => answerRinging('accept')],
    ['n', 'Decline it', () => answerRinging('decline')],
    ['m', 'Mute or unmute', () => toggle('muted')],
    ['+', 'Louder', () => changeVolume(0.1)],
    ['-', 'Quieter', () => changeVolume(-0.1)],
    ['x', 'Mark or unmark', () => toggle('marked')],
    ['p', 'Patch the marked groups', click('several', 'patch')],
    ['P', 'Unpatch', click('several', 'unpatch')],
    ['A', 'Send the alert tone', click('call', 'alert')],
    ['f', 'Take the floor from the talker', click('call', 'take-floor')],
    ['X', 'Expel anonymous', click('call', 'expel-anonymous')],
    ['R', 'Release all', click('call', 'release-all')],
    ['e', 'Acknowledge the oldest emergency', acknowledgeOldest],
    ['r', 'Replay the latest burst, or stop', replayOrStop],
    ['u', 'Play the speech not heard live, or stop', playUnheardOrStop],
    ['t', 'Write to the group', focus('call', '[name=text]')],
    ['/', 'Search the units', focus('units', '[type=search]')],
    ['a', 'Search the activity', focus('log', '[name=unit]')],
    ['s', 'Settings', () => part(document, 'open-settings').click()],
    ['?', 'This help', () => part(document, 'open-help').click()],
  ];
}

/** @param {Desk} desk */
async function replayLatest({radio, lines}) {
  const entries = await radio.activity.search({kind: 'burst', group: lines.selected?.group?.id, limit: 20});
  const latest = entries.find((entry) => entry.recorded && entry.who !== radio.user?.id);
  if (!latest) throw new Error('There is no recent recording of anyone else in this group.');
  await radio.activity.replay(latest.id);
}
