import {clock, count, isolate} from './wording.js';

/** @import {Talkburst} from './client.js' */
/** @import {Invitation, Missed, Text} from './types.js' */

// Longer than any burst that began before a gap is likely to be.
const lookBackMs = 5 * 60_000;
// The server brings a page back into its calls just after the link is up.
const rejoinMs = 300;
const maxTexts = 200;
const textToneMs = 300;

/**
 * @param {Invitation} invitation One that has stopped ringing. Another of the user's devices may have answered it.
 * @param {Date} when
 * @returns {Missed}
 */
export function missedCall({session, from}, when) {
  const to = session.groupName ? ` to ${isolate(session.groupName)}` : '';
  return {code: 'missed-call', text: `A call from ${isolate(from.name)}${to} at ${clock(when)} was not answered here.`, group: session.group ?? ''};
}

/** Knows when the page was out of touch, and finds what was said meanwhile. All its times are the server's. */
export class Gaps {
  #radio;
  #dispatcher;
  #missed;
  #last;
  #from = 0;
  #until = 0;
  /** @type {Set<string>} */
  #texts = new Set();
  #textToneAt = -Infinity;

  /**
   * @param {Talkburst} radio
   * @param {boolean} dispatcher
   * @param {number} last When the page that this one replaces was last in touch, or 0.
   * @param {(missed: Missed) => void} missed
   */
  constructor(radio, dispatcher, last, missed) {
    this.#radio = radio;
    this.#dispatcher = dispatcher;
    this.#last = last;
    this.#missed = missed;
  }

  /** When the page was last in touch, or 0 if it never was. */
  get since() {
    return this.#last;
  }

  /**
   * Call it after each message from the server.
   * @param {number} silenceMs More than this between two messages means that the page was asleep.
   */
  touch(silenceMs) {
    const now = Number(this.#radio.now());
    if (this.#radio.state !== 'ready' || now - this.#last > silenceMs) {
      this.#from ||= this.#last;
      this.#until = 0;
    }
    if (this.#radio.state === 'ready') this.#until ||= now + rejoinMs;
    if (this.#radio.state === 'ready' || this.#last > 0) this.#last = Math.max(now, this.#last);
  }

  /**
   * Sounds the tone for a message, and reports whether it is news. After a gap, the server may send one again.
   * @param {Text & {message: string}} text
   */
  announce({message: id, time, missed}) {
    if (this.#texts.has(id)) return false;
    this.#texts = new Set([...this.#texts, id].slice(-maxTexts));
    if (this.#last > 0) this.#last = Math.max(this.#last, Date.parse(time));
    // Many come at once after a gap, and their tones would add up.
    if (!missed || performance.now() - this.#textToneAt > textToneMs) this.#radio.playTone('text');
    this.#textToneAt = performance.now();
    return true;
  }

  /** Tells of the speech in the latest gap, once the log has all of it. Call it every few seconds. */
  async check() {
    const radio = this.#radio;
    const [from, until, calls] = [this.#from, this.#until, [...radio.calls.values()]];
    if (!from || !until || radio.state !== 'ready' || calls.some((call) => call.talker)) return;
    this.#from = 0;
    const found = await radio.activity.search({kind: 'burst', from: new Date(from - lookBackMs), to: new Date(until)}).catch(() => null);
    if (!found) {
      this.#from = from; // another gap has begun
      return;
    }
    const own = [radio.user?.id, ...calls.map((call) => call.self.id)];
    const bursts = found.filter(({ended, who}) => Date.parse(ended) > from && !own.includes(who))
      // A console also finds the bursts of calls that it is not in.
      .filter(({group}) => !this.#dispatcher || calls.some((call) => call.session.group === group));
    if (bursts.length === 0) return;
    const groups = [...new Set(bursts.map(({group}) => group ?? ''))];
    const where = groups.map((id) => id ? isolate(radio.groups.find((g) => g.id === id)?.name ?? id) : 'a private call').join(', ');
    this.#missed({code: 'missed-speech', text: `You missed ${count(bursts.length, 'burst')} of speech in ${where} while you were out of touch.`, group: groups.length === 1 ? groups[0] : ''});
  }
}
