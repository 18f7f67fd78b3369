// All levels are in dBFS, of the loudest tenth of a second or so.

// Anything fainter is no speech.
const faintest = -58;
// Speech between these two is left alone, so that it can take the shortest way to the ears.
const quietest = -22;
const loudest = -12;
const target = -17;
const maxBoost = 30;
// The end of the last talker's burst may still be playing, and a talker's microphone may pick up their permit tone.
const leadMs = 400;
// A burst often starts with the noise of a room, which must not be taken for a quiet talker.
const settleMs = 500;
// How fast the measured level may fall, and how fast the gain may grow.
const decayDbPerSecond = 2;
const gainDbPerSecond = 80;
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
    if (level < faintest) return;
    this.sounding = true;
    this.#soundMs += ms;
    if (this.#ms <= leadMs) return;
    this.#level = Math.max(level, this.#level - decayDbPerSecond * ms / 1000);
    const settled = this.#soundMs >= settleMs;
    // The gain falls at once, and grows gently.
    const maxStep = settled ? gainDbPerSecond * ms / 1000 : 0;
    this.#gain = Math.min(gainFor(this.#level), this.#gain + maxStep);
    if (!settled) return;
    talkers.delete(this.#talker); // so that the map's first entry is the talker who was heard longest ago
    talkers.set(this.#talker, this.#level);
    if (talkers.size > maxTalkers) talkers.delete([...talkers.keys()][0]);
  }
}

/** @param {number} level */
function gainFor(level) {
  if (level > loudest) return loudest - level;
  return level < quietest ? Math.min(target - level, maxBoost) : 0;
}
