/**
 * Ends the browser's subscription, and closes its notifications, so that the next user of a shared phone sees none.
 * A failure is let pass: the server ends its side of a subscription by itself.
 * @param {ServiceWorkerRegistration} registration
 */
export async function forget(registration) {
  await Promise.allSettled([
    registration.pushManager?.getSubscription().then((subscription) => subscription?.unsubscribe()),
    registration.getNotifications?.().then((all) => all.forEach((notification) => notification.close())),
  ]);
}
