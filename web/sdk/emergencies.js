import {problem, TalkburstError} from './problems.js';
import {load, remove, save} from './storage.js';

/** @import {Call} from './call.js' */
/** @import {Talkburst} from './client.js' */
/** @import {Link} from './link.js' */
/** @import {Emergency, Position} from './types.js' */

// Whoever raises an emergency may not be able to hold a button.
const openMicrophoneMs = 10_000;

/** Alarms: this user's own, and those of the groups that they dispatch. */
export class Emergencies {
  /**
   * The active ones, oldest first.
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
  /** Whether the server has yet to say that the page is that user's. Nothing is sent until it does. */
  #presumed = false;
  #sending = false;
  /**
   * The call in which the microphone is held open.
   * @type {Call | null}
   */
  #openCall = null;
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
    return this.#openCall !== null && (this.#openCall.key !== 'up' || this.#openCall.keeping);
  }

  /**
   * Raises an alarm under the user's real name, and takes the floor for ten seconds.
   * It rejects if there is no call to speak in; the alarm is raised all the same.
   * @param {string} group
   * @param {Position} [position]
   */
  async raise(group, position) {
    this.#setUnconfirmed({group, position});
    this.retry();
    this.#changed();
    if (this.#presumed) throw new TalkburstError(problem('offline'));
    let call = [...this.#client.calls.values()].findLast(({session}) => session.group === group && !session.announcement);
    if (!call) {
      call = await this.#client.call({group, anonymous: false});
    } else if (call.self.anonymous) {
      call = await this.#client.call({session: call.session.id, anonymous: false});
    }
    this.closeMicrophone();
    call.interrupt(null); // a place in the queue was asked for at the old priority
    this.#openCall = call;
    call.press(this);
    this.#timer = setTimeout(() => this.closeMicrophone(), openMicrophoneMs);
  }

  closeMicrophone() {
    clearTimeout(this.#timer);
    this.#openCall?.release(this);
    this.#openCall = null;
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
    const known = this.all.filter(isWaiting).map(({id}) => id);
    this.all = all;
    if (!this.#dispatcher) return;
    const waiting = all.filter(isWaiting);
    const anyNew = waiting.some(({id}) => !known.includes(id));
    const speech = [...this.#client.calls.values()].some((call) => call.sending || call.talker);
    const remind = waiting.length > 0 && !speech;
    if (anyNew || remind) this.#client.playTone('alarm');
  }

  /**
   * Says whose alarms these are, before the first connection. If the server then names another user, they are dropped.
   * @param {string} user
   * @internal
   */
  presume(user) {
    this.#user = user;
    this.#presumed = true;
    this.unconfirmed = savedAlarm(user);
  }

  /**
   * Takes up an alarm that the user's last page could not get through, and drops another user's.
   * @internal
   */
  changeUser() {
    const user = this.#client.user?.id ?? '';
    if (this.#presumed) {
      this.#presumed = false;
      if (user === this.#user) {
        this.#sendPresumed();
        return;
      }
      wipeAlarm(this.#user);
    }
    const firstUser = this.#user === '';
    this.#user = user;
    if (firstUser && this.unconfirmed) return; // it was raised before the first connection
    this.unconfirmed = savedAlarm(user);
  }

  /** The alarm's group was chosen from memory. The server would refuse it for ever if the user has left that group since. */
  #sendPresumed() {
    const alarm = this.unconfirmed;
    if (!alarm) return;
    const {groups} = this.#client;
    const group = groups.find(({id}) => id === alarm.group) ?? groups[0];
    if (group) this.#setUnconfirmed({...alarm, group: group.id});
    this.retry();
  }

  /** @param {Emergencies['unconfirmed']} alarm */
  #setUnconfirmed(alarm) {
    this.unconfirmed = alarm;
    if (this.#user) save('sessionStorage', `emergency:${this.#user}`, {alarm});
  }

  /**
   * Sends the unconfirmed alarm, unless it is on its way already.
   * @internal
   */
  async retry() {
    const alarm = this.unconfirmed;
    if (!alarm || this.#sending || this.#presumed) return;
    this.#sending = true;
    try {
      await this.#link.request({type: 'emergency', ...alarm});
      if (this.unconfirmed === alarm) this.#setUnconfirmed(null);
    } catch {
      // It stays unconfirmed, which the page shows. The next probe sends it again.
    }
    this.#sending = false;
    this.#changed();
  }
}

/** @param {string} user */
function savedAlarm(user) {
  /** @type {{alarm?: Emergencies['unconfirmed']}} */
  const saved = load('sessionStorage', `emergency:${user}`, {});
  return saved.alarm ?? null;
}

/**
 * Deletes the unconfirmed alarm that this tab keeps for a user's next page.
 * @param {string} user
 * @internal
 */
export function wipeAlarm(user) {
  remove('sessionStorage', `emergency:${user}`);
}

/** @param {Emergency} emergency */
function isWaiting(emergency) {
  return !emergency.acknowledgedBy;
}
