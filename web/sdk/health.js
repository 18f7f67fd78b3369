import {problem} from './problems.js';

/** @import {Microphone} from './microphone.js' */
/** @import {Peer} from './peer.js' */
/** @import {ProblemCode} from './problems.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {Problem} from './types.js' */
/** @import {WakeLock} from './wakelock.js' */

/**
 * What is wrong with each thing that a user needs in order to hear and be heard. Null is nothing.
 * @typedef {Record<'link' | 'output' | 'microphone' | 'pedal' | 'wakeLock', Problem | null>} HealthReport
 */

// One poor measurement may be a hiccup.
const poorMeasurements = 2;
// The user may not be looking when a device goes.
const announced = ['microphone-missing', 'microphone-muted', 'microphone-substitute', 'output-substitute', 'pedal-missing'];

/** The one place that knows what really works. The pages and the server are told from here. */
export class Health {
  /**
   * Why the connection cannot carry calls.
   * @type {Problem | null}
   */
  linkDown = null;
  /** @type {ProblemCode | null} */
  pedalFault = null;

  #parts;
  #poor = 0;
  #packets = {lost: 0, received: 0};
  /** @type {string[]} */
  #known = [];

  /** @param {{microphone: Microphone, speaker: Speaker, wakeLock: WakeLock, peer: Peer}} parts */
  constructor(parts) {
    this.#parts = parts;
  }

  /** @returns {HealthReport} Worst first. */
  get report() {
    const {microphone, speaker, wakeLock} = this.#parts;
    const of = (/** @type {ProblemCode | null} */ code) => code && problem(code);
    return {
      link: this.linkDown ?? of(this.#poor >= poorMeasurements ? 'link-poor' : null),
      output: of(speaker.fault),
      microphone: microphone.problem,
      pedal: of(this.pedalFault),
      wakeLock: of(wakeLock.fault),
    };
  }

  /** The codes that the dispatcher is shown. The server sees for itself when the link is down. */
  get faults() {
    return Object.values(this.report).flatMap((found) => found && found !== this.linkDown ? found.code : []);
  }

  /** Looks at what no event tells of. Call it every few seconds. */
  async check() {
    const {microphone, speaker, peer} = this.#parts;
    microphone.checkDevices();
    speaker.checkDevices();
    const quality = await peer.quality(this.#packets).catch(() => null); // the connection has just been replaced
    this.#poor = quality?.grade === 'poor' ? this.#poor + 1 : 0;
  }

  /** Sounds a warning if a device has failed since the last call. */
  announce() {
    const known = this.#known;
    this.#known = this.faults;
    if (this.#known.some((code) => announced.includes(code) && !known.includes(code))) this.#parts.speaker.tone('warning');
  }
}
