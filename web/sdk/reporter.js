/** @import {Talkburst} from './client.js' */
/** @import {Health} from './health.js' */
/** @import {Link} from './link.js' */

/** Tells the server how the page is: in answer to each probe, and at once when that changes. */
export class Reporter {
  #radio;
  #link;
  #health;
  #changed;
  /** The fields that were last sent, as JSON. */
  #lastSent = '';

  /**
   * @param {Talkburst} radio
   * @param {Link} link
   * @param {Health} health
   * @param {() => void} changed Called after a report that differs from the last.
   */
  constructor(radio, link, health, changed) {
    this.#radio = radio;
    this.#link = link;
    this.#health = health;
    this.#changed = changed;
  }

  /** The fields of an 'alive' message, which 'hello' has too. */
  get fields() {
    const {calls, hearing, anonymous} = this.#radio;
    const muted = [...calls.values()].filter((call) => call.output.volume === 0).map((call) => call.session.id);
    return {hearing, anonymous, faults: this.#health.faults, muted};
  }

  /** Answers before it awaits anything, as a hidden tab's timers may run only once a minute. Then it checks the devices and the link. */
  async answerProbe() {
    this.#send();
    await this.#health.check();
    this.sendIfChanged();
  }

  sendIfChanged() {
    if (JSON.stringify(this.fields) !== this.#lastSent) this.#send();
  }

  #send() {
    const {fields} = this;
    this.#link.send({type: 'alive', ...fields});
    const text = JSON.stringify(fields);
    if (text === this.#lastSent) return;
    this.#lastSent = text;
    this.#changed();
  }
}
