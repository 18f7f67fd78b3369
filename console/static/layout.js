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
   * @param {string} key A line's.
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

  // A load that fails is tried again at once; a save, with the next change.
  #sync(due = false) {
    const radio = this.#radio;
    if (radio.state !== 'ready') return;
    if (!this.#loaded) {
      this.#loaded = true;
      radio.load('console').then((saved) => {
        if (!this.#dirty) Object.assign(this.saved, saved);
        this.#changed();
      }, () => this.#loaded = false);
    } else if (this.#dirty && due) {
      this.#dirty = false;
      const tiles = Object.fromEntries(radio.groups.map(({id}) => [id, this.tile(id)])); // other calls' tiles do not come back
      radio.save('console', {...this.saved, tiles}).catch(() => this.#dirty = true);
    }
  }
}
