import {Channel, plainOutput} from './channel.js';
import {Meter} from './meter.js';
import {Outlets} from './outlets.js';

/** @import {Playing} from './channel.js' */

/**
 * Each tone is a list of [hertz, seconds]; 0 hertz is a pause.
 * @satisfies {Record<string, [number, number][]>}
 */
const tones = {
  permit: [[1800, 0.03], [0, 0.02], [1800, 0.03], [0, 0.02], [1800, 0.05]],
  deny: [[320, 0.45]],
  queued: [[620, 0.08], [0, 0.06], [620, 0.08]],
  kept: [[466, 0.1], [0, 0.04], [466, 0.1], [0, 0.04], [349, 0.16]],
  delayed: [[1047, 0.08], [784, 0.08], [1047, 0.16]],
  timeLimit: [[320, 0.12]],
  call: [[880, 0.1], [1320, 0.16]],
  ended: [[660, 0.12], [440, 0.2]],
  text: [[1175, 0.06], [0, 0.05], [1175, 0.06]],
  alarm: [[950, 0.18], [1450, 0.18], [950, 0.18], [1450, 0.18], [950, 0.18], [1450, 0.18]],
  lost: [[520, 0.2], [390, 0.2], [260, 0.4]],
  warning: [[740, 0.12], [0, 0.05], [555, 0.12], [0, 0.05], [740, 0.12]],
};

// These must be heard even by someone who has taken the headset off.
const alarms = ['alarm', 'lost'];

/** @typedef {keyof typeof tones} Tone */

