/** @import {ProblemCode} from './problems.js' */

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
  #keyed = false;
  #opening = false;
  #changed;
  #closed;

  /**
   * @param {() => void} changed
   * @param {AbortSignal} closed
   */
  constructor(changed, closed) {
    this.#changed = changed;
    this.#closed = closed;
    const retry = () => this.retry();
    closed.addEventListener('abort', () => this.#track?.stop());
    navigator.mediaDevices?.addEventListener('devicechange', retry, {signal: closed});
    navigator.permissions?.query({name: 'microphone'})
      .then((permission) => permission.addEventListener('change', retry, {signal: closed}), () => {});
  }

  /** Opens the microphone, unless it is working. */
  async retry() {
    if (this.#opening || this.#closed.aborted || !this.fault) return;
    if (!window.isSecureContext) {
      this.#report('insecure-origin');
      return;
    }
    this.#opening = true;
    try {
      // One side talks at a time, so there is no echo to cancel, and both filters eat the start of speech.
      const audio = {echoCancellation: false, noiseSuppression: false, autoGainControl: true, channelCount: 1};
      this.#use((await navigator.mediaDevices.getUserMedia({audio})).getAudioTracks()[0]);
    } catch (error) {
      const refused = error instanceof DOMException && ['NotAllowedError', 'SecurityError'].includes(error.name);
      this.#report(refused ? 'microphone-refused' : 'microphone-missing');
    } finally {
      this.#opening = false;
    }
  }

  /** @param {MediaStreamTrack} track */
  #use(track) {
    this.#track?.stop();
    this.#track = track;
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

  /** @param {RTCRtpSender | null} sender */
  attach(sender) {
    this.#sender = sender;
    this.#apply();
  }

  /** @param {boolean} keyed */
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
