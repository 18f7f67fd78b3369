import {problem} from './problems.js';

/** @import {Talkburst} from './client.js' */
/** @import {Health} from './health.js' */
/** @import {Link} from './link.js' */
/** @import {Peer} from './peer.js' */

// How overdue a probe is when the link is weak. By then the server has tried the data channel too.
const weakMs = 1000;
// How overdue it is when the link is lost. A page in a call rides out a gap of 4 s.
const lostMs = 2500;
const lostInCallMs = 4500;
// A socket that has closed may mean that the server has gone, so the data channel must soon show otherwise.
const lostWithoutSocketMs = 3000;
// A page in no call is of no use without a socket. One in a call goes on, and warns its user.
const socketlessMs = 2500;
const socketlessInCallMs = 5000;
// While a key is held, the server probes several times a second. The key outlasts a gap of 3 s.
const keyWeakMs = 1100;
const keyLostMs = 3800;

/** Watches a ready page for the server's silence, on the socket and the data channel together. */
export class Watch {
  /** Whether the server says that the link is weak. It sees gaps that affect only the way there. */
  weakForServer = false;

  #radio;
  #link;
  #peer;
  #health;
  #owner;
  // By the clock, which goes on while a device sleeps.
  #heardAt = 0;
  #closedAt = 0;
  #socketLostAt = 0;
  #silent = false;
  #timer = 0;

  /**
   * @param {Talkburst} radio
   * @param {Link} link
   * @param {Peer} peer
   * @param {Health} health
   * @param {{changed: () => void, lost: () => void}} owner
   */
  constructor(radio, link, peer, health, owner) {
    this.#radio = radio;
    this.#link = link;
    this.#peer = peer;
    this.#health = health;
    this.#owner = owner;
  }

  /** Call it for each message from the server. */
  heard() {
    const isBack = this.#silent;
    this.#heardAt = Date.now();
    this.#closedAt = 0;
    this.#silent = false;
    if (isBack) this.#link.hurry();
    this.#review();
  }

  /**
   * Call it when the socket has gone, and the calls go on.
   * @param {boolean} closed It was not the page that gave it up.
   */
  socketLost(closed) {
    if (closed && !this.#silent) this.#closedAt ||= Date.now();
    this.#review();
  }

  /** Follows a change of the page's state or keys. */
  update() {
    clearTimeout(this.#timer);
    const ready = this.#radio.state === 'ready';
    this.#socketLostAt = ready && !this.#link.welcomed ? this.#socketLostAt || Date.now() : 0;
    this.#health.linkTrouble = ready ? this.#trouble() : null;
    if (!ready) return;
    const {weakAt, keyLostAt, lostAt, socketlessAt} = this.#deadlines();
    const next = Math.min(this.#silent ? Infinity : weakAt, keyLostAt, lostAt, socketlessAt > Date.now() ? socketlessAt : Infinity);
    this.#timer = setTimeout(() => this.#expire(), next - Date.now());
  }

  #trouble() {
    if (!this.#silent && Date.now() >= this.#deadlines().socketlessAt) return 'no-socket';
    return this.#silent || this.weakForServer || this.#socketLostAt ? 'link-weak' : null;
  }

  #review() {
    const before = this.#health.linkTrouble;
    this.update();
    if (this.#health.linkTrouble === before) return;
    if (this.#health.linkTrouble === 'no-socket') this.#radio.playTone('warning');
    this.#owner.changed();
  }

  #talking() {
    return this.#peer.carriesDatagrams ? [...this.#radio.calls.values()].filter((call) => call.key === 'talking') : [];
  }

  #deadlines() {
    const dueAt = this.#heardAt + this.#link.probeMs;
    const keyed = this.#talking().length > 0;
    const inCall = this.#radio.calls.size > 0;
    const socketlessAt = (this.#socketLostAt || Infinity) + (inCall ? socketlessInCallMs : socketlessMs);
    const lostAt = inCall ? dueAt + lostInCallMs : Math.min(dueAt + lostMs, socketlessAt);
    return {
      socketlessAt,
      weakAt: keyed ? this.#heardAt + keyWeakMs + this.#peer.repeatMs : dueAt + weakMs,
      keyLostAt: keyed ? this.#heardAt + keyLostMs : Infinity,
      lostAt: this.#closedAt ? Math.min(lostAt, this.#closedAt + lostWithoutSocketMs) : lostAt,
    };
  }

  #expire() {
    const now = Date.now();
    const {weakAt, keyLostAt, lostAt} = this.#deadlines();
    if (now >= weakAt) this.#silent = true;
    if (now >= lostAt) {
      this.#owner.lost();
      if (this.#link.welcomed) this.#link.reconnect(); // only a new socket is told that the page is reachable
    } else if (now >= keyLostAt) {
      for (const call of this.#talking()) call.interrupt(problem('link-gap'));
    }
    this.#review();
  }
}
