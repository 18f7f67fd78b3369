import {preview} from '../sdk/wording.js';

/** @import {Missed, Talkburst, Text} from '../sdk/talkburst.js' */

/** What a page has to tell its user. News of something missed is not pushed out by the outcome of the next command. */
export class Notices {
  /** Why the latest command failed, or the latest call ended. */
  outcome = '';
  /**
   * The latest of each kind.
   * @type {Map<string, string>}
   */
  #news = new Map();

  /**
   * @param {Talkburst} radio
   * @param {() => void} changed
   */
  constructor(radio, changed) {
    radio.addEventListener('missed', (event) => {
      const {code, text} = /** @type {CustomEvent<Missed>} */ (event).detail;
      this.#news.set(code, text);
      changed();
    });
    radio.addEventListener('text', (event) => {
      this.#news.set('text', preview(radio, /** @type {CustomEvent<Text>} */ (event).detail));
      changed();
    });
  }

  /** @param {string} [refusal] Of the selected call's latest press, which takes the outcome's place. */
  text(refusal) {
    return [refusal || this.outcome, ...[...this.#news.values()].reverse()].filter(Boolean).join('\n');
  }

  /** Call it once the user has seen the news. */
  dismissNews() {
    this.#news.clear();
  }
}
