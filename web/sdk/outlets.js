// How long after it has gone a device is left unused, even if it comes back.
// PulseAudio moves an unplugged device's stream to another device, and Chromium keeps that stream for five seconds to use again.
const restMs = 7000;

/**
 * Has a function called whenever an element starts, stops or fails.
 * @param {HTMLAudioElement} audio
 * @param {(() => void) | null} changed Null ends that.
 */
export function watchPlayback(audio, changed) {
  audio.onplay = changed;
  audio.onpause = changed;
  audio.onerror = changed;
}

/** The output devices: which are there, and the way to each from Web Audio. */
export class Outlets {
  #context;
  #changed;
  /** @type {Map<string, {node: MediaStreamAudioDestinationNode, audio: HTMLAudioElement}>} */
  #chosen = new Map();
  /**
   * Null until the browser names any. Some never do, and none does before it has given the microphone.
   * @type {string[] | null}
   */
  #present = null;
  /** @type {Set<string>} */
  #refused = new Set();
  /**
   * The devices that have only just gone, each with its timer. They are not used yet if they come back.
   * @type {Map<string, number>}
   */
  #resting = new Map();

  /**
   * @param {AudioContext} context
   * @param {() => void} changed
   */
  constructor(context, changed) {
    this.#context = context;
    this.#changed = changed;
  }

  /** Whether every output device has gone. */
  get none() {
    return this.#present?.length === 0;
  }

  /** The elements that carry Web Audio to the chosen devices. */
  get elements() {
    return [...this.#chosen.values()].map(({audio}) => audio);
  }

  /**
   * Gives the default device, '', in place of one that cannot be used. That is better than silence.
   * @param {string} device
   */
  usable(device) {
    const absent = this.#present !== null && !this.#present.includes(device);
    return absent || this.#refused.has(device) || this.#resting.has(device) ? '' : device;
  }

  /**
   * @param {string} device One that is usable.
   * @returns {AudioNode}
   */
  node(device) {
    if (!device) return this.#context.destination;
    let outlet = this.#chosen.get(device);
    if (!outlet) {
      // Only Chromium can point a context at a device, and then at one alone.
      outlet = {node: new MediaStreamAudioDestinationNode(this.#context), audio: new Audio()};
      this.#chosen.set(device, outlet);
      const {audio, node} = outlet;
      audio.srcObject = node.stream;
      watchPlayback(audio, this.#changed);
      this.point(audio, device);
      audio.play().catch(this.#changed);
    }
    return outlet.node;
  }

  /**
   * Makes an element play on a device.
   * @param {HTMLAudioElement} audio
   * @param {string} device
   */
  async point(audio, device) {
    try {
      await audio.setSinkId(device);
    } catch (error) {
      if (!device || Object(error).name === 'AbortError') return; // a later choice has overtaken this one
      this.#refused.add(device);
      this.#changed();
    }
  }

  /** @param {string[]} devices Those still in use. The others are closed. */
  keepOnly(devices) {
    for (const [device, {audio}] of this.#chosen) {
      if (devices.includes(device)) continue;
      watchPlayback(audio, null);
      audio.srcObject = null;
      this.#chosen.delete(device);
    }
  }

  /** Looks again at which devices there are. */
  async check() {
    const all = await navigator.mediaDevices?.enumerateDevices().catch(() => null);
    if (!all) return;
    const named = all.some(({deviceId}) => deviceId);
    const allHaveGone = all.length === 0 && this.#present !== null;
    if (!named && !allHaveGone) return;
    const present = all.filter(({kind, deviceId}) => kind === 'audiooutput' && deviceId).map(({deviceId}) => deviceId);
    if (present.join() === (this.#present ?? []).join()) return;
    for (const device of this.#present ?? []) {
      if (!present.includes(device)) this.#rest(device);
    }
    this.#present = present;
    this.#refused.clear();
    this.#changed();
  }

  /** @param {string} device */
  #rest(device) {
    clearTimeout(this.#resting.get(device));
    this.#resting.set(device, setTimeout(() => {
      this.#resting.delete(device);
      this.#changed();
    }, restMs));
  }
}
