// Shows what the server sends by Web Push, and acts on a click.

/**
 * @typedef {object} Payload As internal/push writes it.
 * @property {string} kind
 * @property {string} title
 * @property {string} body
 * @property {string} tag
 * @property {number} time
 * @property {string} page What a click opens, named from the start page.
 */

/** @type {Payload} */
const unreadable = {kind: '', title: 'Talkburst', body: 'Open Talkburst to see what is new.', tag: 'unreadable', time: 0, page: ''};

/**
 * Every push must show a notification, or the browser ends the subscription.
 * @param {ServiceWorkerRegistration} registration
 * @param {PushMessageData | null} data
 */
export function show(registration, data) {
  const {kind, title, body, tag, time, page} = read(data);
  const options = {
    body,
    tag,
    renotify: true, // it sounds again when it replaces another
    timestamp: time || Date.now(),
    requireInteraction: kind === 'emergency',
    icon: `${registration.scope}app/icon-192.png`,
    data: registration.scope + page,
  };
  return registration.showNotification(title, options);
}

/**
 * @param {PushMessageData | null} data
 * @returns {Payload}
 */
function read(data) {
  try {
    return {...unreadable, ...data?.json()};
  } catch {
    return unreadable;
  }
}

/**
 * Brings a notification's page to the front, and opens it only if no window has it.
 * @param {Clients} clients
 * @param {Notification} notification
 */
export async function open(clients, notification) {
  notification.close();
  const wanted = new URL(notification.data);
  const windows = await clients.matchAll({type: 'window', includeUncontrolled: true});
  const found = windows.find(({url}) => {
    const {pathname, searchParams} = new URL(url);
    return pathname === wanted.pathname && searchParams.get('as') === wanted.searchParams.get('as');
  });
  if (found) await found.focus();
  else await clients.openWindow(wanted.href);
}
