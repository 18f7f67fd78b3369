import {load, save} from './storage.js';

/** @import {Call} from './call.js' */
/** @import {Talkburst} from './client.js' */
/** @import {Link} from './link.js' */
/** @import {Emergency, Position} from './types.js' */

// Whoever raises one may not be able to hold a button.
const openMicrophoneMs = 10_000;

/** Alarms: this user's own, and those of the groups that they dispatch. */
export class Emergencies {
  /**
   * The ones that stand, oldest first.
   * @type {Emergency[]}
   */
  all = [];
  /**
   * An alarm of this user's that the server has not confirmed yet. It is sent again until it is.
   * @type {{group: string, position?: Position} | null}
   */
  unconfirmed = null;

  #client;
  #link;
  #dispatcher;
  #changed;
  #user = '';
  #sending = false;
  /** @type {Call | null} */
  #open = null;
  #timer = 0;

  /**
   * @param {Talkburst} client
   * @param {Link} link
   * @param {boolean} dispatcher
   * @param {() => void} changed
   */
  constructor(client, link, dispatcher, changed) {
    this.#client = client;
    this.#link = link;
    this.#dispatcher = dispatcher;
    this.#changed = changed;
  }

  /** Whether the microphone is open for an alarm, with no key held. */
  get microphoneOpen() {
    return Boolean(this.#open && this.#open.key !== 'up');
  }

  /**
   * Raises an alarm under the user's real name, and takes the floor for ten seconds.
   * It rejects if there is no call to speak in; the alarm stands all the same.
   * @param {string} group
   * @param {Position} [position]
   */
  async raise(group, position) {
    const client = this.#client;
    this.#setUnconfirmed({group, position});
    this.retry();
    this.#changed();
    let call = [...client.calls.values()].findLast(({session}) => session.group === group && !session.announcement);
    if (!call || call.self.anonymous) call = await client.call(call ? {session: call.session.id, anonymous: false} : {group, anonymous: false});
    this.closeMicrophone();
    call.interrupt(null); // a place in the queue was asked for at the old priority
    (this.#open = call).press(this);
    this.#timer = setTimeout(() => this.closeMicrophone(), openMicrophoneMs);
  }

  closeMicrophone() {
    clearTimeout(this.#timer);
    this.#open?.release(this);
    this.#open = null;
  }

  /**
   * Tells the member, and the other dispatchers, that the alarm has been taken on.
   * @param {number} emergency
   */
  async acknowledge(emergency) {
    await this.#link.request({type: 'acknowledge', emergency});
  }

  /** @param {number} emergency One that has been acknowledged. */
  async clear(emergency) {
    await this.#link.request({type: 'clear', emergency});
  }

  /**
   * Sounds for a new alarm, and again while one waits and nobody speaks. Only on a
   * console: a member in danger may need their phone to stay quiet.
   * @internal
   */
  update(all = this.all) {
    const known = this.all.filter((e) => !e.acknowledgedBy).map((e) => e.id);
    const quiet = ![...this.#client.calls.values()].some((call) => call.sending || call.talker);
    this.all = all;
    if (this.#dispatcher && all.some((e) => !e.acknowledgedBy && (quiet || !known.includes(e.id)))) this.#client.playTone('alarm');
  }

  /**
   * Takes up an alarm that the user's last page could not get through, and drops another user's.
   * @internal
   */
  changeUser() {
    const previous = this.#user;
    this.#user = this.#client.user?.id ?? '';
    const {alarm = null} = load('sessionStorage', `emergency:${this.#user}`, /** @type {{alarm?: Emergencies['unconfirmed']}} */ ({}));
    if (previous || !this.unconfirmed) this.unconfirmed = alarm;
  }

  /** @param {Emergencies['unconfirmed']} alarm */
  #setUnconfirmed(alarm) {
    this.unconfirmed = alarm;
    if (this.#user) save('sessionStorage', `emergency:${this.#user}`, {alarm});
  }

  /** @internal */
  retry() {
    const alarm = this.unconfirmed;
    if (!alarm || this.#sending) return;
    this.#sending = true;
    this.#link.request({type: 'emergency', ...alarm}).then(() => {
      if (this.unconfirmed === alarm) this.#setUnconfirmed(null);
    }, () => {}).finally(() => {
      this.#sending = false;
      this.#changed();
    });
  }
}
