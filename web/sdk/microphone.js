import {problem, TalkburstError} from './problems.js';
import {SilenceWatch} from './silence.js';

/** @import {Meter} from './meter.js' */
/** @import {ProblemCode} from './problems.js' */
/** @import {Speaker} from './speaker.js' */

const testMs = 3000;

/**
 * The microphone. It stays open, because opening it at each press loses the
 * first word, but it is attached to the connection only while the user talks.
 */
export class Microphone {
  /**
   * Why it cannot be used.
   * @type {ProblemCode | null}
   */
  fault = 'microphone-waiting';
  /** The name of the device that is in use, which may not be the one that was chosen. */
  label = '';

  /** @type {MediaStreamTrack | null} */
  #track = null;
  /** @type {RTCRtpSender | null} */
  #sender = null;
  /** @type {Meter | null} */
  #meter = null;
  #wanted = {device: '', echoCancellation: false};
  /** Whether the default device is in use because the chosen one is away. */
  #substitute = false;
  /** Names the device that should be in use, as of the last look at the devices. */
  #best = '';
  #silence;
  #speaker;
  #sending = false;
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
    this.#silence = new SilenceWatch(() => speaker.running && !this.fault ? this.#meter : null, changed);
    const options = {signal: closed};
    closed.addEventListener('abort', () => this.#track?.stop());
    navigator.mediaDevices?.addEventListener('devicechange', async () => {
      await this.retry();
      await this.checkDevices();
    }, options);
    document.addEventListener('visibilitychange', () => {
      // A phone may leave the track muted after another app has had the microphone.
      if (!document.hidden && this.fault === 'microphone-muted') this.#open();
    }, options);
    navigator.permissions?.query({name: 'microphone'})
      .then((permission) => permission.addEventListener('change', () => this.retry(), options))
      .catch(() => {}); // some browsers do not know this permission
  }

  /** How loud it is, from 0 to 1, whether or not it is being sent. */
  get level() {
    return this.#meter?.level ?? 0;
  }

  /** Whether what is said into it would be sent. */
  get live() {
    return !this.fault && !this.#silence.silent && this.#track?.readyState === 'live';
  }

  /**
   * The track, unless there is a fault.
   * @internal
   */
  get track() {
    return this.fault ? null : this.#track;
  }

  /** @internal */
  get problem() {
    if (this.fault) return problem(this.fault);
    if (this.#silence.silent) return problem('microphone-silent');
    return this.#substitute ? problem('microphone-substitute', this.label) : null;
  }

  /** @param {string} device A deviceId, or '' for the default, which also stands in while the device is away. */
  async use(device) {
    if (device === this.#wanted.device) return;
    this.#wanted = {...this.#wanted, device};
    await this.#open();
  }

  /**
   * It is off at first, because it can eat the start of speech.
   * @param {boolean} echoCancellation
   */
  async cancelEcho(echoCancellation) {
    if (echoCancellation === this.#wanted.echoCancellation) return;
    this.#wanted = {...this.#wanted, echoCancellation};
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
   * Opens the microphone, unless it is open. Opening a muted one again would not unmute it.
   * @internal
   */
  async retry() {
    if (this.fault && this.fault !== 'microphone-muted') await this.#open();
  }

  /**
   * Moves to the chosen device when that is back, off it when it has gone, and to a new default.
   * @internal
   */
  async checkDevices() {
    if (!this.#track || this.#opening) return;
    const before = this.#best;
    await this.#findBest();
    if (this.#best !== before) await this.#open();
  }

  /** Updates #best, and returns all the input devices. */
  async #findBest() {
    const all = await navigator.mediaDevices.enumerateDevices().catch(() => []);
    const inputs = all.filter(({kind}) => kind === 'audioinput');
    // The default comes first. Chromium gives it one id, whichever device it stands for.
    const best = inputs.find(({deviceId}) => deviceId === this.#wanted.device) ?? inputs[0];
    this.#best = best ? `${best.deviceId} ${best.groupId}` : '';
    return inputs;
  }

  async #open() {
    if (this.#opening || this.#closed.aborted) return;
    const wanted = this.#wanted;
    if (!window.isSecureContext) {
      this.#report('insecure-origin');
      return;
    }
    this.#opening = true;
    try {
      // Noise suppression eats the start of speech.
      const audio = {echoCancellation: wanted.echoCancellation, noiseSuppression: false, autoGainControl: true, channelCount: 1};
      // While a device is open, Chromium gives every new track of it the same processing.
      const cancelsEcho = Boolean(this.#track?.getSettings().echoCancellation);
      if (cancelsEcho !== wanted.echoCancellation) this.#track?.stop();
      const open = (/** @type {MediaTrackConstraints} */ more) => navigator.mediaDevices.getUserMedia({audio: {...audio, ...more}});
      const chosen = wanted.device ? await open({deviceId: {exact: wanted.device}}).catch(() => null) : null;
      const stream = chosen ?? await open({});
      const [track] = stream.getAudioTracks();
      this.label = track.label;
      this.#substitute = Boolean(wanted.device) && !chosen;
      this.#adopt(track);
      // Listing the devices is slow the first time, and a press must not be refused meanwhile.
      const inputs = await this.#findBest();
      this.label = inputs.find(({deviceId}) => deviceId === track.getSettings().deviceId)?.label || track.label;
      this.#changed();
    } catch (error) {
      const refused = error instanceof DOMException && ['NotAllowedError', 'SecurityError'].includes(error.name);
      this.label = '';
      this.#report(refused ? 'microphone-refused' : 'microphone-missing');
    } finally {
      this.#opening = false;
    }
    if (wanted !== this.#wanted) await this.#open(); // the choice changed meanwhile
  }

  /** @param {MediaStreamTrack} track */
  #adopt(track) {
    if (this.#track) {
      this.#track.onmute = null;
      this.#track.onunmute = null;
      this.#track.onended = null;
      this.#track.stop();
    }
    this.#track = track;
    if (this.#closed.aborted) {
      track.stop();
      return;
    }
    this.#meter = this.#speaker.meter(track);
    this.#silence.reset();
    const reportMute = () => this.#report(track.muted ? 'microphone-muted' : null);
    track.onmute = reportMute;
    track.onunmute = reportMute;
    track.onended = () => {
      this.#report('microphone-missing');
      this.retry();
    };
    this.#updateSender();
    if (track.readyState === 'ended') this.#report('microphone-missing');
    else reportMute();
  }

  /**
   * @param {RTCRtpSender | null} sender
   * @internal
   */
  attach(sender) {
    this.#sender = sender;
    this.#updateSender();
  }

  /**
   * @param {boolean} sending
   * @internal
   */
  setSending(sending) {
    if (sending === this.#sending) return;
    this.#sending = sending;
    this.#updateSender();
    this.#silence.setSending(sending);
  }

  #updateSender() {
    // It rejects only when the connection has closed, and its successor attaches anew.
    this.#sender?.replaceTrack(this.#sending ? this.#track : null).catch(() => {});
  }

  /** @param {ProblemCode | null} fault */
  #report(fault) {
    this.fault = fault;
    this.#changed();
  }
}
