// A longer round trip means that the link stalled, and says little about its delay.
const maxRoundTripMs = 250;

/**
 * The server's clock, for dating speech. Unlike Talkburst.now, it runs on while the device sleeps.
 * It gives the time at which a press would reach the server, which is the time that a live burst gets.
 */
export class SpeechClock {
  #helloAt = 0;
  #offset = 0;

  /** Call it when a hello is sent. */
  asked() {
    this.#helloAt = performance.now();
  }

  /** @param {string} now From the welcome. */
  answered(now) {
    const roundTripMs = Math.min(performance.now() - this.#helloAt, maxRoundTripMs);
    this.#offset = Date.parse(now) + Math.round(roundTripMs) - Date.now();
  }

  /** In Unix milliseconds. */
  get now() {
    return Date.now() + this.#offset;
  }
}
