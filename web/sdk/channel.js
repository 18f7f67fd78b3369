import {Leveller} from './leveller.js';
import {Meter} from './meter.js';
import {watchPlayback} from './outlets.js';

/** @import {Outlets} from './outlets.js' */

/**
 * How a call is played.
 * @typedef {object} Output
 * @property {number} volume From 0 to 1.
 * @property {number} pan -1 for the left ear, 0 for both, 1 for the right.
 * @property {string} device A deviceId, or '' for the default.
 * @property {boolean} [selected] It goes before other calls of its kind, when two are heard at once.
 */

/**
 * An Output, with what the other calls and the talker make of it.
 * @typedef {Output & {talker: string, levelSpeech: boolean}} Playing
 */

/** @type {Readonly<Output>} */
export const plainOutput = {volume: 1, pan: 0, device: ''};

const measureMs = 50;
// The compressor's settings. It catches a shout that comes while a quiet talker is being boosted.
const limit = {threshold: -6, knee: 0, ratio: 20, attack: 0.002, release: 0.1};
// A compressor adds this gain of its own, by the formula in the Web Audio standard.
const makeUp = 10 ** (-0.6 * limit.threshold * (1 - 1 / limit.ratio) / 20);

/** Plays one slot, which carries one call's sound. */
export class Channel {
  // Chromium gives Web Audio only silence unless an element holds the stream too.
  // The element also plays it, which is the shorter path, unless it must be panned, boosted or sent to another device.
  audio = new Audio();
  #context;
  #outlets;
  #changed;
  #stream;
  /** @type {Playing} */
  #playing = {...plainOutput, talker: '', levelSpeech: false};
  /** @type {MediaStreamAudioSourceNode | null} */
  #source = null;
  /** @type {{boost: GainNode, volume: GainNode, panner: StereoPannerNode, outlet: AudioNode | null} | null} */
  #graph = null;
  /** @type {Meter | null} */
  #meter = null;
  /** @type {Leveller | null} */
  #leveller = null;
  #boosted = false;
  #elementDevice = '';
  #timer = 0;

  /**
   * @param {AudioContext} context
   * @param {Outlets} outlets
   * @param {MediaStreamTrack} track
   * @param {() => void} changed
   */
  constructor(context, outlets, track, changed) {
    this.#context = context;
    this.#outlets = outlets;
    this.#changed = changed;
    this.#stream = new MediaStream([track]);
    this.audio.srcObject = this.#stream;
    watchPlayback(this.audio, changed);
  }

  get level() {
    return this.#ensureMeter().level;
  }

  /** Whether the talker's sound arrives. In a dispatch call, a member is told of talkers whom they do not hear. */
  get sounding() {
    return Boolean(this.#leveller?.sounding);
  }

  /**
   * @param {Playing} playing Its device must be usable.
   * @param {string} elementDevice The same for every channel: Chromium plays all of a page's WebRTC elements on the device that one of them was last given.
   */
  apply(playing, elementDevice) {
    const before = this.#playing;
    this.#playing = playing;
    if (elementDevice !== this.#elementDevice) this.#outlets.point(this.audio, elementDevice);
    this.#elementDevice = elementDevice;
    if (playing.talker !== before.talker) this.#followTalker(playing.talker);
    this.#route();
  }

  close() {
    clearInterval(this.#timer);
    watchPlayback(this.audio, null);
    this.audio.srcObject = null;
    this.#source?.disconnect();
    this.#graph?.panner.disconnect();
  }

  /** @param {string} talker */
  #followTalker(talker) {
    clearInterval(this.#timer);
    if (!talker) {
      // The end of the burst is still in the browser's buffer, so the gain stays.
      if (this.#leveller) this.#leveller.sounding = false;
      return;
    }
    const leveller = new Leveller(talker);
    this.#leveller = leveller;
    const meter = this.#ensureMeter();
    this.#boosted = false;
    this.#timer = setInterval(() => {
      const {sounding, gain} = leveller;
      leveller.hear(meter.decibels, measureMs);
      if (leveller.gain !== gain) this.#route();
      if (leveller.sounding !== sounding) this.#changed();
    }, measureMs);
  }

  #route() {
    const {volume, pan, device, levelSpeech} = this.#playing;
    const gain = levelSpeech && this.#leveller ? this.#leveller.gain : 1;
    if (gain > 1) this.#boosted = true; // for the rest of the burst, as each change of path is heard
    const plain = pan === 0 && !this.#boosted && device === this.#elementDevice;
    // Direct sound is played by the element. Any other goes through Web Audio.
    const direct = plain || this.#context.state !== 'running';
    this.audio.volume = volume * Math.min(gain, 1);
    this.audio.muted = !direct || volume === 0;
    if (direct && !this.#graph) return;

    this.#graph ??= this.#buildGraph();
    const graph = this.#graph;
    const outlet = this.#outlets.node(device);
    if (graph.outlet !== outlet) {
      graph.panner.disconnect();
      graph.panner.connect(outlet);
      graph.outlet = outlet;
    }
    const centred = pan === 0 ? Math.SQRT2 : 1; // a panner gives each ear half the power
    graph.boost.gain.setTargetAtTime(gain, this.#context.currentTime, 0.01);
    graph.volume.gain.value = direct ? 0 : volume * centred / makeUp;
    graph.panner.pan.value = pan;
  }

  #buildGraph() {
    const context = this.#context;
    const mono = /** @type {const} */ ({channelCount: 1, channelCountMode: 'explicit'});
    const graph = {boost: new GainNode(context, mono), volume: new GainNode(context, mono), panner: new StereoPannerNode(context), outlet: null};
    this.#sourceNode().connect(graph.boost).connect(new DynamicsCompressorNode(context, limit)).connect(graph.volume).connect(graph.panner);
    return graph;
  }

  #ensureMeter() {
    this.#meter ??= new Meter(this.#sourceNode(), 4096);
    return this.#meter;
  }

  #sourceNode() {
    this.#source ??= new MediaStreamAudioSourceNode(this.#context, {mediaStream: this.#stream});
    return this.#source;
  }
}
