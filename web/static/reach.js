// Finds out whether the server answers, without leaving the page.

const patienceMs = 5000;

export const stillSignedIn = 'You are still signed in, and nothing was deleted. Sign out again when the link is back.';

/**
 * Asks the server for this page's headers. It gives null if no answer comes in time.
 * @param {number} timeoutMs
 */
export function fetchOwnHeaders(timeoutMs) {
  const signal = AbortSignal.timeout(timeoutMs);
  return fetch(location.href, {method: 'HEAD', redirect: 'manual', cache: 'no-store', signal}).catch(() => null);
}

/** Only the server can end a sign-in. A page that left for it with no link would be replaced by the browser's error. */
export async function canReachServer() {
  const response = await fetchOwnHeaders(patienceMs);
  return response !== null && response.status < 500; // a proxy answers from 500 up while the server is down
}
