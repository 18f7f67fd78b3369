import {TalkburstError} from './problems.js';

/** @import {Talkburst} from './client.js' */
/** @import {Link} from './link.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {SpeechClock} from './speechclock.js' */
/** @import {Entry} from './types.js' */

// The oldest give way.
const maxEntries = 100;
// How many entries' ids are remembered, to know one that comes twice.
const maxSeen = 500;
// Older speech never plays by itself, as an old "go ahead" is dangerous.
const freshMs = 10_000;
// Speech that arrives closer together than this shares one tone. The tone is over by then, too.
const toneMs = 400;

/** The speech that the user has not heard live: bursts that they missed in a gap, and delayed speech. */
export class Inbox {
  /**
   * In the order in which they were spoken.
   * @type {Entry[]}
   */
  all = [];
  /** The id of the entry that is being played, or 0. */
  playing = 0;

  #radio;
  #link;
  #speaker;
  #clock;
  #changed;
  /** @type {Set<number>} */
  #seen = new Set();
  #playback = new AbortController();
  /** Whether what is playing started by itself. */
  #unasked = false;
  #toneAt = -Infinity;
  /** Only a failure shows that a browser cannot: canPlayType answers for its media elements, not for Web Audio. */
  #decodesOpus = true;

  /**
   * @param {Talkburst} radio
   * @param {Link} link
   * @param {Speaker} speaker
   * @param {SpeechClock} clock
   * @param {() => void} changed
   */
  constructor(radio, link, speaker, clock, changed) {
    this.#radio = radio;
    this.#link = link;
    this.#speaker = speaker;
    this.#clock = clock;
    this.#changed = changed;
  }

  /**
   * Plays entries in order, and takes each off the list once it has been heard. It pauses for live speech.
   * It settles at the end. It rejects if the server no longer has some of the sound, after playing the rest.
   * @param {number[]} [ids] By default, all.
   */
  async play(ids) {
    this.#radio.activity.stop();
    const signal = this.#begin(false);
    const chosen = this.all.filter((entry) => isPlayable(entry) && (!ids || ids.includes(entry.id)));
    let gone = 0;
    try {
      for (const {id} of chosen) {
        if (!this.all.some((entry) => entry.id === id)) continue; // dismissed meanwhile
        const sound = await this.#load(id, signal);
        if (sound) await this.#speaker.playSound(sound, signal);
        if (signal.aborted) return;
        if (!sound) gone++;
        this.all = this.all.filter((entry) => entry.id !== id);
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      if (!signal.aborted) this.stop();
    }
    if (gone > 0) throw new TalkburstError({code: 'no-recording', text: `The server no longer has the sound of ${gone} of the bursts.`});
  }

  stop() {
    this.#playback.abort();
    this.playing = 0;
    this.#changed();
  }

  /**
   * Takes entries off the list. They stay in the activity log.
   * @param {number[]} [ids] By default, all.
   */
  dismiss(ids = this.all.map(({id}) => id)) {
    this.all = this.all.filter(({id}) => !ids.includes(id));
    if (ids.includes(this.playing)) this.stop();
    this.#changed();
  }

  /**
   * Lists entries, and returns those that are news.
   * @param {Entry[]} entries
   * @internal
   */
  add(entries) {
    const news = entries.filter(({id}) => !this.#seen.has(id));
    this.#seen = new Set([...this.#seen, ...news.map(({id}) => id)].slice(-maxSeen));
    const others = this.all.filter(({id}) => !news.some((entry) => entry.id === id));
    this.all = [...others, ...news].sort((a, b) => Date.parse(a.time) - Date.parse(b.time)).slice(-maxEntries);
    if (news.length > 0) this.#changed();
    return news;
  }

  /**
   * Lists speech that has reached the server late, with a tone.
   * @param {Entry} entry Delayed speech, or a burst that its talker's page has just completed.
   * @internal
   */
  arrived(entry) {
    if (entry.completed) this.#seen.delete(entry.id); // there is more of it now
    if (this.add([entry]).length === 0) return;
    if (performance.now() - this.#toneAt > toneMs) this.#radio.playTone('delayed');
    this.#toneAt = performance.now();
    if (entry.received) this.#playIfFresh(entry);
  }

  /**
   * Call it after every change.
   * @internal
   */
  update() {
    if (!this.playing) return;
    // What started by itself is never paused, for live speech or by the browser, as it would be old when it went on.
    const paused = this.#live || !this.#speaker.running;
    if (this.#radio.activity.playing || (this.#unasked && paused)) this.stop();
  }

  /** Whether anyone talks, the user included. */
  get #live() {
    return [...this.#radio.calls.values()].some((call) => call.talker || call.key !== 'up' || call.keeping);
  }

  /** @param {Entry} entry */
  #mayPlayUnasked(entry) {
    const call = [...this.#radio.calls.values()].find(({session}) => (session.group ?? '') === (entry.group ?? ''));
    if (!call || call.output.volume === 0) return false; // the user would not have heard it live
    if (this.#live || this.#radio.activity.playing || !this.#speaker.running) return false;
    return this.#clock.now - Date.parse(entry.time) <= freshMs;
  }

  /**
   * It counts as playing at once, so that a Play button cannot turn into Stop under the user's finger.
   * The entry stays listed, so that the user can see that it was delayed.
   * @param {Entry} entry
   */
  async #playIfFresh(entry) {
    if (this.playing || !this.#mayPlayUnasked(entry)) return;
    const signal = this.#begin(true);
    try {
      const toneOver = new Promise((resolve) => setTimeout(resolve, toneMs));
      const [sound] = await Promise.all([this.#load(entry.id, signal), toneOver]);
      if (sound && this.#mayPlayUnasked(entry)) await this.#speaker.playSound(sound, signal);
    } catch {
      // It is still listed, and its Play button says what is wrong.
    }
    if (!signal.aborted) this.stop();
  }

  /** @param {boolean} unasked */
  #begin(unasked) {
    this.#playback.abort();
    this.#playback = new AbortController();
    this.#unasked = unasked;
    return this.#playback.signal;
  }

  /**
   * Gives an entry's sound, or null if the server no longer has it.
   * @param {number} id
   * @param {AbortSignal} signal
   */
  async #load(id, signal) {
    this.playing = id;
    this.#changed();
    if (this.#decodesOpus) {
      const file = await this.#fetch(id, 'opus', signal);
      if (!file) return null;
      const sound = await this.#speaker.decode(file).catch(() => null);
      if (sound) return sound;
      this.#decodesOpus = false;
    }
    const file = await this.#fetch(id, 'wav', signal);
    return file && this.#speaker.decode(file);
  }

  /**
   * @param {number} id
   * @param {'opus' | 'wav'} format A server that cannot encode Opus gives WAV.
   * @param {AbortSignal} signal
   */
  async #fetch(id, format, signal) {
    const url = new URL(this.#radio.activity.audioURL(id));
    url.searchParams.set('format', format);
    const response = await this.#link.fetch(url, signal).catch(notFetched);
    if (response.status === 404) return null;
    if (!response.ok) throw new TalkburstError({code: 'no-recording', text: await response.text()});
    return response.arrayBuffer().catch(notFetched);
  }
}

/** @returns {never} */
function notFetched() {
  throw new TalkburstError({code: 'offline', text: 'The speech could not be fetched. Try again once you are online.'});
}

/**
 * Whether the server has an entry's sound for this user.
 * @param {Entry} entry
 */
export function isPlayable({recorded, held}) {
  return Boolean(recorded || held);
}
