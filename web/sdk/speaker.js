/**
 * Each tone is a list of [hertz, seconds]; 0 hertz is a pause.
 * @satisfies {Record<string, [number, number][]>}
 */
const tones = {
  permit: [[1800, 0.03], [0, 0.02], [1800, 0.03], [0, 0.02], [1800, 0.05]],
  deny: [[320, 0.45]],
  queued: [[620, 0.08], [0, 0.06], [620, 0.08]],
  timeLimit: [[320, 0.12]],
  call: [[880, 0.1], [1320, 0.16]],
  ended: [[660, 0.12], [440, 0.2]],
  lost: [[520, 0.2], [390, 0.2], [260, 0.4]],
};

/** @typedef {keyof typeof tones} Tone */

/** Plays the calls and the tones, and knows when it cannot. */
export class Speaker {
  #context = new AudioContext();
  /** @type {HTMLAudioElement[]} */
  #slots = [];
  // A new context takes a moment to start, and only then is it known to be blocked.
  #starting = true;
  #changed;

  /**
   * @param {() => void} changed
   * @param {AbortSignal} closed
   */
  constructor(changed, closed) {
    this.#changed = changed;
    this.#context.onstatechange = changed;
    setTimeout(() => {
      this.#starting = false;
      changed();
    }, 1000);
    for (const type of ['pointerdown', 'pointerup', 'keydown', 'visibilitychange']) {
      document.addEventListener(type, () => this.resume(), {capture: true, signal: closed});
    }
    closed.addEventListener('abort', () => {
      this.clear();
      this.#context.close();
    });
  }

  get blocked() {
    return !this.#starting && this.#context.state !== 'running' || this.#slots.some((audio) => audio.paused);
  }

  /** Starts whatever the browser has stopped. It works after a gesture, or once the microphone is open. */
  resume() {
    if (this.#context.state !== 'running') this.#context.resume().catch(() => {});
    for (const audio of this.#slots.filter((a) => a.paused)) audio.play().catch(this.#changed);
  }

  /**
   * @param {number} slot
   * @param {MediaStreamTrack} track
   */
  play(slot, track) {
    const audio = new Audio();
    audio.srcObject = new MediaStream([track]);
    audio.onplay = audio.onpause = this.#changed;
    this.#slots[slot] = audio;
    this.resume();
  }

  clear() {
    for (const audio of this.#slots.splice(0)) {
      audio.onplay = audio.onpause = null;
      audio.srcObject = null;
    }
  }

  /** @param {Tone} name */
  tone(name) {
    const context = this.#context;
    if (context.state !== 'running') return; // it would sound later, out of place
    const oscillator = new OscillatorNode(context);
    const envelope = new GainNode(context, {gain: 0});
    let at = context.currentTime;
    for (const [hertz, seconds] of tones[name]) {
      if (hertz) oscillator.frequency.setValueAtTime(hertz, at);
      envelope.gain.setTargetAtTime(hertz ? 0.15 : 0, at, 0.003);
      at += seconds;
    }
    envelope.gain.setTargetAtTime(0, at, 0.003);
    oscillator.connect(envelope).connect(context.destination);
    oscillator.start();
    oscillator.stop(at + 0.03);
  }
}
