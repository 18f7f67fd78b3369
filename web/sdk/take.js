import {problem} from './problems.js';

/** @import {Recorder} from './recorder.js' */
/** @import {Problem} from './types.js' */

/**
 * What the server is told of a take, and what is saved with it.
 * @typedef {object} Label
 * @property {string} id
 * @property {string} server
 * @property {string} user
 * @property {string} session
 * @property {string} group Or '' for a private call.
 * @property {boolean} recorded Whether the call is.
 * @property {string} who The user's id or alias in the call.
 * @property {number} started By the server's clock.
 * @property {number} lengthMs
 * @property {boolean} granted The press had the floor.
 * @property {boolean} delayed Nobody heard it live.
 */

/**
 * What a take needs of its outbox.
 * @typedef {object} TakeOwner
 * @property {(take: Take) => void} changed
 * @property {(take: Take, why?: Problem) => void} discard
 * @property {() => void} warn Says that the talk limit is near.
 */

// The longest take that the server accepts.
export const maxTakeMs = 5 * 60_000;
// How long before the talk limit the talker is warned.
export const warningMs = 5000;

/** What the page recorded of one press. It becomes a copy of a live burst, or delayed speech, or is discarded. */
export class Take {
  /**
   * Null until the recording is over, and again once the take is done with.
   * @type {Uint8Array<ArrayBuffer> | null}
   */
  file = null;
  /** Whether the key is still down. */
  held = false;
  /** @type {'waiting' | 'sending' | 'delivered' | 'failed'} */
  state = 'waiting';
  /** @type {Problem | null} */
  problem = null;
  /** Whether the server has said that it lacks some of this. */
  wanted = false;
  /** Whether an upload has begun. The server may have the take, even if that upload failed. */
  tried = false;
  /** @type {'no' | 'begun' | 'done'} */
  saved = 'no';
  /** The time, by performance.now(), before which it is not offered. */
  offerAt = 0;
  /**
   * Called if the recording of delayed speech stops while the key is down.
   * @type {(why: Problem) => void}
   */
  onCutShort = () => {};
  /** Called when it has been delivered, or given up. */
  onOver = () => {};

  #owner;
  /** @type {Recorder | null} */
  #recorder = null;
  #began = 0;
  /** @type {number[]} */
  #timers = [];

  /**
   * @param {TakeOwner} owner
   * @param {Label} label
   */
  constructor(owner, label) {
    this.#owner = owner;
    this.label = label;
  }

  /** How long the recording has run, or ran. */
  get lengthMs() {
    return this.#recorder ? Math.round(performance.now() - this.#began) : this.label.lengthMs;
  }

  /** Whether it can be sent: the recording is over, and the press was granted or had no link. */
  get complete() {
    return this.file !== null && (this.label.granted || this.label.delayed);
  }

  /** Whether it has been delivered, or given up. */
  get over() {
    return this.state === 'delivered' || this.state === 'failed';
  }

  /** @param {Recorder} recorder One that has just started. */
  async record(recorder) {
    this.#recorder = recorder;
    this.#began = performance.now();
    this.held = true;
    this.#after(maxTakeMs, () => this.#cutShort(problem('kept-too-long')));
    const file = await recorder.file;
    this.#cutShort(problem('kept-cut-short')); // if the recorder stopped by itself
    if (this.over) return;
    this.file = file;
    this.#owner.changed(this);
  }

  /** @param {number} [tailMs] For how long the last word is still recorded. */
  stop(tailMs = 0) {
    if (!this.#recorder) return;
    this.held = false;
    for (const timer of this.#timers.splice(0)) clearTimeout(timer);
    if (tailMs > 0) {
      this.#after(tailMs, () => this.stop());
      return;
    }
    this.label.lengthMs = Math.max(this.lengthMs, 1);
    this.#recorder.stop();
    this.#recorder = null;
  }

  /** Makes it a copy of a live burst. */
  granted() {
    this.label.granted = true;
    this.#owner.changed(this);
  }

  /**
   * Makes it delayed speech.
   * @param {number} limitMs The talk limit.
   */
  keep(limitMs) {
    this.label.delayed = true;
    if (this.held) {
      const leftMs = limitMs - this.lengthMs;
      if (leftMs > warningMs) this.#after(leftMs - warningMs, this.#owner.warn);
      this.#after(leftMs, () => this.#cutShort(problem('kept-too-long')));
    }
    this.#owner.changed(this);
  }

  /** @param {Problem} [why] For the user, if they were told that it is kept. */
  discard(why) {
    this.#owner.discard(this, why);
  }

  /** @param {Problem} why */
  #cutShort(why) {
    const keeping = this.held && this.label.delayed;
    this.stop();
    if (keeping) this.onCutShort(why);
  }

  /**
   * @param {number} ms
   * @param {() => void} action It is cancelled when the key comes up.
   */
  #after(ms, action) {
    this.#timers.push(setTimeout(action, ms));
  }
}
