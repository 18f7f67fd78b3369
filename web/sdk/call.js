import {plainOutput} from './channel.js';
import {problem} from './problems.js';

/** @import {Output} from './channel.js' */
/** @import {Link} from './link.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {FloorMessage, Identity, Problem, Session} from './types.js' */

// A little longer than the server listens after a release.
const tailMs = 260;
const answerMs = 3000;
const warningSeconds = 5;

/**
 * What a call needs of its connection.
 * @typedef {object} CallOwner
 * @property {Link} link
 * @property {Speaker} speaker
 * @property {() => Problem | null} obstacle Why nobody can talk just now.
 * @property {() => boolean} microphoneLive
 * @property {() => void} changed
 * @property {() => void} outputChanged
 */

/** This user's place in one session, with their talk key. */
export class Call {
  /** @type {'up' | 'requesting' | 'queued' | 'talking'} */
  key = 'up';
  /** Place in the queue, from 1, while the key is 'queued'. */
  position = 0;
  /**
   * Who else has the floor.
   * @type {{name: string, address: string} | null}
   */
  talker = null;
  /**
   * Why the latest press was refused or cut short.
   * @type {Problem | null}
   */
  refusal = null;

  /**
   * @type {Output}
   * @internal
   */
  output = plainOutput;

  #owner;
  /** Whether the latest tone of this press said that the user can be heard. Null until there is one. */
  #permitted = /** @type {boolean | null} */ (null);
  /** @type {Set<unknown>} */
  #holders = new Set();
  #press = 0;
  #tail = false;
  #timer = 0;
  #ended = false;

  /**
   * @param {CallOwner} owner
   * @param {Session} session
   * @param {Identity} self How the others know this user.
   * @param {number} slot
   */
  constructor(owner, session, self, slot) {
    this.#owner = owner;
    /** @internal */
    this.slot = slot;
    this.session = session;
    this.self = self;
  }

  /** How loud the talker is, from 0 to 1, whatever the volume. */
  get level() {
    return this.talker ? this.#owner.speaker.level(this.slot) : 0;
  }

  /**
   * Sets how the call is played. What is left out goes back to its default.
   * @param {Partial<Output>} output
   */
  setOutput(output) {
    const next = {...plainOutput, ...output};
    if (this.#ended || JSON.stringify(next) === JSON.stringify(this.output)) return;
    this.output = next;
    this.#owner.outputChanged();
  }

  /**
   * Asks for the floor. The key stays down until every holder has released it.
   * @param {unknown} [holder] Any value that tells this input from others.
   */
  press(holder) {
    if (this.#ended) return;
    this.#holders.add(holder);
    if (this.key !== 'up') return;
    const obstacle = this.#owner.obstacle();
    if (obstacle) {
      this.#refuse(obstacle);
      return;
    }
    this.refusal = null;
    this.#send('press', {press: ++this.#press});
    this.#become('requesting', answerMs, () => this.interrupt(problem('no-answer')));
  }

  /** @param {unknown} [holder] As given to press. */
  release(holder) {
    if (!this.#holders.delete(holder) || this.#holders.size > 0) return;
    this.#send('release');
    const spoke = this.key !== 'queued';
    this.#become('up', tailMs, () => this.#become('up'), spoke);
  }

  /**
   * Tells the user that an input did not ask for the floor.
   * @param {Problem} why
   */
  refuse(why) {
    if (this.key === 'up' && !this.#tail) this.#refuse(why);
  }

  /** Leaves the call. For a dispatcher, or the caller of a private call, that ends it. */
  leave() {
    return this.#owner.link.request({type: 'leave', session: this.session.id}).then(() => {});
  }

  /** Cuts off whoever is talking. */
  async takeFloor() {
    await this.#owner.link.request({type: 'take-floor', session: this.session.id});
  }

  /** Plays the alert tone to the call. It settles when the tone is over. */
  async alert() {
    await this.#owner.link.request({type: 'alert', session: this.session.id});
  }

  /**
   * Whether the microphone must be sent.
   * @internal
   */
  get sending() {
    return this.key === 'requesting' || this.key === 'talking' || this.#tail;
  }

  /**
   * Ends a press against the user's will. They must press again to talk.
   * @param {Problem | null} why
   * @internal
   */
  interrupt(why) {
    if (this.key === 'up') return;
    this.#send('release');
    this.#refuse(why);
  }

  /**
   * The permit tone means that the floor is granted and the microphone is live. A talker is told when that changes.
   * @internal
   */
  soundPermit() {
    const live = this.#owner.microphoneLive();
    if (this.key !== 'talking' || live === this.#permitted) return;
    this.#permitted = live;
    this.#owner.speaker.tone(live ? 'permit' : 'deny');
  }

  /** @internal */
  end() {
    this.#ended = true;
    this.#holders.clear();
    this.talker = null;
    this.#become('up');
  }

  /**
   * @param {FloorMessage} message
   * @internal
   */
  receive(message) {
    if (message.type === 'idle' || message.type === 'taken') {
      this.talker = message.type === 'taken' ? {name: message.name, address: message.address} : null;
      if (this.talker && this.refusal?.code === 'alone') this.refusal = null;
      if (this.#tail) this.#become('up'); // sooner than a hidden tab's timer
      return;
    }
    if (message.type === 'granted') this.talker = null;
    if (message.press !== this.#press) return;
    if (message.type === 'deny' || message.type === 'revoke') {
      // Even after a quick tap, the user must learn that nobody heard it.
      if (this.key !== 'up' || message.type === 'deny') this.#refuse(message.error);
    } else if (message.type === 'queued' && this.key !== 'up') {
      if (this.key !== 'queued') this.#owner.speaker.tone('queued');
      this.position = message.position;
      this.#become('queued');
    } else if (message.type === 'granted' && this.key !== 'up' && this.key !== 'talking') {
      const warnMs = (message.limitSeconds - warningSeconds) * 1000;
      this.#become('talking', warnMs, () => this.#owner.speaker.tone('timeLimit'));
      this.#permitted = null;
      this.soundPermit();
    }
  }

  /** @param {Problem | null} why */
  #refuse(why) {
    this.#holders.clear();
    this.refusal = why;
    if (why) this.#owner.speaker.tone('deny');
    this.#become('up');
  }

  /**
   * Enters a state, which may have one timer.
   * @param {Call['key']} key
   * @param {number} [ms]
   * @param {() => void} [expired]
   * @param {boolean} [tail] The last word is still on its way out.
   */
  #become(key, ms = 0, expired = undefined, tail = false) {
    clearTimeout(this.#timer);
    if (expired && ms > 0) this.#timer = setTimeout(expired, ms);
    this.key = key;
    this.#tail = tail;
    this.#owner.changed();
  }

  /**
   * @param {string} type
   * @param {object} [fields]
   */
  #send(type, fields) {
    this.#owner.link.send({type, session: this.session.id, ...fields});
  }
}
