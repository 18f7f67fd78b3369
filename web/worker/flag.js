// A flag by which a page tells the worker that the saved copy of the app will not do.
// It is an empty cache, because both can reach that, and it outlasts both.

/** @param {string} scope The start page's address. */
const nameOf = (scope) => `talkburst-needs-server ${scope}`;

export const needsServer = {
  set: (/** @type {string} */ scope) => caches.open(nameOf(scope)),
  isSet: (/** @type {string} */ scope) => caches.has(nameOf(scope)),
  clear: (/** @type {string} */ scope) => caches.delete(nameOf(scope)),
};
