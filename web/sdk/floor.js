/** @import {Talkburst} from './client.js' */
/** @import {Link} from './link.js' */
/** @import {Peer} from './peer.js' */
/** @import {Answer, Message} from './types.js' */

// The first repeats come as often as the server advises. The others outlast a gap.
const quickRepeats = 8;
const slowMs = 250;
// How long a press waits for its answer. After this long, the server would find no speech for it.
export const pressMs = 3000;
// Three for each call that a page can be in, and as many again for calls that have ended.
const maxSubjects = 200;

/**
 * The latest press in one call, until the server has confirmed its release.
 * @typedef {object} Key
 * @property {number} press
 * @property {number} downAt
 * @property {boolean} answered
 * @property {boolean} released
 * @property {number} repeats Since it last went down or up.
 * @property {number} timer
 */

/**
 * Carries the floor's messages. Each goes once on the socket, which is sure, and again and again on the
 * data channel, which is prompt on a lossy link. Numbers tell a copy, or an overtaken message, from news.
 */
export class Floor {
  #radio;
  #link;
  #peer;
  /**
   * By session.
   * @type {Map<string, Key>}
   */
  #keys = new Map();
  /**
   * The number of the latest message on each subject, oldest first.
   * @type {Map<string, number>}
   */
  #seen = new Map();
  #lastPress = 0;

  /**
   * @param {Talkburst} radio
   * @param {Link} link
   * @param {Peer} peer
   */
  constructor(radio, link, peer) {
    this.#radio = radio;
    this.#link = link;
    this.#peer = peer;
  }

  /** Presses are numbered across calls, so that a late copy of one never passes for a press in a call that is joined again. */
  nextPress() {
    return ++this.#lastPress;
  }

  /** @param {{type: string, session: string, press?: number}} message A press, or the release of the latest. */
  send({type, session, press = 0}) {
    if (type === 'press') {
      this.#forget(session);
      this.#keys.set(session, {press, downAt: performance.now(), answered: false, released: false, repeats: 0, timer: 0});
    }
    const key = this.#keys.get(session);
    if (!key) return;
    key.released = type === 'release';
    key.repeats = 0;
    this.#link.send({type, session, press: key.press});
    this.#repeat(session, key);
  }

  /** Gives a new socket what the last one may have lost. */
  resend() {
    for (const [session, key] of this.#keys) {
      if (awaitsAnswer(key)) this.#link.send({type: 'press', session, press: key.press});
      if (key.released) this.#link.send({type: 'release', session, press: key.press});
    }
  }

  /** Call it when the media path is closed. The server then ends every press, and may number its messages anew. */
  reset() {
    for (const session of this.#keys.keys()) this.#forget(session);
    this.#seen.clear();
  }

  /**
   * Takes note of any message from the server, and reports whether it should be acted on.
   * @param {Message & {seq?: number}} message
   */
  isNews(message) {
    const {seq = 0} = message;
    switch (message.type) {
      case 'link':
      case 'reachable':
        return this.#advance(seq, [message.type]);
      case 'connect':
        return this.#advance(seq, [`call ${message.session.id}`]);
      case 'disconnect':
        if (!this.#advance(seq, [`call ${message.session.id}`])) return false;
        this.#forget(message.session.id);
        return true;
      case 'taken':
      case 'idle':
        return this.#advanceIn(message.session, seq, ['floor']);
      case 'granted':
        return this.#takeAnswer(message, seq, ['answer', 'floor']); // it also says that nobody else is talking
      case 'queued':
      case 'deny':
      case 'revoke':
        return this.#takeAnswer(message, seq, ['answer']);
      case 'released':
        if (this.#keys.get(message.session)?.press === message.press) this.#forget(message.session);
        return false;
    }
    return true;
  }

  /**
   * A datagram may overtake the 'connect' of its call. It then counts as unseen, so that the socket's copy is taken.
   * @param {string} session
   * @param {number} seq
   * @param {string[]} subjects
   */
  #advanceIn(session, seq, subjects) {
    return this.#radio.calls.has(session) && this.#advance(seq, subjects.map((subject) => `${subject} ${session}`));
  }

  /**
   * Reports whether a message is later than all that have come on its subjects.
   * @param {number} seq 0 for one that has no number.
   * @param {string[]} subjects
   */
  #advance(seq, subjects) {
    if (!seq) return true;
    if (subjects.some((subject) => seq <= (this.#seen.get(subject) ?? 0))) return false;
    for (const subject of subjects) {
      this.#seen.delete(subject);
      this.#seen.set(subject, seq);
    }
    if (this.#seen.size > maxSubjects) this.#seen = new Map([...this.#seen].slice(-maxSubjects));
    return true;
  }

  /**
   * @param {Answer} answer
   * @param {number} seq
   * @param {string[]} subjects
   */
  #takeAnswer(answer, seq, subjects) {
    const {session, press} = answer;
    const key = this.#keys.get(session);
    if (key?.press === press && !key.answered) {
      key.answered = true;
      key.repeats = 0;
      this.#repeat(session, key);
    }
    const isNews = this.#advanceIn(session, seq, subjects);
    if (!isNews) this.#radio.calls.get(session)?.receiveOvertaken(answer);
    return isNews;
  }

  /**
   * A release waits for the answer to its press, or it could overtake that, and a short burst would be lost.
   * @param {string} session
   * @param {Key} key
   */
  #repeat(session, key) {
    clearTimeout(key.timer);
    const {press} = key;
    if (awaitsAnswer(key)) this.#peer.send({type: 'press', session, press, ageMs: Math.round(performance.now() - key.downAt)});
    else if (key.released) this.#peer.send({type: 'release', session, press});
    else return;
    if (!this.#peer.carriesDatagrams) return;
    key.repeats++;
    const waitMs = Math.max(this.#peer.repeatMs, key.repeats <= quickRepeats ? 0 : slowMs);
    key.timer = setTimeout(() => this.#repeat(session, key), waitMs);
  }

  /** @param {string} session */
  #forget(session) {
    clearTimeout(this.#keys.get(session)?.timer);
    this.#keys.delete(session);
  }
}

/** @param {Key} key */
function awaitsAnswer({answered, downAt}) {
  return !answered && performance.now() - downAt < pressMs;
}
