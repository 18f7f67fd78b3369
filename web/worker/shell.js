// Saves the app's page and files, and gives them out when the server does not answer.
// It saves nothing else, and answers no other request. Each scope is the start page's address.

import {needsServer} from './flag.js';

/**
 * @typedef {object} Shell
 * @property {string} build
 * @property {string} page The start page, marked as a saved copy.
 * @property {string} policy The page's Content-Security-Policy.
 * @property {string[]} files Each name holds a hash of the file's content.
 */

/** @type {Shell} */
// @ts-expect-error The server puts the value here as it bundles the worker.
const shell = globalThis.talkburstShell;

// How long the server has to give the page before the saved copy is shown.
const usualWaitMs = 1500;
// The same, when the saved copy is known to be out of date, or its user to be signed out.
const longWaitMs = 20_000;

/**
 * Other servers and programs may share the origin, and so its caches.
 * @param {string} scope
 */
const cachePrefix = (scope) => `talkburst-shell ${scope} `;
/** @param {string} scope */
const cacheName = (scope) => cachePrefix(scope) + shell.build;

/**
 * Saves all the files, or fails. The page has just loaded them, so they come from the browser's own cache.
 * @param {string} scope
 */
export async function save(scope) {
  const cache = await caches.open(cacheName(scope));
  await cache.addAll(shell.files);
}

/** @param {string} scope */
export async function dropOtherBuilds(scope) {
  for (const name of await caches.keys()) {
    if (name.startsWith(cachePrefix(scope)) && name !== cacheName(scope)) await caches.delete(name);
  }
}

/**
 * @param {string} scope
 * @param {Request} request
 * @returns {Promise<Response> | null} Null leaves the request to the browser.
 */
export function answer(scope, request) {
  if (request.method !== 'GET') return null;
  const {origin, pathname} = new URL(request.url);
  const address = origin + pathname;
  if (address === scope && request.mode === 'navigate') return page(scope, request);
  if (shell.files.some((name) => address === scope + name)) return file(scope, request);
  return null;
}

/**
 * The server is asked first, as only it knows the newest build, and who is signed in.
 * @param {string} scope
 * @param {Request} request
 */
async function page(scope, request) {
  const fromServer = fetch(request);
  const waitMs = await needsServer.isSet(scope).catch(() => false) ? longWaitMs : usualWaitMs;
  /** @type {Promise<null>} */
  const timeUp = new Promise((resolve) => setTimeout(resolve, waitMs, null));
  const response = await Promise.race([fromServer.catch(() => null), timeUp]);
  // A proxy answers 502 for a server that is down.
  if (response && response.status < 500) {
    await needsServer.clear(scope).catch(() => {}); // the next wait is only longer
    return response;
  }
  return new Response(shell.page, {headers: {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': shell.policy,
    'Referrer-Policy': 'same-origin',
    'Cache-Control': 'no-store',
  }});
}

/**
 * @param {string} scope
 * @param {Request} request
 */
async function file(scope, request) {
  const saved = await caches.match(request, {cacheName: cacheName(scope), ignoreVary: true}).catch(() => null);
  return saved ?? fetch(request); // the browser may have cleared its storage
}
