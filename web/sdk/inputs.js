// Buttons and keys that talk while they are held, and can never stick.

/**
 * Anything that can be keyed, such as a Call.
 * @typedef {{press(holder: unknown): void, release(holder: unknown): void}} Keyable
 */

/**
 * Makes several calls into one thing to key, to talk to them all at once.
 * @param {Keyable[]} targets
 * @returns {Keyable}
 */
export function together(targets) {
  return {
    press: (holder) => targets.forEach((target) => target.press(holder)),
    release: (holder) => targets.forEach((target) => target.release(holder)),
  };
}

/** One physical input. It lets go of what it pressed, even if the page has moved on to another call. */
class Hold {
  /** @type {Keyable | null | undefined} */
  #held;
  #target;

  /**
   * @param {() => Keyable | null | undefined} target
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
 * @param {() => Keyable | null | undefined} target Asked at each press.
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
      if (pointers.delete(event.pointerId) && pointers.size === 0) hold.up();
    }, {capture: true, signal});
  }
  watchKeys(button, ['Space', 'Enter', 'NumpadEnter'], target, signal);
  return () => binding.abort();
}

/**
 * Makes a key talk from anywhere on the page, except where it is needed for typing.
 * @param {() => Keyable | null | undefined} target Asked at each press.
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
 * @param {() => Keyable | null | undefined} target
 * @param {AbortSignal} signal
 */
function watchKeys(element, codes, target, signal) {
  const hold = new Hold(target, signal);
  let held = '';
  element.addEventListener('keydown', (event) => {
    if (!codes.includes(event.code) || event.defaultPrevented || modified(event) || typing(event)) return;
    if (event.code !== held && !target()) return;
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
  window.addEventListener('keydown', (event) => modified(event) && hold.up(), {capture: true, signal});
  window.addEventListener('focusin', (event) => typing(event) && hold.up(), {capture: true, signal});
}

/** @param {KeyboardEvent} event */
function modified(event) {
  return event.ctrlKey || event.altKey || event.metaKey;
}

/** @param {Event} event */
function typing(event) {
  const [target] = event.composedPath();
  return target instanceof HTMLElement && (target.isContentEditable || target.matches('input:not([type=range]), textarea, select'));
}
