/** Keeps the screen on, as a phone that sleeps may stop the page. */
export class WakeLock {
  /** @type {'screen-may-sleep' | null} */
  fault = null;

  #wanted = false;
  #asking = false;
  /** @type {WakeLockSentinel | null} */
  #held = null;
  #changed;

  /**
   * @param {() => void} changed
   * @param {AbortSignal} closed
   */
  constructor(changed, closed) {
    this.#changed = changed;
    // The browser drops the lock when the page is hidden, and WebKit grants one only during a gesture.
    for (const type of ['visibilitychange', 'pointerup', 'touchend', 'keydown']) {
      document.addEventListener(type, () => this.#update(), {capture: true, signal: closed});
    }
    closed.addEventListener('abort', () => this.want(false));
  }

  /** @param {boolean} wanted */
  want(wanted) {
    this.#wanted = wanted;
    this.#update();
  }

  async #update() {
    if (this.#asking) return;
    if (this.#wanted && !this.#held && !document.hidden) await this.#ask();
    if (!this.#wanted) {
      this.#held?.release();
      this.#held = null;
    }
    this.#report();
  }

  async #ask() {
    this.#asking = true;
    const lock = await navigator.wakeLock?.request('screen').catch(() => null); // refused, which is reported
    this.#asking = false;
    if (!lock) return;
    this.#held = lock;
    lock.onrelease = () => {
      if (this.#held !== lock) return;
      this.#held = null;
      this.#report();
    };
  }

  #report() {
    const fault = this.#wanted && !this.#held ? 'screen-may-sleep' : null;
    if (fault === this.fault) return;
    this.fault = fault;
    this.#changed();
  }
}
