import {problem, TalkburstError} from './problems.js';
import {Token} from './token.js';

/** @import {TokenSource} from './token.js' */
/** @import {Message, Problem} from './types.js' */

const firstRetryMs = 150;
// Well inside the still-alive limit, so that a short outage ends no call.
const lastRetryMs = 2000;
// How long a plain request may take. Later retries do not wait for it, so a slow link can have this long.
const requestMs = 8000;
// A plain request with no answer by then may be waiting on a dead connection.
const stalledMs = 2000;
// How long the answer to any plain request may take to begin. Chrome replaces a dead connection well within that.
const answerMs = 25_000;
// A socket is dead once a probe is late by a whole interval. The quarter allows for delay.
const lateProbes = 1.25;
// How long a request waits for the next socket, while the calls go on without one.
const socketWaitMs = 5000;
// A handshake that takes longer than this is likely to be waiting for TCP to try again.
const stuckMs = 1000;
// After any other goodbye, the link stays closed.
const passingGoodbyes = ['closed', 'overrun', 'token-expired'];
const withdrawn = 'This page’s access to Talkburst has been withdrawn. Load it again, or ask your administrator.';

/**
 * How a socket was lost: with the server's goodbye, which ends the media path too; by being closed without one; or by the page's choice.
 * @typedef {'dismissed' | 'closed' | 'abandoned'} Loss
 */

/**
 * @typedef {object} LinkOwner
 * @property {() => object} hello
 * @property {() => void} heard Something has come on the socket.
 * @property {(message: Message) => void} receive
 * @property {() => void} userChanged The tokens are now another user's, as whom the link will connect again.
 * @property {(why: Problem, loss: Loss) => void} lost The link will try again.
 * @property {() => boolean} isReady Whether calls work, which they may do with no socket.
 * @property {(why: Problem) => void} closed The link has given up.
 */

/** The WebSocket: it reconnects, notices silence, and matches results to requests. */
export class Link {
  /** After this long with no message, the socket counts as dead. */
  silenceMs = 5000;
  /** The most time between two of the server's probes, as things are. */
  probeMs = 2000;
  /** Whether there is a socket, and the server has answered its hello. */
  welcomed = false;

