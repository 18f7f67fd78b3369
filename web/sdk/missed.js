import {clock, count, isolate} from './wording.js';

/** @import {Talkburst} from './client.js' */
/** @import {Entry, Group, Invitation, Missed, Text} from './types.js' */

// Longer than any burst that began before a gap is likely to be.
const lookBackMs = 5 * 60_000;
// The server brings a page back into its calls just after the link is up.
const rejoinMs = 300;
// How many messages' ids are remembered, to know one that comes twice.
const maxTexts = 200;
// Missed messages that come closer together than this share one tone.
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
  #lastInTouch;
  /** The start and end of the gap that has not been looked into yet. Each is 0 until it is known. */
  #gapStart = 0;
  #gapEnd = 0;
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
    this.#lastInTouch = last;
    this.#missed = missed;
  }

  /** When the page was last in touch, or 0 if it never was. */
  get since() {
    return this.#lastInTouch;
  }

  /**
   * Call it after each message from the server.
   * @param {number} silenceMs More than this between two messages means that the page was asleep.
   */
  noteMessage(silenceMs) {
    const now = Number(this.#radio.now());
    const ready = this.#radio.state === 'ready';
    const slept = now - this.#lastInTouch > silenceMs;
    if (!ready || slept) {
      if (!this.#gapStart) this.#gapStart = this.#lastInTouch;
      this.#gapEnd = 0;
    }
    if (ready && !this.#gapEnd) this.#gapEnd = now + rejoinMs;
    if (ready || this.#lastInTouch > 0) this.#lastInTouch = Math.max(now, this.#lastInTouch);
  }

  /**
   * Sounds the tone for a message, and reports whether it is news. After a gap, the server may send one again.
   * @param {Text & {message: string}} text
   */
  announce({message: id, time, missed}) {
    if (this.#texts.has(id)) return false;
    this.#texts = new Set([...this.#texts, id].slice(-maxTexts));
    if (this.#lastInTouch > 0) this.#lastInTouch = Math.max(this.#lastInTouch, Date.parse(time));
    // Many come at once after a gap, and their tones would add up.
    if (!missed || performance.now() - this.#textToneAt > textToneMs) this.#radio.playTone('text');
    this.#textToneAt = performance.now();
    return true;
  }

  /** Tells of the speech in the latest gap, once the log has all of it. Call it every few seconds. */
  async check() {
    const radio = this.#radio;
    const start = this.#gapStart;
    const end = this.#gapEnd;
    if (!start || !end || radio.state !== 'ready') return;
    const calls = [...radio.calls.values()];
    if (calls.some((call) => call.talker)) return; // a burst is logged only when it ends
    this.#gapStart = 0;
    const found = await radio.activity.search({kind: 'burst', from: new Date(start - lookBackMs), to: new Date(end)}).catch(() => null);
    if (!found) {
      this.#gapStart = start; // another gap has begun
      return;
    }
    const own = [radio.user?.id, ...calls.map((call) => call.self.id)];
    let bursts = found.filter(({ended, who}) => Date.parse(ended) > start && !own.includes(who));
    if (this.#dispatcher) {
      // A console also finds the bursts of calls that it is not in.
      bursts = bursts.filter(({group}) => calls.some((call) => call.session.group === group));
    }
    if (bursts.length > 0) this.#missed(missedSpeech(bursts, radio.groups));
  }
}

/**
 * @param {Entry[]} bursts
 * @param {Group[]} groups The user's.
 * @returns {Missed}
 */
function missedSpeech(bursts, groups) {
  const ids = [...new Set(bursts.map(({group}) => group ?? ''))];
  const names = ids.map((id) => {
    if (!id) return 'a private call';
    return isolate(groups.find((group) => group.id === id)?.name ?? id);
  });
  return {
    code: 'missed-speech',
    text: `You missed ${count(bursts.length, 'burst')} of speech in ${names.join(', ')} while you were out of touch.`,
    group: ids.length === 1 ? ids[0] : '',
  };
}
