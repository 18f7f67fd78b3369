/** @typedef {() => string | Promise<string>} TokenSource */

const sourceSeconds = 10;

/** The page's token. It is kept only in memory, and asked for only when a new one is needed. */
export class Token {
  value = '';
  /** It has not been accepted yet, so another from the same source would do no better. */
  fresh = false;
  #source;
  /** @type {Promise<string> | null} */
  #pending = null;

  /** @param {TokenSource} source */
  constructor(source) {
    this.#source = source;
  }

  /** Gets the next one. Calls that overlap share it. */
  next() {
    this.#pending ??= this.#ask().finally(() => {
      this.#pending = null;
    });
    return this.#pending;
  }

  async #ask() {
    const token = await withinLimit(this.#source());
    if (String(token).startsWith('tbk_')) {
      throw new Error('it was given the API key, which must never reach a browser; revoke that, and mint tokens with a new one');
    }
    if (typeof token !== 'string' || !/^[A-Za-z0-9]+$/.test(token)) {
      throw new Error('what came is not the string in the field "token" from POST /api/v1/tokens');
    }
    this.fresh = true;
    this.value = token;
    return token;
  }
}

/**
 * Rejects if the source's answer takes too long.
 * @param {string | Promise<string>} answer
 * @returns {Promise<unknown>} Whatever the host page gave.
 */
function withinLimit(answer) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`none came in ${sourceSeconds} seconds`)), sourceSeconds * 1000);
    Promise.resolve(answer).then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
