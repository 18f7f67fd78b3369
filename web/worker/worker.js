// The service worker of the member's app. The server bundles it, and serves it beside the start page.

import {forget} from '../static/forget.js';
import {open, show} from './notifications.js';
import {answer, dropOtherBuilds, save} from './shell.js';

const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const {scope} = worker.registration;

// A new worker need not wait for the old pages to close: they have loaded all their files.
worker.addEventListener('install', (event) => event.waitUntil(save(scope).then(() => worker.skipWaiting())));
worker.addEventListener('activate', (event) => event.waitUntil(dropOtherBuilds(scope)));
worker.addEventListener('fetch', (event) => {
  if (event.request.method === 'POST' && event.request.url.split('?')[0] === `${scope}sign-out`) event.waitUntil(forget(worker.registration));
  const response = answer(scope, event.request);
  if (response) event.respondWith(response);
});
worker.addEventListener('push', (event) => event.waitUntil(show(worker.registration, event.data)));
worker.addEventListener('notificationclick', (event) => event.waitUntil(open(worker.clients, event.notification)));
