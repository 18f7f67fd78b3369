import {Channel, Meter, plainOutput} from './channel.js';

/** @import {Output} from './channel.js' */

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
  text: [[1175, 0.06], [0, 0.05], [1175, 0.06]],
  alarm: [[950, 0.18], [1450, 0.18], [950, 0.18], [1450, 0.18], [950, 0.18], [1450, 0.18]],
  lost: [[520, 0.2], [390, 0.2], [260, 0.4]],
};

/** @typedef {keyof typeof tones} Tone */

/** Plays the calls and the tones, and knows when it cannot. */
export class Speaker {
  #context = new AudioContext();
  /** @type {Channel[]} */
  #slots = [];
  /** @type {Output[]} */
  #outputs = [];
  // A new context takes a moment to start, and only then is it known to be blocked.
  #starting = true;
  #changed;
  #sounded;

  /**
   * @param {() => void} changed
   * @param {(tone: Tone) => void} sounded
   * @param {AbortSignal} closed
   */
  constructor(changed, sounded, closed) {
    this.#sounded = sounded;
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
    return !this.#starting && this.#context.state !== 'running' || this.#slots.some(({audio}) => audio.paused);
  }

  /** Starts whatever the browser has stopped. It works after a gesture, or once the microphone is open. */
  resume() {
    if (this.#context.state !== 'running') this.#context.resume().catch(() => {});
    for (const {audio} of this.#slots.filter((slot) => slot.audio.paused)) audio.play().catch(this.#changed);
  }

  /**
   * @param {number} slot
   * @param {MediaStreamTrack} track
   */
  play(slot, track) {
    const channel = this.#slots[slot] = new Channel(this.#context, track);
    channel.audio.onplay = channel.audio.onpause = this.#changed;
    channel.apply(this.#outputs[slot] ?? plainOutput);
    this.resume();
  }

  /**
   * @param {number} slot
   * @param {Output} output It outlasts the connection.
   */
  route(slot, output) {
    this.#outputs[slot] = output;
    this.#slots[slot]?.apply(output);
  }

  /** @param {number} slot */
  level(slot) {
    return this.#slots[slot]?.level ?? 0;
  }

  /** @param {MediaStreamTrack} track */
  meter(track) {
    return new Meter(new MediaStreamAudioSourceNode(this.#context, {mediaStream: new MediaStream([track])}));
  }

  /**
   * Plays a sound file to its end.
   * @param {ArrayBuffer} file
   * @param {AbortSignal} [signal] Stops it.
   */
  async playFile(file, signal) {
    const source = new AudioBufferSourceNode(this.#context, {buffer: await this.#context.decodeAudioData(file)});
    if (signal?.aborted) return;
    source.connect(this.#context.destination);
    source.start();
    signal?.addEventListener('abort', () => source.stop());
    await new Promise((resolve) => source.addEventListener('ended', resolve));
  }

  clear() {
    this.#slots.splice(0).forEach((channel) => channel.close());
  }

  /** @param {Tone} name */
  tone(name) {
    this.#sounded(name);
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
