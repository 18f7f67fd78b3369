// All levels are in dBFS, of the loudest tenth of a second or so.

// Anything fainter is no speech.
const gate = -58;
// Speech between these two is left alone, so that it can take the shortest way to the ears.
const quietest = -22;
const loudest = -12;
const target = -17;
const maxBoost = 30;
// The end of the last talker's burst may still be playing, and a talker's microphone may pick up their permit tone.
const leadMs = 400;
// A burst often starts with the noise of a room, which must not be taken for a quiet talker.
const settleMs = 500;
// In dB a second.
const decay = 2;
const rise = 80;
const maxTalkers = 200;

/**
 * How loud each talker was last, so that their next burst is right from its first word.
 * @type {Map<string, number>}
 */
const talkers = new Map();

/** Finds the gain that brings one burst to the same level as the others. */
export class Leveller {
  /** Whether the burst has had any sound yet. */
  sounding = false;

  #talker;
  #level = -Infinity;
  #ms = 0;
  #soundMs = 0;
  #gain;

  /** @param {string} talker */
  constructor(talker) {
    this.#talker = talker;
    this.#gain = gainFor(talkers.get(talker) ?? target);
  }

  /** As a factor. */
  get gain() {
    return 10 ** (this.#gain / 20);
  }

  /**
   * @param {number} level As measured just now.
   * @param {number} ms Since the last measurement.
   */
  hear(level, ms) {
    this.#ms += ms;
    if (level < gate) return;
    this.sounding = true;
    this.#soundMs += ms;
    if (this.#ms <= leadMs) return;
    this.#level = Math.max(level, this.#level - decay * ms / 1000);
    const settled = this.#soundMs >= settleMs;
    // It falls at once, and rises gently.
    this.#gain = Math.min(gainFor(this.#level), this.#gain + (settled ? rise * ms / 1000 : 0));
    if (!settled) return;
    talkers.delete(this.#talker);
    talkers.set(this.#talker, this.#level);
    if (talkers.size > maxTalkers) talkers.delete([...talkers.keys()][0]);
  }
}

/** @param {number} level */
function gainFor(level) {
  if (level > loudest) return loudest - level;
  return level < quietest ? Math.min(target - level, maxBoost) : 0;
}
