import {plainOutput} from './channel.js';
import {problem} from './problems.js';

/** @import {Output} from './channel.js' */
/** @import {Link} from './link.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {FloorMessage, Identity, Problem, Session} from './types.js' */

// How long the microphone is still sent after a release: a little longer than the server listens.
const tailMs = 260;
// How long a press waits for the server's answer.
const answerMs = 3000;
// How long before the talk limit the talker is warned.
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
  /**
   * The inputs that are held down.
   * @type {Set<unknown>}
   */
  #holders = new Set();
  /** The number of the latest press, which the server repeats in its answers. */
  #press = 0;
  /** Whether the last word is still being sent after a release. */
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
    this.#press++;
    this.#send('press', {press: this.#press});
    this.#enter('requesting', {timeoutMs: answerMs, onTimeout: () => this.interrupt(problem('no-answer'))});
  }

  /** @param {unknown} [holder] As given to press. */
  release(holder) {
    if (!this.#holders.has(holder)) return;
    this.#holders.delete(holder);
    if (this.#holders.size > 0) return;
    this.#send('release');
    const spoke = this.key !== 'queued';
    this.#enter('up', {tail: spoke, timeoutMs: tailMs, onTimeout: () => this.#enter('up')});
  }

  /**
   * Tells the user that an input did not ask for the floor.
   * @param {Problem} why
   */
  refuse(why) {
    if (this.key === 'up' && !this.#tail) this.#refuse(why);
  }

  /** Leaves the call. For a dispatcher, or the caller of a private call, that ends it. */
  async leave() {
    await this.#owner.link.request({type: 'leave', session: this.session.id});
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
   * @param {Problem | null} fault Why the microphone cannot be used.
   * @internal
   */
  microphoneChanged(fault) {
    if (fault) this.interrupt(fault);
    else this.#soundPermit();
    if (this.refusal?.code.startsWith('microphone')) this.refusal = fault;
  }

  /** The permit tone means that the floor is granted and the microphone is live. A talker is told when that changes. */
  #soundPermit() {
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
    this.#enter('up');
  }

  /**
   * @param {FloorMessage} message
   * @internal
   */
  receive(message) {
    switch (message.type) {
      case 'idle':
        this.#floorMoved(null);
        break;
      case 'taken':
        this.#floorMoved({name: message.name, address: message.address});
        break;
      case 'granted':
        this.talker = null;
        if (this.#isHeld(message.press)) this.#granted(message.limitSeconds);
        break;
      case 'queued':
        if (this.#isHeld(message.press)) this.#queued(message.position);
        break;
      case 'revoke':
        if (this.#isHeld(message.press)) this.#refuse(message.error);
        break;
      case 'deny':
        // Even after a quick tap, the user must learn that nobody heard it.
        if (message.press === this.#press) this.#refuse(message.error);
    }
  }

  /** @param {number} press */
  #isHeld(press) {
    return press === this.#press && this.key !== 'up';
  }

  /** @param {Call['talker']} talker */
  #floorMoved(talker) {
    this.talker = talker;
    if (talker && this.refusal?.code === 'alone') this.refusal = null;
    if (this.#tail) this.#enter('up'); // sooner than a hidden tab's timer
  }

  /** @param {number} limitSeconds */
  #granted(limitSeconds) {
    if (this.key === 'talking') return;
    const warnMs = (limitSeconds - warningSeconds) * 1000;
    this.#enter('talking', {timeoutMs: warnMs, onTimeout: () => this.#owner.speaker.tone('timeLimit')});
    this.#permitted = null;
    this.#soundPermit();
  }

  /** @param {number} position */
  #queued(position) {
    if (this.key !== 'queued') this.#owner.speaker.tone('queued');
    this.position = position;
    this.#enter('queued');
  }

  /** @param {Problem | null} why */
  #refuse(why) {
    this.#holders.clear();
    this.refusal = why;
    if (why) this.#owner.speaker.tone('deny');
    this.#enter('up');
  }

  /**
   * Enters a state. The last state's timer is cancelled.
   * @param {Call['key']} key
   * @param {{tail?: boolean, timeoutMs?: number, onTimeout?: () => void}} [options]
   */
  #enter(key, {tail = false, timeoutMs = 0, onTimeout} = {}) {
    clearTimeout(this.#timer);
    if (onTimeout && timeoutMs > 0) this.#timer = setTimeout(onTimeout, timeoutMs);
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
