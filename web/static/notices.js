import {count, preview, title} from '../sdk/wording.js';
import {keyOf, wasCutOff} from './lines.js';

/** @import {Call, Ending, Missed, Problem, Talkburst, Text} from '../sdk/talkburst.js' */

const maxNews = 30;

/** What a page has to tell its user. News of something missed is not pushed out by the outcome of the next command. */
export class Notices {
  /** Why the latest command failed, or the latest call ended. */
  outcome = '';
  /**
   * The latest of each kind, and each call that was cut off and has not come back.
   * @type {Map<string, string>}
   */
  #news = new Map();
  /** How many text messages have come since the news was last dismissed. */
  #messages = 0;
  #radio;

  /**
   * @param {Talkburst} radio
   * @param {() => void} changed
   */
  constructor(radio, changed) {
    this.#radio = radio;
    radio.addEventListener('ended', (event) => {
      const ending = /** @type {CustomEvent<Ending>} */ (event).detail;
      const text = `${title(radio, ending.session)}: ${ending.text}`;
      if (wasCutOff(ending)) this.#add(`cut off ${keyOf(ending.session)}`, text);
      else this.outcome = text;
      changed();
    });
    radio.addEventListener('call', (event) => {
      this.#news.delete(`cut off ${keyOf(/** @type {CustomEvent<Call>} */ (event).detail.session)}`);
    });
    radio.addEventListener('missed', (event) => {
      const {code, text} = /** @type {CustomEvent<Missed>} */ (event).detail;
      this.#add(code, text);
      changed();
    });
    radio.addEventListener('text', (event) => {
      const earlier = this.#messages;
      this.#messages++;
      const text = preview(radio, /** @type {CustomEvent<Text>} */ (event).detail);
      this.#add('text', earlier > 0 ? `${text}. ${count(earlier, 'message')} came before it.` : text);
      changed();
    });
  }

  /**
   * @param {string} key
   * @param {string} text
   */
  #add(key, text) {
    this.#news.set(key, text);
    this.#news = new Map([...this.#news].slice(-maxNews));
  }

  /** @param {Pick<Problem, 'text'> | null} [refusal] Of the selected call's latest press, which takes the outcome's place. */
  text(refusal) {
    // A small screen has no room for the same advice twice.
    const warned = this.#radio.problems.some(({text}) => text === refusal?.text);
    const first = warned ? 'Nobody heard you. The warning says why.' : refusal?.text ?? this.outcome;
    return [first, ...[...this.#news.values()].reverse()].filter(Boolean).join('\n');
  }

  /** Call it once the user has seen the news. */
  dismissNews() {
    this.#news.clear();
    this.#messages = 0;
  }
}
