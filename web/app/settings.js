import {load, save} from '../sdk/storage.js';
import {part} from '../sdk/dom.js';
import {tabUser} from '../static/status.js';

/** @import {Talkburst} from '../sdk/talkburst.js' */
/** @import {Lines} from '../static/lines.js' */

/** The app's checkboxes, which this phone remembers for as long as it has the same user. */
export class Settings {
  #lines;
  /** @type {(() => void)[]} */
  #resets = [];

  /**
   * @param {Talkburst} radio
   * @param {Lines} lines
   */
  constructor(radio, lines) {
    this.#lines = lines;
    const key = `settings-owner:${tabUser}`;
    let owner = load('localStorage', key, '');
    // The next user of a shared phone has not agreed to share a position, nor chosen to be anonymous.
    radio.addEventListener('change', () => {
      if (!radio.user || radio.user.id === owner) return;
      if (owner) this.#resets.forEach((reset) => reset());
      owner = radio.user.id;
      save('localStorage', key, owner);
    });
  }

  /**
   * Ties a checkbox to a setting.
   * @param {string} name
   * @param {boolean} fallback
   * @param {(on: boolean) => void} apply Called now, and at each change.
   */
  bind(name, fallback, apply) {
    const box = part(document, name, HTMLInputElement);
    const key = `${name}:${tabUser}`;
    const change = (/** @type {boolean} */ on) => {
      box.checked = on;
      save('localStorage', key, on);
      apply(on);
      this.#lines.changed();
    };
    box.checked = load('localStorage', key, fallback);
    apply(box.checked);
    box.onchange = () => change(box.checked);
    this.#resets.push(() => change(fallback));
  }
}
