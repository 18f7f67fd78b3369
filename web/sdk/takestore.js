// The takes that outlast their page, in IndexedDB. Calls work without it.
//
// A page holds a lock on each take that it has saved. So a take with no lock
// is one whose page has gone, and no two pages ever send the same take.

/** @import {Label} from './take.js' */

/** @typedef {Label & {file: Uint8Array<ArrayBuffer>}} Saved */

/**
 * What releases each lock that this page holds, by the take's id.
 * @type {Map<string, () => void>}
 */
const locks = new Map();
/** @type {Promise<unknown>} */
let latest = Promise.resolve();

/**
 * Runs one piece of work after another, so that a take is never removed before it is saved.
 * @template T
 * @param {() => Promise<T>} work
 * @param {T} fallback The result if storage is full, barred or damaged.
 * @returns {Promise<T>}
 */
function inTurn(work, fallback) {
  const result = latest.then(work).catch(() => fallback);
  latest = result;
  return result;
}

/**
 * Makes one request, and gives its result once that is committed.
 * @template T
 * @param {(takes: IDBObjectStore) => IDBRequest<T>} ask
 * @returns {Promise<T>}
 */
async function transact(ask) {
  const opening = indexedDB.open('talkburst-outbox');
  /** @type {IDBDatabase} */
  const database = await new Promise((resolve, reject) => {
    opening.onupgradeneeded = () => opening.result.createObjectStore('takes', {keyPath: 'id'});
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = () => reject(opening.error);
  });
  try {
    const transaction = database.transaction('takes', 'readwrite');
    const request = ask(transaction.objectStore('takes'));
    return await new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error);
    });
  } finally {
    database.close();
  }
}

/**
 * Takes a take's lock, and reports whether that was free.
 * @param {string} id
 * @returns {Promise<boolean>}
 */
function lock(id) {
  return new Promise((resolve, reject) => {
    navigator.locks.request(`talkburst-take:${id}`, {ifAvailable: true}, (granted) => {
      resolve(granted !== null);
      return granted && new Promise((release) => locks.set(id, () => release(null)));
    }).catch(reject);
  });
}

/** @param {string} id */
function unlock(id) {
  locks.get(id)?.();
  locks.delete(id);
}

/** @param {string} id */
async function remove(id) {
  try {
    await transact((takes) => takes.delete(id));
  } finally {
    unlock(id);
  }
}

/**
 * Saves a take, and reports whether it could.
 * @param {Saved} take
 */
export function saveTake(take) {
  return inTurn(async () => {
    await lock(take.id);
    await transact((takes) => takes.put(take));
    return true;
  }, false);
}

/** @param {string} id */
export function removeTake(id) {
  return inTurn(() => remove(id), undefined);
}

/**
 * Leaves a take to the user's next page.
 * @param {string} id
 */
export function leaveTake(id) {
  return inTurn(async () => unlock(id), undefined);
}

/**
 * Returns a user's takes whose pages have gone, and deletes those of other users.
 * It also says whether another page still has some of the user's.
 * @param {string} server
 * @param {string} user
 * @returns {Promise<{adopted: Saved[], elsewhere: boolean}>}
 */
export function adoptTakes(server, user) {
  return inTurn(async () => {
    /** @type {Saved[]} */
    const all = await transact((takes) => takes.getAll());
    const adopted = [];
    let elsewhere = false;
    for (const take of all.filter((other) => other.server === server && !locks.has(other.id))) {
      if (!await lock(take.id)) {
        elsewhere ||= take.user === user;
        continue;
      }
      const stillSaved = await transact((takes) => takes.count(take.id)) > 0; // its page may have sent it just now
      if (stillSaved && take.user === user) adopted.push(take);
      else await remove(take.id);
    }
    return {adopted, elsewhere};
  }, {adopted: [], elsewhere: false});
}

/**
 * Deletes all of a user's takes, even those of pages that are open.
 * @param {string} server
 * @param {string} user
 */
export function wipeTakes(server, user) {
  return inTurn(async () => {
    /** @type {Saved[]} */
    const all = await transact((takes) => takes.getAll());
    for (const take of all) {
      if (take.server === server && take.user === user) await remove(take.id);
    }
  }, undefined);
}
