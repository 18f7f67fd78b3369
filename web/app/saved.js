// The page's side of the saved copy, with which the app opens when the server does not answer.

import {fetchOwnHeaders} from '../static/reach.js';
import {registerWorker, scope} from '../static/worker.js';
import {needsServer} from '../worker/flag.js';
import {inEmergency} from './emergency.js';

/** @import {Talkburst} from '../sdk/talkburst.js' */

const requestMs = 8000;
const retryMs = 2000;

/** @typedef {Promise<ServiceWorkerRegistration | null>} Registration */

/**
 * Keeps the saved copy up to date, and leaves it if this page is a copy that will not do.
 * @param {Talkburst} radio
 */
export function keepSavedCopy(radio) {
  // On a narrow link, getting ready for calls comes first.
  const registration = when(radio, () => radio.state !== 'connecting').then(registerWorker);
  when(radio, () => radio.problems.some(({code}) => code === 'outdated' || code === 'signed-out')).then(() => distrustCopy(registration));
  const {savedBuild} = document.documentElement.dataset;
  if (savedBuild) leaveIfStale(radio, registration, savedBuild);
}

/**
 * Makes the next load wait for the server, and fetches the newest copy meanwhile.
 * @param {Registration} registration
 */
async function distrustCopy(registration) {
  const worker = await registration;
  if (!worker) return;
  worker.update().catch(() => {}); // the browser tries again at the next load
  await needsServer.set(scope).catch(() => {}); // a server that answers promptly is still preferred
}

/**
 * @param {Talkburst} radio
 * @param {Registration} registration
 * @param {string} build This page's.
 */
async function leaveIfStale(radio, registration, build) {
  // The SDK finds out when the server is back.
  await when(radio, () => radio.user !== null || radio.state === 'closed');
  if (await isCurrent(build)) return;
  await distrustCopy(registration);
  while (!isIdle(radio)) await pause(retryMs);
  location.reload();
}

/**
 * Whether the server would give this same page, and not a newer one or the way to sign-in.
 * @param {string} build
 */
async function isCurrent(build) {
  for (;;) {
    const response = await fetchOwnHeaders(requestMs);
    if (response?.type === 'opaqueredirect') return false;
    // A proxy that drops the header must not make the page load for ever.
    if (response?.ok) return (response.headers.get('Talkburst-Build') ?? build) === build;
    await pause(retryMs);
  }
}

/**
 * Whether loading the page again would cut off no speech, no ringing, no emergency and no typing.
 * @param {Talkburst} radio
 */
function isIdle(radio) {
  if ([...radio.calls.values()].some((call) => call.key !== 'up' || call.keeping || call.talker)) return false;
  if (radio.outbox.all.some(({state}) => state === 'waiting' || state === 'sending')) return false;
  if (radio.invitations.size > 0 || inEmergency(radio)) return false;
  return !document.querySelector('dialog[open], button:active');
}

/**
 * Settles once a condition of the radio holds.
 * @param {Talkburst} radio
 * @param {() => boolean} holds
 */
async function when(radio, holds) {
  while (!holds()) await new Promise((resolve) => radio.addEventListener('change', resolve, {once: true}));
}

/** @param {number} ms */
function pause(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
