import {problem, TalkburstError} from './problems.js';
import {Token} from './token.js';

/** @import {TokenSource} from './token.js' */
/** @import {Message, Problem} from './types.js' */

const firstRetryMs = 150;
// Well inside the still-alive limit, so that a short outage ends no call.
const lastRetryMs = 2000;
// Requests overlap, so a slow link has this long to answer one.
const askMs = 8000;
const withdrawn = 'This page’s access to Talkburst has been withdrawn. Load it again, or ask your administrator.';

/**
 * @typedef {object} LinkOwner
 * @property {() => object} hello
 * @property {(message: Message) => void} receive
 * @property {() => void} userChanged The tokens are now another user's, as whom the link will connect again.
 * @property {(final: Problem | null, why?: Problem) => void} lost The link will try again unless final is set.
 */

/** The WebSocket: it reconnects, notices silence, and matches results to requests. */
export class Link {
  /** After this long with no message, the socket counts as dead. */
  silenceMs = 5000;

  #url;
  #owner;
  #token;
  #renewing = false;
  #user = '';
  /** @type {WebSocket | null} */
  #socket = null;
  #timer = 0;
  #retryMs = firstRetryMs;
  #heardAt = 0;
  #handshakeFailed = false;
  /** Whether a plain request is known to get through. A host page's policy may allow only the socket. */
  #canAsk;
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
    this.#canAsk = url.origin === location.origin;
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
    this.#handshakeFailed = true;
    this.#socket = socket;
    socket.onopen = () => {
      this.#handshakeFailed = false;
      if (!this.#canAsk) this.#ask();
      if (token) token.fresh = false;
      this.send({type: 'hello', version: 1, ...this.#owner.hello()});
    };
    socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    socket.onclose = () => {
      this.#drop(null);
      if (this.#handshakeFailed && !this.#canAsk) this.#ask();
    };
    this.#expectMessage();
  }

  /**
   * Stays with a user. The browser's sign-in may pass to someone else, who must not inherit this page.
   * @param {string} user
   */
  belongTo(user) {
    this.#user = user;
    if (!this.#token) this.#url.searchParams.set('as', user);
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
    return fetch(url, {signal, cache: 'no-store', headers: this.#token ? {Authorization: `Bearer ${this.#token.value}`} : {}});
  }

  /** Starts afresh, as when the network has changed under the socket. */
  renew() {
    this.#retryMs = firstRetryMs;
    this.#drop(null);
  }

  /** Starts afresh if the device has slept, during which timers stand still. */
  wake() {
    if (this.#socket && !this.#handshakeFailed && Date.now() - this.#heardAt > this.silenceMs) this.renew();
  }

  /**
   * @param {string} token
   * @returns {Promise<string>} Its user's id, or '' if it does not hold.
   */
  async userOf(token) {
    return (await this.request({type: 'identify', token})).user;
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
      this.silenceMs = message.probeMs * 2.25;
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

  async #renewToken() {
    const token = this.#token;
    if (this.#renewing || !token) return;
    this.#renewing = true;
    try {
      const value = await token.next();
      const user = await this.userOf(value);
      if (user && user !== this.#user) {
        this.#owner.userChanged();
        this.renew();
      } else {
        await this.request({type: 'renew', token: value});
        token.fresh = false;
      }
    } catch {
      // The server asks again with its next probe.
    } finally {
      this.#renewing = false;
    }
  }

  // A socket whose network has gone can look open for minutes.
  #expectMessage() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#drop(null), this.silenceMs);
    this.#heardAt = Date.now();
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
      this.#timer = setTimeout(() => this.#retry(), this.#retryMs * (0.5 + Math.random() / 2));
      this.#retryMs = Math.min(this.#retryMs * 2, lastRetryMs);
    }
    this.#owner.lost(final, why);
  }

  // Firefox holds back a socket by up to a minute once several have failed. So during an outage, plain requests find its end.
  async #retry() {
    if (!this.#handshakeFailed || !this.#canAsk || this.#token?.value === '') {
      this.open();
      return;
    }
    this.#drop(null); // which plans the next try
    if (await this.#ask() && !this.#closed && !this.#socket) this.open();
  }

  /** Reports whether the server would take a socket. Browsers hide the status of a refused handshake, but not of a plain request. */
  async #ask() {
    const token = this.#token;
    const tried = token?.value;
    const response = await this.fetch(this.#url, AbortSignal.timeout(askMs)).catch(() => null);
    if (response?.status === 204) this.#canAsk = true;
    if (token?.value !== tried || !this.#handshakeFailed) return false;
    if (response?.status === 403) this.#drop(problem('origin'));
    else if (response?.status === 401 && token && !token.fresh) token.value = ''; // it ran out while the page was away
    else if (response?.status === 401) this.#drop({...problem('signed-out'), ...token && {text: withdrawn}});
    // A proxy may answer anything while the server is up, so only its word that the server is down counts.
    return response !== null && response.status !== 401 && response.status < 500;
  }
}
