// The service worker of the member's app. The server bundles it, and serves it beside the start page.

import {answer, dropOtherBuilds, save} from './shell.js';

const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const {scope} = worker.registration;

// A new worker need not wait for the old pages to close: they have loaded all their files.
worker.addEventListener('install', (event) => event.waitUntil(save(scope).then(() => worker.skipWaiting())));
worker.addEventListener('activate', (event) => event.waitUntil(dropOtherBuilds(scope)));
worker.addEventListener('fetch', (event) => {
  const response = answer(scope, event.request);
  if (response) event.respondWith(response);
});
