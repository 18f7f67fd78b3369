/** @typedef {() => string | Promise<string>} TokenSource */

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
    return this.#pending ??= this.#ask().finally(() => this.#pending = null);
  }

  async #ask() {
    /** @type {number | undefined} */
    let timer;
    const late = new Promise((_, reject) => timer = setTimeout(() => reject(new Error('none came in 10 seconds')), 10_000));
    const token = await Promise.race([this.#source(), late]).finally(() => clearTimeout(timer));
    if (String(token).startsWith('tbk_')) throw new Error('it was given the API key, which must never reach a browser; revoke that, and mint tokens with a new one');
    if (typeof token !== 'string' || !/^[A-Za-z0-9]+$/.test(token)) throw new Error('what came is not the string in the field "token" from POST /api/v1/tokens');
    this.fresh = true;
    return this.value = token;
  }
}
