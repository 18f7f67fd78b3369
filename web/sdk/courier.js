import {TalkburstError} from './problems.js';

/** @import {Talkburst} from './client.js' */
/** @import {Link} from './link.js' */
/** @import {Take} from './take.js' */
/** @import {Problem} from './types.js' */

const firstRetryMs = 400;
const lastRetryMs = 10_000;
// An offer is only a few bytes, so it is soon repeated if the server says that the burst is not over.
const lastOfferRetryMs = 1000;
// An upload may take this long, and a millisecond more for each byte. That suits a link of 8 kbit/s.
const uploadMs = 10_000;
// After waiting this long for a pause in what the user hears, an upload goes ahead, unless the link is poor.
const patienceMs = 15_000;
// After any other failure, the take is offered again.
const finalRefusals = ['forbidden', 'bad-request', 'bad-take', 'bad-type', 'too-large', 'disk-full'];
// Why an upload was stopped, if nothing was wrong with it.
const gaveWay = Symbol('gave way');

/**
 * What a courier needs of its outbox.
 * @typedef {object} CourierOwner
 * @property {() => Take[]} waiting Those that may be offered, the most urgent first.
 * @property {(take: Take) => void} delivered The server has all that it wants of the take.
 * @property {(take: Take, why: Problem) => void} refused
 * @property {(take: Take) => void} changed
 */

/** Offers takes to the server, and uploads those that it wants. It sends one at a time, and gives way to live speech. */
export class Courier {
  #radio;
  #link;
  #owner;
  #busy = false;
  /** @type {{take: Take, abort: AbortController} | null} */
  #upload = null;
  #retryMs = firstRetryMs;
  #timer = 0;
  /** When the user last heard nobody, by performance.now(). */
  #quietAt = 0;
  #wasQuiet = true;
  #wasReady = false;

  /**
   * @param {Talkburst} radio
   * @param {Link} link
   * @param {CourierOwner} owner
   */
  constructor(radio, link, owner) {
    this.#radio = radio;
    this.#link = link;
    this.#owner = owner;
  }

  /** Call it after every change. */
  update() {
    const ready = this.#radio.state === 'ready';
    if (ready && !this.#wasReady) this.retryNow();
    this.#wasReady = ready;
    if (this.#wasQuiet) this.#quietAt = performance.now();
    this.#wasQuiet = ![...this.#radio.calls.values()].some((call) => call.talker);
    if (this.#upload && (!ready || this.#talking || this.#upload.take.over)) this.#upload.abort.abort(gaveWay);
    clearTimeout(this.#timer);
    if (this.#busy || !ready) return;

    const waiting = this.#owner.waiting();
    const next = waiting.find((take) => take.offerAt <= performance.now() && (!take.wanted || this.#mayUpload));
    if (next) this.#send(next);
    else if (waiting.length > 0) this.#timer = setTimeout(() => this.update(), firstRetryMs / 2);
  }

  /** Forgets the failures so far, as they were those of another socket, or of a link that was down. */
  retryNow() {
    this.#retryMs = firstRetryMs;
    for (const take of this.#owner.waiting()) take.offerAt = 0;
  }

  get #talking() {
    return [...this.#radio.calls.values()].some((call) => call.sending || call.key === 'queued');
  }

  get #mayUpload() {
    if (this.#talking) return false;
    if (this.#wasQuiet) return true;
    const poorLink = this.#radio.health.link !== null;
    return !poorLink && performance.now() - this.#quietAt > patienceMs;
  }

  /** @param {Take} take */
  async #send(take) {
    this.#busy = true;
    try {
      await this.#offerAndUpload(take);
      this.#retryMs = firstRetryMs;
    } catch (error) {
      if (error instanceof TalkburstError && finalRefusals.includes(error.code)) {
        this.#owner.refused(take, {code: error.code, text: error.message});
      } else if (error !== gaveWay) {
        take.offerAt = performance.now() + (take.wanted ? this.#retryMs : Math.min(this.#retryMs, lastOfferRetryMs));
        this.#retryMs = Math.min(2 * this.#retryMs, lastRetryMs);
      }
    }
    if (take.state === 'sending') take.state = 'waiting';
    this.#busy = false;
    this.#owner.changed(take);
  }

  /**
   * Every upload follows an offer. The answer shows that the link works, so no upload
   * waits in a dead connection, from which the user could not take it back.
   * @param {Take} take
   */
  async #offerAndUpload(take) {
    const {session, who, started, lengthMs, granted} = take.label;
    const offer = {session, who, started: new Date(started), lengthMs, delayed: !granted};
    const answer = await this.#link.request({type: 'take', ...offer});
    if (take.over) return; // the user has cancelled it
    take.label.delayed = answer.delayed; // a granted press becomes delayed speech if none of its sound arrived
    take.wanted = answer.wanted;
    if (take.wanted && !this.#mayUpload) return;
    if (take.wanted) await this.#post(take, offer);
    this.#owner.delivered(take);
  }

  /**
   * @param {Take} take
   * @param {object} offer
   */
  async #post(take, offer) {
    const url = this.#link.urlOf('takes');
    url.searchParams.set('take', JSON.stringify(offer));
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), uploadMs + (take.file?.length ?? 0));
    this.#upload = {take, abort};
    take.state = 'sending';
    take.tried = true;
    this.#owner.changed(take);
    try {
      const response = await this.#link.fetch(url, abort.signal, {type: 'audio/webm', body: take.file});
      if (response.status === 413) throw new TalkburstError({code: 'too-large', text: 'The speech is too large for the server, or for a proxy before it.'});
      const {error} = await response.json();
      if (!response.ok) throw new TalkburstError(error);
    } finally {
      clearTimeout(timer);
      this.#upload = null;
    }
  }
}
