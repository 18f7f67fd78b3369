import {problem} from './problems.js';

/** @import {Talkburst} from './client.js' */
/** @import {Health} from './health.js' */
/** @import {Problem} from './types.js' */

// How long after a welcome the media path may take to come up before that is a problem.
const mediaPathMs = 3000;
// How often a console repeats its tone while it is cut off.
const remindMs = 10_000;

/** Moves a client's state between 'ready' and 'interrupted'. It is ready while the server finds it reachable, and Watch has not lost the server. */
export class Readiness {
  #radio;
  #health;
  #dispatcher;
  #changed;
  #mediaPathTimer = 0;
  #lostToneAt = 0;
  /** What the server last said. */
  #reachable = false;

  /**
   * @param {Talkburst} radio
   * @param {Health} health
   * @param {boolean} dispatcher
   * @param {() => void} changed
   */
  constructor(radio, health, dispatcher, changed) {
    this.#radio = radio;
    this.#health = health;
    this.#dispatcher = dispatcher;
    this.#changed = changed;
  }

  /** Call it when a socket is welcomed. */
  expectMediaPath() {
    clearTimeout(this.#mediaPathTimer);
    this.#mediaPathTimer = setTimeout(() => this.interrupt(problem('no-media-path')), mediaPathMs);
  }

  /** @param {boolean} reachable Whether the server finds the media path up. */
  setReachable(reachable) {
    this.#reachable = reachable;
    if (!reachable) {
      this.interrupt(problem('no-media-path'));
      return;
    }
    clearTimeout(this.#mediaPathTimer);
    this.#radio.state = 'ready';
    this.#health.linkDown = null;
  }

  /** Call it when the data channel works again. The calls need no more than that, and the socket may take long. */
  resume() {
    if (this.#radio.state !== 'interrupted' || !this.#reachable || this.#radio.calls.size === 0) return;
    this.setReachable(true);
    this.#changed();
  }

  /**
   * Ends every press, and tells the user why calls cannot work.
   * @param {Problem} why
   */
  interrupt(why) {
    clearTimeout(this.#mediaPathTimer);
    if (this.#needsTone(why)) {
      this.#lostToneAt = performance.now();
      this.#radio.playTone('lost');
    }
    this.#radio.state = 'interrupted';
    this.#health.linkDown = why;
    for (const call of this.#radio.calls.values()) call.interrupt(why);
    this.#changed();
  }

  /** @param {Problem} why */
  #needsTone(why) {
    if (why.code === 'closed') return false; // the page asked for that
    if (this.#radio.state === 'ready') return true;
    // A console that has been connected repeats the tone, as its user may be looking at another screen.
    const remind = this.#dispatcher && this.#radio.user !== null;
    return remind && performance.now() - this.#lostToneAt > remindMs;
  }
}
