import {problem, TalkburstError} from './problems.js';

/** @import {Meter} from './channel.js' */
/** @import {ProblemCode} from './problems.js' */
/** @import {Speaker} from './speaker.js' */

const testMs = 3000;

/**
 * The microphone. It stays open, because opening it at each press loses the
 * first word, but it is attached to the connection only while keyed.
 */
export class Microphone {
  /** @type {ProblemCode | null} */
  fault = 'microphone-waiting';
  /** @type {MediaStreamTrack | null} */
  #track = null;
  /** @type {RTCRtpSender | null} */
  #sender = null;
  /** @type {Meter | null} */
  #meter = null;
  #device = '';
  #speaker;
  #keyed = false;
  #opening = false;
  #changed;
  #closed;

  /**
   * @param {Speaker} speaker
   * @param {() => void} changed
   * @param {AbortSignal} closed
   */
  constructor(speaker, changed, closed) {
    this.#speaker = speaker;
    this.#changed = changed;
    this.#closed = closed;
    const retry = () => this.retry();
    closed.addEventListener('abort', () => this.#track?.stop());
    navigator.mediaDevices?.addEventListener('devicechange', retry, {signal: closed});
    navigator.permissions?.query({name: 'microphone'})
      .then((permission) => permission.addEventListener('change', retry, {signal: closed}), () => {});
  }

  /** How loud it is, from 0 to 1, whether or not it is keyed. */
  get level() {
    return this.#track ? (this.#meter ??= this.#speaker.meter(this.#track)).level : 0;
  }

  /** @param {string} device A deviceId, or '' for the default, which also stands in while the device is away. */
  async use(device) {
    if (device === this.#device) return;
    this.#device = device;
    await this.#open();
  }

  /** Records three seconds, on this machine only, and plays them back. */
  async test() {
    if (!this.#track || this.fault) throw new TalkburstError(problem(this.fault ?? 'microphone-missing'));
    const recorder = new MediaRecorder(new MediaStream([this.#track]));
    recorder.start();
    setTimeout(() => recorder.stop(), testMs);
    /** @type {BlobEvent} */
    const {data} = await new Promise((resolve) => recorder.addEventListener('dataavailable', resolve));
    await this.#speaker.playFile(await data.arrayBuffer());
  }

  /**
   * Opens the microphone, unless it is working.
   * @internal
   */
  async retry() {
    if (this.fault) await this.#open();
  }

  async #open() {
    if (this.#opening || this.#closed.aborted) return;
    const device = this.#device;
    if (!window.isSecureContext) {
      this.#report('insecure-origin');
      return;
    }
    this.#opening = true;
    try {
      // One side talks at a time, so there is no echo to cancel, and both filters eat the start of speech.
      const audio = {echoCancellation: false, noiseSuppression: false, autoGainControl: true, channelCount: 1};
      const stream = await navigator.mediaDevices.getUserMedia({audio: device ? {...audio, deviceId: {exact: device}} : audio})
        .catch((error) => device ? navigator.mediaDevices.getUserMedia({audio}) : Promise.reject(error));
      this.#adopt(stream.getAudioTracks()[0]);
    } catch (error) {
      const refused = error instanceof DOMException && ['NotAllowedError', 'SecurityError'].includes(error.name);
      this.#report(refused ? 'microphone-refused' : 'microphone-missing');
    } finally {
      this.#opening = false;
    }
    if (device !== this.#device) await this.#open();
  }

  /** @param {MediaStreamTrack} track */
  #adopt(track) {
    this.#track?.stop();
    this.#track = track;
    this.#meter = null;
    if (this.#closed.aborted) track.stop();
    // A phone mutes the track while another app has the microphone.
    track.onmute = track.onunmute = () => this.#report(track.muted ? 'microphone-missing' : null);
    track.onended = () => {
      this.#report('microphone-missing');
      this.retry();
    };
    this.#apply();
    this.#report(null);
  }

  /**
   * @param {RTCRtpSender | null} sender
   * @internal
   */
  attach(sender) {
    this.#sender = sender;
    this.#apply();
  }

  /**
   * @param {boolean} keyed
   * @internal
   */
  key(keyed) {
    if (keyed === this.#keyed) return;
    this.#keyed = keyed;
    this.#apply();
  }

  #apply() {
    // It rejects only when the connection has closed, and its successor attaches anew.
    this.#sender?.replaceTrack(this.#keyed ? this.#track : null).catch(() => {});
  }

  /** @param {ProblemCode | null} fault */
  #report(fault) {
    this.fault = fault;
    this.#changed();
  }
}