  #url;
  #owner;
  #token;
  #renewing = false;
  #user = '';
  /** @type {WebSocket | null} */
  #socket = null;
  /** With a socket, it waits for the next message. With none, it waits for the next retry. */
  #timer = 0;
  #retryMs = firstRetryMs;
  #heardAt = 0;
  #openedAt = 0;
  #usualProbeMs = 0;
  /**
   * Each lets a request go on that waits for a socket.
   * @type {Set<() => void>}
   */
  #waiting = new Set();
  /** Whether the latest socket has yet to open, or never did. */
  #neverOpened = false;
  /** Whether the latest socket's handshake has failed, as against being given up for want of an answer. */
  #handshakeFailed = false;
  /** Whether a plain request is known to get through. A host page's policy may allow only the socket. */
  #plainRequestsWork;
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
    this.#plainRequestsWork = url.origin === location.origin;
  }

  open() {
    const token = this.#token;
    if (token && !token.value) {
      this.#openWithNewToken(token);
      return;
    }
    const protocols = token ? ['talkburst', `bearer.${token.value}`] : [];
    const socket = new WebSocket(this.#url.href.replace(/^http/, 'ws'), protocols);
    this.#neverOpened = true;
    this.#handshakeFailed = false;
    this.#openedAt = Date.now();
    if (this.#usualProbeMs) this.#expectProbeIn(this.#usualProbeMs);
    this.#socket = socket;
    socket.onopen = () => {
      this.#neverOpened = false;
      if (!this.#plainRequestsWork) this.#checkServer();
      if (token) token.fresh = false;
      this.send({type: 'hello', version: 1, ...this.#owner.hello()});
      this.#endWaits();
    };
    socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    socket.onclose = () => {
      this.#handshakeFailed = this.#neverOpened;
      this.#retryLater(problem('offline'), 'closed');
      if (this.#neverOpened && !this.#plainRequestsWork) this.#checkServer();
    };
    this.#expectMessage();
  }

  /** @param {Token} token */
  async #openWithNewToken(token) {
    try {
      await token.next();
    } catch (error) {
      this.#retryLater({code: 'no-token', text: `This page could not get a token: ${Object(error).message}. Trying again…`});
      return;
    }
    this.#openIfNeeded();
  }

  /** Opens a socket, unless the link was closed or got one while the caller waited. */
  #openIfNeeded() {
    if (!this.#closed && !this.#socket) this.open();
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
   * @param {{type: string, body: BodyInit | null}} [upload] Makes it a POST.
   */
  fetch(url, signal, upload) {
    /** @type {Record<string, string>} */
    const headers = {};
    if (this.#token) headers.Authorization = `Bearer ${this.#token.value}`;
    if (!upload) return beginsInTime(fetch(url, {signal, cache: 'no-store', headers}));
    return fetch(url, {signal, method: 'POST', headers: {...headers, 'Content-Type': upload.type}, body: upload.body});
  }

  /** Replaces the socket soon, as when the network has changed under it. */
  reconnect() {
    this.#retryMs = firstRetryMs;
    this.#retryLater();
  }

  /** Call it when the network is known to be back. A socket that is not up yet is tried again at once. */
  hurry() {
    if (!this.welcomed && (!this.#socket || Date.now() - this.#openedAt > stuckMs)) this.reconnect();
  }

  /** Timers stop while a device sleeps, so only the clock can show that the socket has been silent for too long. */
  reconnectIfSlept() {
    if (!this.#socket || this.#neverOpened) return;
    if (Date.now() - this.#heardAt > this.silenceMs) this.reconnect();
  }

  /**
   * @param {string} token
   * @returns {Promise<string>} Its user's id, or '' if the token is not valid.
   */
  async userOf(token) {
    return (await this.request({type: 'identify', token})).user;
  }

  /**
   * Ends the link for good.
   * @param {Problem} why
   */
  close(why) {
    if (this.#closed) return;
    this.#closed = true;
    this.#dropSocket(why);
    this.#endWaits();
    this.#owner.closed(why);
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
  async request(message, signal) {
    if (this.#socket?.readyState !== WebSocket.OPEN && this.#owner.isReady()) await this.#nextSocket();
    return new Promise((resolve, reject) => {
      if (this.#socket?.readyState !== WebSocket.OPEN) throw new TalkburstError(problem('offline'));
      if (signal?.aborted) throw new TalkburstError(problem('cancelled'));
      const id = ++this.#lastId;
      this.#requests.set(id, {resolve, reject});
      this.send({...message, id});
      signal?.addEventListener('abort', () => this.send({type: 'cancel', call: id}), {once: true});
    });
  }

  /** @returns {Promise<void>} It settles when a socket opens, or the wait has been too long. */
  #nextSocket() {
    return new Promise((resolve) => {
      const goOn = () => {
        this.#waiting.delete(goOn);
        resolve();
      };
      this.#waiting.add(goOn);
      setTimeout(goOn, socketWaitMs);
    });
  }

  #endWaits() {
    for (const goOn of this.#waiting) goOn();
  }

  /** @param {number} ms */
  #expectProbeIn(ms) {
    this.probeMs = ms;
    this.silenceMs = ms + this.#usualProbeMs * lateProbes;
  }

  /** @param {Message} message */
  #receive(message) {
    if (message.type === 'welcome') {
      this.#retryMs = firstRetryMs;
      this.welcomed = true;
      this.#usualProbeMs = message.probeMs;
      this.#expectProbeIn(message.probeMs);
    }
    if (message.type === 'probe') this.#expectProbeIn(message.nextMs ?? this.#usualProbeMs);
    this.#expectMessage();
    this.#owner.heard();
    switch (message.type) {
      case 'goodbye':
        this.#receiveGoodbye(message.error);
        break;
      case 'expiring':
        this.#renewToken();
        break;
      case 'result':
        this.#receiveResult(message);
        break;
      default:
        this.#owner.receive(message);
    }
  }

  /** @param {Problem} why */
  #receiveGoodbye(why) {
    const token = this.#token;
    if (token && why.code === 'token-expired') token.value = '';
    if (passingGoodbyes.includes(why.code)) this.#retryLater(problem('offline'), 'dismissed');
    else if (token && why.code === 'signed-out') this.close({...why, text: withdrawn});
    else this.close(why);
  }

  /** @param {Extract<Message, {type: 'result'}>} result */
  #receiveResult(result) {
    const request = this.#requests.get(result.id);
    if (!request) return;
    this.#requests.delete(result.id);
    if (result.error) request.reject(new TalkburstError(result.error));
    else request.resolve(result);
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
        this.reconnect();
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
    this.#timer = setTimeout(() => this.#retryLater(), this.silenceMs);
    this.#heardAt = Date.now();
  }

  /**
   * Gives up the socket, and fails the requests that were sent on it.
   * @param {Problem} why
   */
  #dropSocket(why) {
    clearTimeout(this.#timer);
    const socket = this.#socket;
    this.#socket = null;
    this.welcomed = false;
    if (socket) {
      socket.onopen = null;
      socket.onmessage = null;
      socket.onclose = null;
      socket.close();
    }
    for (const {reject} of this.#requests.values()) reject(new TalkburstError(why));
    this.#requests.clear();
  }

  /**
   * @param {Problem} [why] What the user is told meanwhile.
   * @param {Loss} [loss]
   */
  #retryLater(why = problem('offline'), loss = 'abandoned') {
    if (this.#closed) return;
    this.#dropSocket(problem('offline'));
    // The jitter spreads a fleet that lost the server at the same instant.
    const jitter = 0.5 + Math.random() / 2;
    this.#timer = setTimeout(() => this.#retry(), this.#retryMs * jitter);
    this.#retryMs = Math.min(this.#retryMs * 2, lastRetryMs);
    this.#owner.lost(why, loss);
  }

  // Firefox holds back a socket by up to a minute once several have failed.
  // So after a failed handshake, plain requests find out when the server is back.
  // None is sent into a silent link: TCP would back off, and later uploads and downloads would wait behind it.
  async #retry() {
    const needsToken = this.#token?.value === '';
    if (!this.#handshakeFailed || !this.#plainRequestsWork || needsToken) {
      this.open();
      return;
    }
    this.#retryLater();
    // Over HTTPS, all plain requests share one HTTP/2 connection, which a change of network may have killed. A socket gets its own.
    const stalled = this.#url.protocol === 'https:' ? setTimeout(() => this.#openIfNeeded(), stalledMs) : 0;
    const serverIsUp = await this.#checkServer();
    clearTimeout(stalled);
    if (serverIsUp) this.#openIfNeeded();
  }

  /**
   * Reports whether the server would take a socket, and acts on a refusal.
   * Browsers hide the status of a refused handshake, but not of a plain request.
   */
  async #checkServer() {
    const token = this.#token?.value;
    const response = await this.fetch(this.#url, AbortSignal.timeout(requestMs)).catch(() => null);
    if (!response) return false;
    if (response.status === 204) this.#plainRequestsWork = true;
    const outdated = this.#token?.value !== token || !this.#neverOpened;
    if (outdated) return false;
    if (response.status === 403) {
      this.close(problem('origin'));
      return false;
    }
    if (response.status === 401) {
      this.#credentialRefused();
      return false;
    }
    // A proxy may answer anything while the server is up, so only its word that the server is down counts.
    return response.status < 500;
  }

  #credentialRefused() {
    const token = this.#token;
    if (!token) this.close(problem('signed-out'));
    else if (token.fresh) this.close({code: 'signed-out', text: withdrawn});
    else token.value = ''; // it ran out while the page was away, so the next retry gets another
  }
}

/**
 * Rejects if a request gets no answer. Its body may then take as long as it needs.
 * @param {Promise<Response>} response
 * @returns {Promise<Response>}
 */
function beginsInTime(response) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new TalkburstError(problem('no-answer'))), answerMs);
    response.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
