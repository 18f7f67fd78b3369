import {load, save} from '../sdk/storage.js';
import {part} from '../sdk/dom.js';
import {tabUser} from '../static/status.js';

/** @import {Lines} from '../static/lines.js' */

/**
 * Ties a checkbox to a setting, and remembers it on this phone.
 * @param {Lines} lines
 * @param {string} name
 * @param {boolean} fallback
 * @param {(on: boolean) => void} apply Called now, and at each change.
 */
export function bindSetting(lines, name, fallback, apply) {
  const box = part(document, name, HTMLInputElement);
  const key = `${name}:${tabUser}`;
  apply(box.checked = load('localStorage', key, fallback));
  box.onchange = () => {
    save('localStorage', key, box.checked);
    apply(box.checked);
    lines.changed();
  };
}
