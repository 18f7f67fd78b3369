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
// These faults get a tone, as the user may not be looking when a device goes.
const announced = ['microphone-missing', 'microphone-muted', 'microphone-substitute', 'output-substitute', 'pedal-missing'];

/** The one place that knows what really works. The pages and the server are told from here. */
export class Health {
  /**
   * Why the connection cannot carry calls.
   * @type {Problem | null}
   */
  linkDown = null;
  /**
   * What is being ridden out, while calls still work.
   * @type {'link-weak' | 'no-socket' | null}
   */
  linkTrouble = null;
  /** @type {ProblemCode | null} */
  pedalFault = null;

  #parts;
  /** How many measurements in a row have found the link poor. */
  #poorInARow = 0;
  #packets = {lost: 0, received: 0};
  /**
   * The faults at the last call of announce.
   * @type {string[]}
   */
  #known = [];

  /** @param {{microphone: Microphone, speaker: Speaker, wakeLock: WakeLock, peer: Peer}} parts */
  constructor(parts) {
    this.#parts = parts;
  }

  /** @returns {HealthReport} Worst first. */
  get report() {
    const {microphone, speaker, wakeLock} = this.#parts;
    const linkFault = this.#poorInARow >= poorMeasurements ? 'link-poor' : null;
    return {
      link: this.linkDown ?? problemOrNull(this.linkTrouble ?? linkFault),
      output: problemOrNull(speaker.fault),
      microphone: microphone.problem,
      pedal: problemOrNull(this.pedalFault),
      wakeLock: problemOrNull(wakeLock.fault),
    };
  }

  /** The codes that the dispatcher is shown. The server sees for itself when the link is down or weak. */
  get faults() {
    const found = Object.values(this.report).filter((fault) => fault !== null);
    return found.filter((fault) => fault !== this.linkDown && fault.code !== this.linkTrouble).map(({code}) => code);
  }

  /** Looks for the faults that no event reports. Call it every few seconds. */
  async check() {
    const {microphone, speaker, peer} = this.#parts;
    microphone.checkDevices();
    speaker.checkDevices();
    const quality = await peer.quality(this.#packets).catch(() => null); // the connection has just been replaced
    this.#poorInARow = quality?.grade === 'poor' ? this.#poorInARow + 1 : 0;
  }

  /** Sounds a warning if a device has failed since the last call. */
  announce() {
    const {faults} = this;
    const added = faults.filter((code) => !this.#known.includes(code));
    this.#known = faults;
    if (added.some((code) => announced.includes(code))) this.#parts.speaker.tone('warning');
  }
}

/** @param {ProblemCode | null} code */
function problemOrNull(code) {
  return code ? problem(code) : null;
}
