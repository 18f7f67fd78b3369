import {clock, count, isolate} from './wording.js';

/** @import {Talkburst} from './client.js' */
/** @import {Call} from './call.js' */
/** @import {Link} from './link.js' */
/** @import {Entry, Group, Invitation, Missed, Text} from './types.js' */

// How many gaps may wait to be looked into. Beyond that, the oldest two become one.
const maxGaps = 20;
const retryMs = 1000;
// The most bursts that the server lists for one gap.
const maxListed = 100;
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

/**
 * A time in which the page may have missed something.
 * @typedef {object} Gap
 * @property {number} from
 * @property {number} to
 * @property {number} [readyAt] When the page could hear again, if that was before it was back in all its calls.
 * @property {boolean} socketOnly Only the news of delayed speech is looked for, which a socket may have lost.
 * @property {Call['talker'][]} [talkers] Who was talking when it was first looked at.
 */

/** Knows when the page was out of touch, and finds what was said meanwhile. All its times are the server's. */
export class Gaps {
  #radio;
  #link;
  #missed;
  #lastInTouch;
  /** The start of the gap that the page is in, or 0. */
  #gapStart = 0;
  /**
   * The gaps that are over, and have not been looked into yet.
   * @type {Gap[]}
   */
  #gaps = [];
  #welcomedAt = 0;
  /** @type {WeakMap<Call, number>} */
  #joinedAt = new WeakMap();
  #asking = false;
  #timer = 0;
  /** @type {Set<string>} */
  #texts = new Set();
  #textToneAt = -Infinity;

  /**
   * @param {Talkburst} radio
   * @param {Link} link
   * @param {number} last When the page that this one replaces was last in touch, or 0.
   * @param {(missed: Missed) => void} missed
   */
  constructor(radio, link, last, missed) {
    this.#radio = radio;
    this.#link = link;
    this.#lastInTouch = last;
    this.#missed = missed;
    radio.addEventListener('call', (event) => this.#joinedAt.set(/** @type {CustomEvent<Call>} */ (event).detail, Number(radio.now())));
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
    if ((!ready || slept) && !this.#gapStart) this.#gapStart = this.#lastInTouch;
    if (ready && this.#gapStart) {
      this.#add({from: this.#gapStart, to: now + rejoinMs, readyAt: now, socketOnly: false});
      this.#gapStart = 0;
    }
    if (ready || this.#lastInTouch > 0) this.#lastInTouch = Math.max(now, this.#lastInTouch);
    this.#check();
  }

  /** Call it when a socket is welcomed. The calls can outlast a socket, and nobody knows when the last one died. */
  welcomed() {
    const now = Number(this.#radio.now());
    if (this.#welcomedAt) this.#add({from: this.#welcomedAt, to: now, socketOnly: true});
    this.#welcomedAt = now;
  }

  /**
   * Notes a time in which no sound reached the page. Any burst that overlaps it counts as missed.
   * @param {number} from
   * @param {number} to
   */
  note(from, to) {
    this.#add({from, to, socketOnly: false});
  }

  /** @param {Gap} gap */
  #add(gap) {
    if (!(gap.from <= gap.to)) return; // the server's clock has been set back
    this.#gaps.push(gap);
    if (this.#gaps.length <= maxGaps) return;
    const [a, b] = this.#gaps;
    this.#gaps.splice(0, 2, {from: Math.min(a.from, b.from), to: Math.max(a.to, b.to), socketOnly: a.socketOnly && b.socketOnly});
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

  /** Tells of the speech in the oldest gap, once the log has all of it. */
  async #check() {
    const radio = this.#radio;
    const [gap] = this.#gaps;
    clearTimeout(this.#timer);
    if (!gap || this.#asking || radio.state !== 'ready') return;
    const earlyMs = gap.to - Number(radio.now());
    if (earlyMs > 0) {
      this.#timer = setTimeout(() => this.#check(), earlyMs);
      return;
    }
    // A burst is logged only when it ends.
    const talkers = [...radio.calls.values()].map((call) => call.talker).filter(Boolean);
    gap.talkers ??= talkers;
    if (!gap.socketOnly && gap.talkers.some((talker) => talkers.includes(talker))) return;

    this.#asking = true;
    const question = {type: 'missed', since: new Date(gap.from), until: new Date(gap.to), delayed: gap.socketOnly};
    const found = await this.#link.request(question).catch(() => null);
    if (!found) {
      setTimeout(() => {
        this.#asking = false;
        this.#check();
      }, retryMs);
      return;
    }
    this.#asking = false;
    this.#gaps = this.#gaps.filter((other) => other !== gap);
    this.#tell(gap, found.entries);
    this.#check();
  }

  /**
   * @param {Gap} gap
   * @param {Entry[]} entries
   */
  #tell({socketOnly, readyAt = Infinity}, entries) {
    const {inbox, groups} = this.#radio;
    if (socketOnly) {
      for (const entry of entries) inbox.arrived(entry);
      return;
    }
    const bursts = inbox.add(entries.filter((entry) => !this.#heardLive(entry, readyAt)));
    if (bursts.length > 0) this.#missed(missedSpeech(bursts, groups, entries.length >= maxListed));
  }

  /**
   * Whether a burst began when the page was ready again, and in its call.
   * @param {Entry} entry
   * @param {number} readyAt
   */
  #heardLive({session = '', time, received}, readyAt) {
    const call = this.#radio.calls.get(session);
    return !received && call !== undefined && Date.parse(time) >= Math.max(readyAt, this.#joinedAt.get(call) ?? Infinity);
  }
}

/**
 * @param {Entry[]} bursts
 * @param {Group[]} groups The user's.
 * @param {boolean} mayBeMore
 * @returns {Missed}
 */
function missedSpeech(bursts, groups, mayBeMore) {
  const ids = [...new Set(bursts.map(({group}) => group ?? ''))];
  const names = ids.map((id) => {
    if (!id) return 'a private call';
    return isolate(groups.find((group) => group.id === id)?.name ?? id);
  });
  return {
    code: 'missed-speech',
    text: `You missed ${mayBeMore ? 'at least ' : ''}${count(bursts.length, 'burst')} of speech in ${names.join(', ')} while you were out of touch.`,
    group: ids.length === 1 ? ids[0] : '',
  };
}
