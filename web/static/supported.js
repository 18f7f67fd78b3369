// Says so when the browser is too old for the page, which would otherwise stay at "Connecting…".
// This is no module, and keeps to old syntax, so that such a browser can run it.

document.querySelectorAll('[data-part="too-old"]').forEach(function (notice) {
  notice.toggleAttribute('hidden', CSS.supports('selector(:modal)') && 'timeout' in AbortSignal && 'findLast' in Array.prototype);
});
