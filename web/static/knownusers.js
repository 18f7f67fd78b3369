// What the app remembers of its users, so that it can take an emergency before it has reached the server.

import {wipeAlarm} from '../sdk/emergencies.js';
import {load, save} from '../sdk/storage.js';
import {scope} from './worker.js';

/**
 * A user, and the group to which their emergency would have gone when the app was last open.
 * @typedef {{id: string, name: string, group: string, groupName: string}} KnownUser
 */

// Other servers may share the origin.
const key = `known-users:${scope}`;
const maxUsers = 8;

/** @returns {KnownUser[]} The latest is last. */
function all() {
  /** @type {KnownUser[]} */
  const users = load('localStorage', key, []);
  return users.filter((user) => [user?.id, user?.name, user?.group, user?.groupName].every((field) => typeof field === 'string'));
}

/** @param {string} id Or '' for the latest user. */
export function knownUser(id) {
  return all().findLast((user) => !id || user.id === id);
}

/** @param {KnownUser} user */
export function rememberUser(user) {
  const others = all().filter(({id}) => id !== user.id);
  save('localStorage', key, [...others, user].slice(-maxUsers));
}

/**
 * Deletes what is remembered of a user, and the emergency that this tab has yet to send for them.
 * @param {string} id
 */
export function forgetUser(id) {
  save('localStorage', key, all().filter((user) => user.id !== id));
  wipeAlarm(id);
}
