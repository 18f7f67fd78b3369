/** @import {Talkburst} from '../sdk/talkburst.js' */

/** @typedef {{volume: number, muted: boolean, marked: boolean}} Tile */

const saveMs = 300;

/** How a dispatcher has arranged the console. It is kept on the server, so it follows them from desk to desk. */
export class Layout {
  saved = {
    /** @type {string[]} */
    order: [],
    /** @type {Record<string, Tile>} */
    tiles: {},
    split: true,
    manualAnswer: false,
    silenceWhileKeyed: true,
    levelSpeech: true,
    scheme: '',
  };

  #radio;
  #changed;
  #loaded = false;
  #dirty = false;
  #timer = 0;

  /**
   * @param {Talkburst} radio
   * @param {() => void} changed
   */
  constructor(radio, changed) {
    this.#radio = radio;
    this.#changed = changed;
    radio.addEventListener('change', () => this.#sync());
    window.addEventListener('pagehide', () => this.#sync(true));
  }

  /**
   * @param {string} key The key of its line.
   * @returns {Tile}
   */
  tile(key) {
    return Object.hasOwn(this.saved.tiles, key) ? this.saved.tiles[key] : {volume: 1, muted: false, marked: false};
  }

  /**
   * @param {string} key
   * @param {Partial<Tile>} change
   */
  setTile(key, change) {
    this.set({tiles: {...this.saved.tiles, [key]: {...this.tile(key), ...change}}});
  }

  /** @param {Partial<Layout['saved']>} change */
  set(change) {
    Object.assign(this.saved, change);
    this.#dirty = true;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#sync(true), saveMs);
    this.#changed();
  }

  /** @param {boolean} [saveNow] */
  #sync(saveNow = false) {
    if (this.#radio.state !== 'ready') return;
    if (!this.#loaded) this.#load();
    else if (this.#dirty && saveNow) this.#save();
  }

  async #load() {
    this.#loaded = true;
    let saved;
    try {
      saved = await this.#radio.load('console');
    } catch {
      this.#loaded = false; // the radio's next change tries again
      return;
    }
    if (!this.#dirty) Object.assign(this.saved, saved);
    this.#changed();
  }

  async #save() {
    this.#dirty = false;
    // Only groups' tiles are kept, as those of other calls do not come back.
    const tiles = Object.fromEntries(this.#radio.groups.map(({id}) => [id, this.tile(id)]));
    try {
      await this.#radio.save('console', {...this.saved, tiles});
    } catch {
      this.#dirty = true; // the layout's next change tries again
    }
  }
}
