// Buttons and keys that talk while they are held, and can never stick.

import {problem} from './problems.js';

/** @import {Problem} from './types.js' */

/**
 * What a talk button presses and releases, such as a Call.
 * @typedef {{press(holder: unknown): void, release(holder: unknown): void, refuse?(why: Problem): void}} TalkTarget
 */

/**
 * Makes several calls into one target, to talk to them all at once.
 * @param {TalkTarget[]} targets
 * @returns {TalkTarget}
 */
export function together(targets) {
  return {
    press: (holder) => targets.forEach((target) => target.press(holder)),
    release: (holder) => targets.forEach((target) => target.release(holder)),
    refuse: (why) => targets[0]?.refuse?.(why),
  };
}

/** One physical input. It lets go of what it pressed, even if the page has moved on to another call. */
class Hold {
  /** @type {TalkTarget | null | undefined} */
  #held;
  #target;

  /**
   * @param {() => TalkTarget | null | undefined} target
   * @param {AbortSignal} signal
   */
  constructor(target, signal) {
    this.#target = target;
    // After any of these, the page may never see the input come up.
    const up = () => this.up();
    window.addEventListener('blur', up, {signal});
    window.addEventListener('pagehide', up, {signal});
    document.addEventListener('visibilitychange', up, {signal});
    signal.addEventListener('abort', up);
  }

  down() {
    this.up();
    this.#held = this.#target();
    this.#held?.press(this);
  }

  up() {
    this.#held?.release(this);
    this.#held = null;
  }
}

/**
 * Makes a button talk while a pointer, a finger, Space or Enter holds it.
 * @param {HTMLElement} button
 * @param {() => TalkTarget | null | undefined} target Asked at each press.
 * @returns {() => void} Undoes it.
 */
export function bindTalkButton(button, target) {
  const binding = new AbortController();
  const {signal} = binding;
  const hold = new Hold(target, signal);
  /** @type {Set<number>} */
  const pointers = new Set();
  // Scrolling and the long-press menu would both cancel a finger in mid-sentence.
  button.style.touchAction = 'none';
  button.addEventListener('contextmenu', (event) => event.preventDefault(), {signal});
  button.addEventListener('pointerdown', (event) => {
    if (event.button !== 0) return;
    if (event.isPrimary) pointers.clear();
    if (pointers.size === 0) hold.down();
    pointers.add(event.pointerId);
    if (event.isTrusted) button.setPointerCapture(event.pointerId);
  }, {signal});
  for (const type of /** @type {const} */ (['pointerup', 'pointercancel', 'lostpointercapture', 'pointermove'])) {
    window.addEventListener(type, (event) => {
      // A mouse with a second button down reports the first one's release only as a move.
      if (type === 'pointermove' && event.buttons & 1) return;
      if (!pointers.has(event.pointerId)) return;
      pointers.delete(event.pointerId);
      if (pointers.size === 0) hold.up();
    }, {capture: true, signal});
  }
  watchKeys(button, ['Space', 'Enter', 'NumpadEnter'], target, signal);
  return () => binding.abort();
}

/**
 * Makes a key talk from anywhere on the page, except where it is needed for typing.
 * Space talks from an empty field and a closed list too.
 * @param {() => TalkTarget | null | undefined} target Asked at each press.
 * @param {string} [code] As in KeyboardEvent.code.
 * @returns {() => void} Undoes it.
 */
export function bindTalkKey(target, code = 'Space') {
  const binding = new AbortController();
  watchKeys(document.documentElement, [code], target, binding.signal);
  return () => binding.abort();
}

/**
 * @param {HTMLElement} element
 * @param {string[]} codes
 * @param {() => TalkTarget | null | undefined} target
 * @param {AbortSignal} signal
 */
function watchKeys(element, codes, target, signal) {
  const hold = new Hold(target, signal);
  let held = ''; // the code of the key that is talking
  let refused = false; // whether the user has been told that the key which is repeating only types
  element.addEventListener('keydown', (event) => {
    if (!codes.includes(event.code) || event.defaultPrevented || event.isComposing) return;
    if (isShortcut(event) && !isModifier(event.code)) return;
    const stillHeld = event.repeat && event.code === held;
    if (!stillHeld && !target()) return;
    if (!event.repeat) refused = false;
    if (!stillHeld && typing(event)) {
      if (!event.repeat) return;
      // Whoever holds the key means to talk, and must learn that nobody hears.
      event.preventDefault();
      if (!refused) target()?.refuse?.(problem('typing'));
      refused = true;
      return;
    }
    event.preventDefault();
    if (event.repeat) return;
    held = event.code;
    hold.down();
  }, {signal});
  window.addEventListener('keyup', (event) => {
    if (event.code !== held) return;
    event.preventDefault(); // or it would click the button that has the focus
    held = '';
    hold.up();
  }, {capture: true, signal});
  // A shortcut can swallow the keyup, and someone who starts to type has stopped talking.
  window.addEventListener('keydown', (event) => {
    if (isShortcut(event) && event.code !== held) hold.up();
  }, {capture: true, signal});
  window.addEventListener('focusin', (event) => {
    if (fieldOf(event)) hold.up();
  }, {capture: true, signal});
}

/** @param {KeyboardEvent} event */
function isShortcut(event) {
  return event.ctrlKey || event.altKey || event.metaKey;
}

/**
 * A pedal may send Control, Alt or Meta as its key.
 * @param {string} code
 */
function isModifier(code) {
  return /^(Control|Alt|Meta)(Left|Right)$/.test(code);
}

/**
 * Returns the control that an event is for, if that takes keys of its own.
 * @param {Event} event
 */
function fieldOf(event) {
  const [target] = event.composedPath();
  if (!(target instanceof HTMLElement)) return null;
  return target.isContentEditable || target.matches('input:not([type=range]), textarea, select') ? target : null;
}

/**
 * Whether the control with the focus needs the key.
 * @param {KeyboardEvent} event
 */
function typing(event) {
  const field = fieldOf(event);
  if (!field || isModifier(event.code) || /^(F\d+|Pause|ScrollLock)$/.test(event.code)) return false;
  if (event.code !== 'Space') return true;
  // An open list keeps its keys from the page.
  if (field.matches('select, [type^=date], [type=time]')) return false;
  const text = field.matches('textarea, input:not([type]), [type=text], [type=search]');
  return !text || /** @type {HTMLInputElement} */ (field).value !== '';
}
