/** @import {Meter} from './meter.js' */

// No room is this quiet (-80 dBFS), so the microphone is switched off or broken.
const faintest = 1e-4;
const pollMs = 100;
const silenceMs = 1500;
// A press that had no sound at all counts sooner, or every short answer would be lost unnoticed.
const shortPressMs = 900;

/**
 * Notices a microphone that sends digital silence, as a headset's own mute switch makes it do.
 * It judges only while the microphone is sent, because many headsets send nothing until their wearer speaks.
 */
export class SilenceWatch {
  /** It stays true after the press, until there is sound again. */
  silent = false;

  #meter;
  #changed;
  #sending = false;
  #timer = 0;
  #pressedAt = 0;
  #soundAt = 0;

  /**
   * @param {() => Meter | null} meter Null while nothing can be measured.
   * @param {() => void} changed
   */
  constructor(meter, changed) {
    this.#meter = meter;
    this.#changed = changed;
  }

  /** @param {boolean} sending */
  setSending(sending) {
    const now = performance.now();
    this.#sending = sending;
    if (sending) {
      this.#pressedAt = now;
      this.#soundAt = now;
      this.#startPolling();
      return;
    }
    this.#listen();
    const noSoundSincePress = this.#soundAt === this.#pressedAt;
    if (noSoundSincePress && now - this.#pressedAt >= shortPressMs) this.#setSilent(true);
  }

  /** Starts afresh, for another microphone. */
  reset() {
    this.#soundAt = performance.now();
    this.silent = false;
  }

  #startPolling() {
    if (!this.#timer) this.#timer = setInterval(() => this.#listen(), pollMs);
  }

  #listen() {
    const meter = this.#meter();
    if (!meter || meter.peak >= faintest) {
      this.#soundAt = performance.now();
      this.#setSilent(false);
    } else if (this.#sending && performance.now() - this.#soundAt >= silenceMs) {
      this.#setSilent(true);
    }
    if (!this.#sending && !this.silent) {
      clearInterval(this.#timer);
      this.#timer = 0;
    }
  }

  /** @param {boolean} silent */
  #setSilent(silent) {
    if (silent === this.silent) return;
    this.silent = silent;
    if (silent) this.#startPolling();
    this.#changed();
  }
}
