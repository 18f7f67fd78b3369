import {load, save} from './storage.js';

/** @typedef {{key?: string, since?: number}} Handover */

/**
 * Takes what the tab's last page left for this one, and leaves the same for the next.
 * It is in storage only between two pages, as a copy of the tab gets a copy of its storage
 * and would take the connection from the original.
 * @param {string} name
 * @param {() => Handover} leave
 * @param {AbortSignal} closed
 * @returns {Handover}
 */
export function handOverAtReload(name, leave, closed) {
  const left = load('sessionStorage', name, {});
  const clear = () => save('sessionStorage', name, null);
  clear();
  window.addEventListener('pagehide', () => save('sessionStorage', name, leave()), {signal: closed});
  window.addEventListener('pageshow', clear, {signal: closed});
  return left;
}
