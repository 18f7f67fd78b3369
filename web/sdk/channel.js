/**
 * How a call is played.
 * @typedef {object} Output
 * @property {number} volume From 0 to 1.
 * @property {number} pan -1 for the left ear, 0 for both, 1 for the right.
 * @property {string} device A deviceId, or '' for the default. Another device is never panned.
 */

/** @type {Readonly<Output>} */
export const plainOutput = {volume: 1, pan: 0, device: ''};

/** Measures how loud something is. */
export class Meter {
  #analyser;
  #samples = new Float32Array(512);

  /** @param {AudioNode} source */
  constructor(source) {
    this.#analyser = new AnalyserNode(source.context, {fftSize: this.#samples.length});
    source.connect(this.#analyser);
  }

  /** From 0, at -60 dBFS or less, to 1. */
  get level() {
    this.#analyser.getFloatTimeDomainData(this.#samples);
    const peak = this.#samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
    return Math.min(Math.max(1 + Math.log10(peak) / 3, 0), 1);
  }
}

/** One slot's way to the ears. */
export class Channel {
  // Chromium gives Web Audio only silence unless an element holds the stream too.
  // Where it can, the element also plays it, which is the shorter path.
  audio = new Audio();
  #context;
  #stream;
  /** @type {MediaStreamAudioSourceNode | null} */
  #source = null;
  /** @type {{gain: GainNode, panner: StereoPannerNode} | null} */
  #panned = null;
  /** @type {Meter | null} */
  #meter = null;

  /**
   * @param {AudioContext} context
   * @param {MediaStreamTrack} track
   */
  constructor(context, track) {
    this.#context = context;
    this.audio.srcObject = this.#stream = new MediaStream([track]);
  }

  get level() {
    return (this.#meter ??= new Meter(this.#tap())).level;
  }

  /** @param {Output} output */
  apply({volume, pan, device}) {
    const panned = pan !== 0 && !device;
    if (panned && !this.#panned) {
      const gain = new GainNode(this.#context, {channelCount: 1, channelCountMode: 'explicit'});
      this.#panned = {gain, panner: new StereoPannerNode(this.#context)};
      this.#tap().connect(gain).connect(this.#panned.panner).connect(this.#context.destination);
    }
    if (this.#panned) {
      this.#panned.gain.gain.value = panned ? volume : 0;
      this.#panned.panner.pan.value = pan;
    }
    this.audio.volume = volume;
    this.audio.muted = panned || volume === 0;
    // If the device has gone, the default one is better than silence.
    if ((this.audio.sinkId ?? device) !== device) this.audio.setSinkId(device).catch(() => this.audio.setSinkId('')).catch(() => {});
  }

  close() {
    this.audio.onplay = this.audio.onpause = null;
    this.audio.srcObject = null;
    this.#source?.disconnect();
    this.#panned?.panner.disconnect();
  }

  #tap() {
    return this.#source ??= new MediaStreamAudioSourceNode(this.#context, {mediaStream: this.#stream});
  }
}