/** Plays the calls and the tones, and knows when it cannot. */
export class Speaker {
  #context = new AudioContext();
  #outlets;
  /** @type {Channel[]} */
  #slots = [];
  /** @type {Map<number, Playing>} */
  #playing = new Map();
  /**
   * Where tones and files play.
   * @type {string[]}
   */
  #devices = [];
  /** @type {Set<{source: AudioBufferSourceNode, gate: GainNode}>} */
  #files = new Set();
  #filesHeld = false;
  // A new context takes a moment to start, and only then is it known to be blocked.
  #starting = true;
  /** Whether a device has failed under the context since it was last started. */
  #failed = false;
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
    this.#outlets = new Outlets(this.#context, changed);
    this.#context.onstatechange = changed;
    this.#context.addEventListener('error', () => {
      this.#failed = true;
    });
    setTimeout(() => {
      this.#starting = false;
      changed();
    }, 1000);
    for (const type of ['pointerdown', 'pointerup', 'keydown', 'visibilitychange']) {
      document.addEventListener(type, () => this.resume(), {capture: true, signal: closed});
    }
    navigator.mediaDevices?.addEventListener('devicechange', () => this.checkDevices(), {signal: closed});
    closed.addEventListener('abort', () => {
      this.clear();
      this.#outlets.keepOnly([]);
      this.#context.close();
    });
  }

  /** Whether Web Audio works, and with it the tones and the meters. */
  get running() {
    return this.#context.state === 'running';
  }

  /** @returns {'sound-blocked' | 'output-missing' | 'output-failed' | 'output-substitute' | null} */
  get fault() {
    if (this.#outlets.none) return 'output-missing';
    if (this.#broken) return 'output-failed';
    if (!this.#starting && !this.running) return 'sound-blocked';
    if (this.#elements().some((audio) => audio.paused)) return 'sound-blocked';
    if (this.#chosenDevices().some((device) => this.#outlets.usable(device) !== device)) return 'output-substitute';
    return null;
  }

  /** Follows devices that come and go. Call it every few seconds too, as it mends what a device has broken. */
  async checkDevices() {
    await this.#outlets.check();
    if (this.#broken && !this.#outlets.none) this.#restart();
  }

  get #broken() {
    return this.#failed || this.#elements().some((audio) => audio.error);
  }

  /** Elements stay silent after a device has failed under them. In Chromium they share one output, which lives until all have let go. */
  #restart() {
    const elements = this.#elements();
    const streams = elements.map((audio) => audio.srcObject);
    for (const audio of elements) audio.srcObject = null;
    for (const [i, audio] of elements.entries()) audio.srcObject = streams[i];
    // Chromium ignores resume() after one that found no device, until the context is suspended anew.
    if (this.#failed) this.#context.suspend().then(() => this.resume(), () => {});
    this.#failed = false;
    this.resume();
    this.#changed();
  }

  /** Starts whatever the browser has stopped. It works after a gesture, or once the microphone is open. */
  resume() {
    if (!this.running) this.#context.resume().catch(() => {});
    for (const audio of this.#elements().filter(({paused}) => paused)) audio.play().catch(this.#changed);
  }

  /**
   * @param {number} slot
   * @param {MediaStreamTrack} track
   */
  play(slot, track) {
    this.#slots[slot] = new Channel(this.#context, this.#outlets, track, this.#changed);
    this.route(this.#playing, this.#devices);
    this.resume();
  }

  /**
   * @param {Map<number, Playing>} playing By slot. It outlasts the connection.
   * @param {string[]} devices Tones and files play on the first, and alarms on them all.
   */
  route(playing, devices) {
    if (this.#context.state === 'closed') return;
    this.#playing = playing;
    this.#devices = devices;
    const outlets = this.#outlets;
    this.#slots.forEach((channel, slot) => {
      const wanted = playing.get(slot) ?? {...plainOutput, talker: '', levelSpeech: false};
      channel.apply({...wanted, device: outlets.usable(wanted.device)}, outlets.usable(devices[0] ?? ''));
    });
    outlets.keepOnly(this.#chosenDevices().map((device) => outlets.usable(device)));
    this.#toneOutlets(); // opened ahead, or the first tone would be clipped
  }

  /** @param {number} slot */
  level(slot) {
    return this.#slots[slot]?.level ?? 0;
  }

  /** @param {number} slot */
  sounding(slot) {
    return this.#slots[slot]?.sounding ?? false;
  }

  /**
   * Returns a meter that remembers over half a second, so that it misses little between two looks.
   * @param {MediaStreamTrack} track
   */
  meter(track) {
    return new Meter(new MediaStreamAudioSourceNode(this.#context, {mediaStream: new MediaStream([track])}), 32768);
  }

  /**
   * Plays a sound file to its end.
   * @param {ArrayBuffer} data
   * @param {AbortSignal} [signal] Stops it.
   */
  async playFile(data, signal) {
    await this.playSound(await this.decode(data), signal);
  }

  /** @param {ArrayBuffer} data A sound file. */
  decode(data) {
    return this.#context.decodeAudioData(data);
  }

  /**
   * Plays a decoded file to its end.
   * @param {AudioBuffer} buffer
   * @param {AbortSignal} [signal] Stops it.
   */
  async playSound(buffer, signal) {
    if (signal?.aborted) return;
    const source = new AudioBufferSourceNode(this.#context, {buffer});
    const file = {source, gate: new GainNode(this.#context)};
    this.#files.add(file);
    this.holdFiles(this.#filesHeld);
    source.connect(file.gate).connect(this.#toneOutlets()[0]);
    source.start();
    signal?.addEventListener('abort', () => source.stop());
    await new Promise((resolve) => source.addEventListener('ended', resolve));
    this.#files.delete(file);
  }

  /** @param {boolean} held Files pause, and later go on where they were. */
  holdFiles(held) {
    this.#filesHeld = held;
    const rate = held ? 0 : 1;
    for (const {source, gate} of this.#files) {
      source.playbackRate.value = rate;
      gate.gain.value = rate;
    }
  }

  clear() {
    this.#slots.forEach((channel) => channel.close());
    this.#slots = [];
  }

  /** @param {Tone} name */
  tone(name) {
    this.#sounded(name);
    if (!this.running) return; // it would sound later, out of place
    const context = this.#context;
    const oscillator = new OscillatorNode(context);
    const envelope = new GainNode(context, {gain: 0});
    let at = context.currentTime;
    for (const [hertz, seconds] of tones[name]) {
      if (hertz) oscillator.frequency.setValueAtTime(hertz, at);
      envelope.gain.setTargetAtTime(hertz ? 0.15 : 0, at, 0.003);
      at += seconds;
    }
    envelope.gain.setTargetAtTime(0, at, 0.003);
    oscillator.connect(envelope);
    const outlets = this.#toneOutlets();
    const used = alarms.includes(name) ? outlets : outlets.slice(0, 1);
    for (const outlet of used) envelope.connect(outlet);
    oscillator.start();
    oscillator.stop(at + 0.03);
  }

  #chosenDevices() {
    return [...this.#devices, ...[...this.#playing.values()].map(({device}) => device)];
  }

  /** Opens and returns the outlets on which tones and files play. */
  #toneOutlets() {
    const devices = this.#devices.length > 0 ? this.#devices : [''];
    return [...new Set(devices.map((device) => this.#outlets.node(this.#outlets.usable(device))))];
  }

  #elements() {
    return [...this.#slots.filter(Boolean).map(({audio}) => audio), ...this.#outlets.elements];
  }
}
