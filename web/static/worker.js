/** The start page's address. The console is beside it. */
export const scope = new URL('.', location.href).href;
const script = `${scope}service-worker.js`;

/**
 * Registers the service worker, unless it is there already.
 * @returns {Promise<ServiceWorkerRegistration | null>} Null where the browser allows no worker, as with a certificate that it does not trust.
 */
export async function registerWorker() {
  try {
    const existing = await navigator.serviceWorker.getRegistration(scope);
    if (existing?.scope !== scope || !existing.active) return await navigator.serviceWorker.register(script);
    // A site that has Talkburst at its root may have a worker of its own there.
    return existing.active.scriptURL === script ? existing : null;
  } catch {
    return null;
  }
}
