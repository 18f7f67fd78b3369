// The setting with which a user asks for notifications by Web Push.

import {part, set} from '../sdk/dom.js';
import {load, save} from '../sdk/storage.js';
import {forget} from './forget.js';
import {tabUser} from './status.js';
import {registerWorker} from './worker.js';

/** @import {Talkburst} from '../sdk/talkburst.js' */

// A browser has one subscription. This names the user who asked for it.
const ownerKey = 'notifications-owner';
// A browser that cannot reach its push service may never answer.
const subscribeMs = 20_000;

const advice = {
  homeScreen: 'On an iPhone or iPad, only an app on the Home Screen can get notifications. Tap Share, then Add to Home Screen, and sign in there.',
  unsupported: 'This browser cannot get notifications from Talkburst. It needs Web Push, an ordinary window, and a certificate that it trusts.',
  refused: 'Notifications are not allowed. Allow them in this site’s settings, then try again.',
  noService: 'The browser could not reach its push service. Check the connection, leave any private window, and try again.',
};

/** Runs the checkbox in Settings, and keeps the server's copy of the subscription true. */
export class NotificationSetting {
  #radio;
  #tell;
  #box = part(document, 'notify', HTMLInputElement);
  /** The server's public key. It is empty while notifications are off there. */
  #key = '';

  /**
   * @param {Talkburst} radio
   * @param {(text: string) => void} tell Shows a failure that comes while Settings is closed.
   */
  constructor(radio, tell) {
    this.#radio = radio;
    this.#tell = tell;
    this.#box.onchange = () => this.#change();
    part(document, 'open-settings').addEventListener('click', () => this.#offer().catch(() => {})); // offline, it stays as it was
    let wasReady = false;
    radio.addEventListener('change', () => {
      const ready = radio.state === 'ready';
      if (ready && !wasReady) this.#renew();
      wasReady = ready;
    });
  }

  get #owner() {
    return load('localStorage', ownerKey, '');
  }

  /** Shows the checkbox only if the server has notifications on. */
  async #offer() {
    this.#key = await this.#radio.pushKey();
    set(part(document, 'notifications'), {hidden: !this.#key});
  }

  async #change() {
    const on = this.#box.checked;
    this.#note('');
    this.#box.disabled = true;
    try {
      if (on) await this.#turnOn();
      else await this.#turnOff();
    } catch (error) {
      this.#box.checked = !on;
      this.#note(Object(error).message);
    } finally {
      this.#box.disabled = false;
    }
  }

  /** @param {string} text */
  #note(text) {
    set(part(document, 'notify-note'), {text});
  }

  async #turnOn() {
    // Only Safari on an iPhone or iPad has `standalone`, and it is false in a tab.
    if (!window.PushManager || !window.Notification) throw new Error(Object(navigator).standalone === false ? advice.homeScreen : advice.unsupported);
    // This comes first, as Safari asks only straight after a tap.
    if (await Notification.requestPermission() !== 'granted') throw new Error(advice.refused);
    if (this.#owner !== this.#radio.user?.id) await dropSubscription();
    await this.#subscribe();
    save('localStorage', ownerKey, this.#radio.user?.id);
  }

  async #turnOff() {
    await this.#radio.unsubscribeFromPush();
    await dropSubscription();
  }

  async #subscribe() {
    const registration = await registerWorker();
    if (!registration) throw new Error(advice.unsupported);
    /** @type {Promise<null>} */
    const timeUp = new Promise((resolve) => setTimeout(resolve, subscribeMs, null));
    const subscription = await Promise.race([subscriptionFor(registration, this.#key).catch(() => null), timeUp]);
    if (!subscription) throw new Error(advice.noService);
    await this.#radio.subscribeToPush(subscription.toJSON(), Boolean(tabUser));
  }

  /** Runs at each connection, as the user, their sign-in, the server's key or the browser's endpoint may be new. */
  async #renew() {
    const owner = this.#owner;
    const isOwn = owner === this.#radio.user?.id;
    this.#box.checked = isOwn;
    if (!owner) return;
    if (!isOwn) {
      // A tab that names its user is one of several, and the owner may still be signed in beside it.
      if (!tabUser) await dropSubscription();
      return;
    }
    try {
      await this.#offer();
      if (!this.#key) return;
      if (Notification.permission !== 'granted') throw new Error(advice.refused);
      await this.#subscribe();
      this.#note('');
    } catch (error) {
      if (Object(error).code === 'offline') return; // the next connection tries again
      this.#note(Object(error).message);
      this.#tell('Notifications may not reach you. Settings says why.');
    }
  }
}

/**
 * Returns the browser's subscription for a server's key, and makes it if need be.
 * @param {ServiceWorkerRegistration} registration
 * @param {string} key In base64url.
 */
async function subscriptionFor({pushManager}, key) {
  await navigator.serviceWorker.ready;
  const bytes = Uint8Array.from(atob(key.replaceAll('-', '+').replaceAll('_', '/')), (character) => character.charCodeAt(0));
  const existing = await pushManager.getSubscription();
  if (existing) {
    if (new Uint8Array(existing.options.applicationServerKey ?? new ArrayBuffer(0)).join() === bytes.join()) return existing;
    await existing.unsubscribe();
  }
  return pushManager.subscribe({userVisibleOnly: true, applicationServerKey: bytes});
}

/** Ends the browser's subscription, with whatever waits for it at the push service, and clears what it has shown. */
async function dropSubscription() {
  save('localStorage', ownerKey, '');
  const registration = await registerWorker();
  if (registration) await forget(registration);
}
