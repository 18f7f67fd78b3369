// The connections that a page's components share: one for each server and user.

import {Talkburst} from './client.js';

/** @import {TokenSource} from './token.js' */

/**
 * What a connection needs of a component.
 * @typedef {object} Sharer
 * @property {() => TokenSource | null} tokens
 */

// A framework may take a component out of the page only to put it back.
const lingerMs = 2000;

/** @type {Set<Connection>} */
const all = new Set();

/**
 * The open connections to a server, oldest first.
 * @param {string} server
 */
export function connectionsTo(server) {
  return [...all].filter((connection) => connection.server === server && connection.radio.state !== 'closed');
}

export class Connection {
  /** @type {Set<Sharer>} */
  sharers = new Set();
  #user;
  #timer = 0;

  /**
   * @param {string} server
   * @param {boolean} dispatcher
   * @param {TokenSource} first It serves whenever none of the components has a source of tokens.
   * @param {unknown} source Where first gets its tokens: a component's function, or its address.
   * @param {string} user Whose the tokens are, if that is known.
   */
  constructor(server, dispatcher, first, source, user) {
    this.server = server;
    this.source = source;
    this.#user = user;
    const token = () => {
      const sources = [...this.sharers].map((sharer) => sharer.tokens());
      const next = sources.find(Boolean) ?? first;
      return next();
    };
    this.radio = new Talkburst({server, token, dispatcher});
    all.add(this);
  }

  get user() {
    return this.radio.user?.id ?? this.#user;
  }

  /** @param {Sharer} sharer */
  add(sharer) {
    clearTimeout(this.#timer);
    this.sharers.add(sharer);
  }

  /** @param {Sharer} sharer */
  remove(sharer) {
    this.sharers.delete(sharer);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.closeIfUnused(), lingerMs);
  }

  closeIfUnused() {
    if (this.sharers.size > 0 || !all.has(this)) return;
    all.delete(this);
    this.radio.close();
  }
}
