import {problem, TalkburstError} from './problems.js';
import {Token} from './token.js';

/** @import {TokenSource} from './token.js' */
/** @import {Message, Problem} from './types.js' */

const firstRetryMs = 150;
// Well inside the still-alive limit, so that a short outage ends no call.
const lastRetryMs = 2000;
const withdrawn = 'This page’s access to Talkburst has been withdrawn. Load it again, or ask your administrator.';

/**
 * @typedef {object} LinkOwner
 * @property {() => object} hello
 * @property {(message: Message) => void} receive
 * @property {(final: Problem | null, why?: Problem) => void} lost The link will try again unless final is set.
 */

/** The WebSocket: it reconnects, notices silence, and matches results to requests. */
export class Link {
  #url;
  #owner;
  #token;
  #renewing = false;
  /** @type {WebSocket | null} */
  #socket = null;
  #timer = 0;
  #retryMs = firstRetryMs;
  #silenceMs = 5000;
  #closed = false;
  #lastId = 0;
  /** @type {Map<number, {resolve: (result: any) => void, reject: (error: Error) => void}>} */
  #requests = new Map();

  /**
   * @param {URL} url
   * @param {LinkOwner} owner
   * @param {TokenSource} [token] Without it, the browser's sign-in counts.
   */
  constructor(url, owner, token) {
    this.#url = url;
    this.#owner = owner;
    this.#token = token && new Token(token);
  }

  open() {
    const token = this.#token;
    if (token && !token.value) {
      token.next().then(() => this.#closed || this.#socket || this.open(),
        (error) => this.#drop(null, {code: 'no-token', text: `This page could not get a token: ${error.message}. Trying again…`}));
      return;
    }
    clearTimeout(this.#timer);
    const socket = new WebSocket(this.#url.href.replace(/^http/, 'ws'), token ? ['talkburst', `bearer.${token.value}`] : []);
    let opened = false;
    this.#socket = socket;
    socket.onopen = () => {
      opened = true;
      if (token) token.fresh = false;
      this.send({type: 'hello', version: 1, ...this.#owner.hello()});
    };
    socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    socket.onclose = () => {
      this.#drop(null);
      if (!opened) this.#askWhy();
    };
    this.#expectMessage();
  }

  /**
   * Another of the server's addresses, for the same user.
   * @param {string} path
   */
  urlOf(path) {
    return new URL(path + this.#url.search, this.#url);
  }

  /**
   * @param {string | URL} url One of the server's.
   * @param {AbortSignal} signal
   */
  fetch(url, signal) {
    return fetch(url, {signal, headers: this.#token ? {Authorization: `Bearer ${this.#token.value}`} : {}});
  }

  /** Starts afresh, as when the network has changed under the socket. */
  renew() {
    this.#retryMs = firstRetryMs;
    this.#drop(null);
  }

  /** @param {Problem} why */
  close(why) {
    this.#drop(why);
  }

  /** @param {{type: string} & Record<string, unknown>} message */
  send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  /**
   * @param {{type: string} & Record<string, unknown>} message
   * @param {AbortSignal} [signal] Cancels a call that is being placed.
   * @returns {Promise<any>}
   */
  request(message, signal) {
    return new Promise((resolve, reject) => {
      if (this.#socket?.readyState !== WebSocket.OPEN) throw new TalkburstError(problem('offline'));
      if (signal?.aborted) throw new TalkburstError(problem('cancelled'));
      const id = ++this.#lastId;
      this.#requests.set(id, {resolve, reject});
      this.send({...message, id});
      signal?.addEventListener('abort', () => this.send({type: 'cancel', call: id}), {once: true});
    });
  }

  /** @param {Message} message */
  #receive(message) {
    if (message.type === 'welcome') {
      this.#retryMs = firstRetryMs;
      this.#silenceMs = message.probeMs * 2.25;
    }
    this.#expectMessage();
    if (message.type === 'goodbye') {
      if (this.#token && message.error.code === 'token-expired') this.#token.value = '';
      if (this.#token && message.error.code === 'signed-out') message.error.text = withdrawn;
      this.#drop(['closed', 'overrun', 'token-expired'].includes(message.error.code) ? null : message.error);
    } else if (message.type === 'expiring') {
      this.#renewToken();
    } else if (message.type === 'result') {
      const request = this.#requests.get(message.id);
      this.#requests.delete(message.id);
      if (message.error) request?.reject(new TalkburstError(message.error));
      else request?.resolve(message);
    } else {
      this.#owner.receive(message);
    }
  }

  // If it fails, the server asks again with its next probe.
  #renewToken() {
    if (this.#renewing || !this.#token) return;
    const token = this.#token;
    this.#renewing = true;
    token.next().then((value) => this.request({type: 'renew', token: value})).then(() => token.fresh = false, () => {}).finally(() => this.#renewing = false);
  }

  // A socket whose network has gone can look open for minutes.
  #expectMessage() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#drop(null), this.#silenceMs);
  }

  /**
   * @param {Problem | null} final
   * @param {Problem} [why]
   */
  #drop(final, why) {
    if (this.#closed) return;
    this.#closed = final !== null;
    clearTimeout(this.#timer);
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
      this.#socket = null;
    }
    for (const {reject} of this.#requests.values()) reject(new TalkburstError(final ?? problem('offline')));
    this.#requests.clear();
    if (!final) {
      // The jitter spreads a fleet that lost the server at the same instant.
      this.#timer = setTimeout(() => this.open(), this.#retryMs * (0.5 + Math.random() / 2));
      this.#retryMs = Math.min(this.#retryMs * 2, lastRetryMs);
    }
    this.#owner.lost(final, why);
  }

  // Browsers hide the status of a refused handshake, but not of a plain request.
  async #askWhy() {
    const token = this.#token;
    const tried = token?.value;
    const response = await this.fetch(this.#url, AbortSignal.timeout(lastRetryMs)).catch(() => null);
    if (token?.value !== tried) return;
    if (response?.status === 403) this.#drop(problem('origin'));
    else if (response?.status === 401 && token && !token.fresh) token.value = ''; // it ran out while the page was away
    else if (response?.status === 401) this.#drop({...problem('signed-out'), ...token && {text: withdrawn}});
  }
}
