import {TalkburstError} from './problems.js';

/** @import {Link} from './link.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {Entry, Search} from './types.js' */

/** The log of bursts, messages and emergencies, as far as this user may see it. */
export class Activity {
  /** The id of the entry that is being replayed, or 0. */
  playing = 0;

  #link;
  #speaker;
  #changed;
  #replay = new AbortController();

  /**
   * @param {Link} link
   * @param {Speaker} speaker
   * @param {() => void} changed
   */
  constructor(link, speaker, changed) {
    this.#link = link;
    this.#speaker = speaker;
    this.#changed = changed;
  }

  /**
   * @param {Search} [search]
   * @returns {Promise<Entry[]>} Newest first.
   */
  async search(search = {}) {
    return (await this.#link.request({type: 'activity', search})).entries;
  }

  /**
   * Plays a recorded burst, in place of any that is playing. It settles when that ends.
   * @param {number} id
   */
  async replay(id) {
    this.stop();
    this.#replay = new AbortController();
    const {signal} = this.#replay;
    this.playing = id;
    this.#changed();
    try {
      const response = await this.#link.fetch(this.audioURL(id), signal);
      if (!response.ok) throw new TalkburstError({code: 'no-recording', text: await response.text()});
      await this.#speaker.playFile(await response.arrayBuffer(), signal);
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      if (!signal.aborted) this.stop();
    }
  }

  stop() {
    this.#replay.abort();
    this.playing = 0;
    this.#changed();
  }

  /**
   * Where a recorded burst can be fetched, as a WAV file.
   * @param {number} id
   * @param {{live?: boolean}} [options] With live, it leaves out what the talker's page supplied afterwards.
   */
  audioURL(id, {live = false} = {}) {
    const url = this.#link.urlOf(`recordings/${id}`);
    if (live) url.searchParams.set('live', 'true');
    return url.href;
  }

  /**
   * Where all that a search finds can be fetched: as CSV, or as a ZIP with the recordings too.
   * @param {'csv' | 'zip'} format
   * @param {Search} [search]
   */
  exportURL(format, search = {}) {
    const url = this.#link.urlOf(`activity.${format}`);
    url.searchParams.set('search', JSON.stringify(search));
    return url.href;
  }
}
