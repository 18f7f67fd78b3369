// Only the server can end a sign-in. A page that left for it with no link would be replaced by the browser's error.

const patienceMs = 5000;

export const stillSignedIn = 'You are still signed in, and nothing was deleted. Sign out again when the link is back.';

/** A proxy answers with a status from 500 up while the server behind it is down. */
export async function canReachServer() {
  const signal = AbortSignal.timeout(patienceMs);
  const response = await fetch(location.href, {method: 'HEAD', redirect: 'manual', cache: 'no-store', signal}).catch(() => null);
  return response !== null && response.status < 500;
}
