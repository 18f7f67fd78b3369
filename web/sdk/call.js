import {plainOutput} from './channel.js';
import {pressMs} from './floor.js';
import {isLinkProblem, problem} from './problems.js';
import {warningMs} from './take.js';

/** @import {Output} from './channel.js' */
/** @import {Link} from './link.js' */
/** @import {Outbox} from './outbox.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {Take} from './take.js' */
/** @import {FloorMessage, Identity, Problem, Session} from './types.js' */

// How long the microphone is still sent after a release: a little longer than the server listens.
const tailMs = 260;
// How long a take goes on after a release: as long as the server listens.
const takeTailMs = 200;
// An unanswered take that is shorter than this, with its tail, was only a tap.
const tapMs = 400;
// How many unanswered presses are remembered, in case their answer comes late.
const maxUnanswered = 20;

/**
 * What a call needs of its connection.
 * @typedef {object} CallOwner
 * @property {Link} link
 * @property {import('./floor.js').Floor} floor
 * @property {Speaker} speaker
 * @property {Outbox} outbox
 * @property {() => Problem | null} obstacle Why nobody can talk just now.
 * @property {() => boolean} microphoneLive
 * @property {() => void} changed
 * @property {() => void} outputChanged
 */

/** This user's place in one session, with their talk key. */
export class Call {
  /** @type {'up' | 'requesting' | 'queued' | 'talking'} */
  key = 'up';
  /** Place in the queue, from 1, while the key is 'queued'. */
  position = 0;
  /**
   * Who else has the floor.
   * @type {{name: string, address: string} | null}
   */
  talker = null;
  /**
   * Why the latest press was refused or cut short.
   * @type {Problem | null}
   */
  refusal = null;

  /**
   * @type {Output}
   * @internal
   */
  output = plainOutput;

  #owner;
  /** Whether the latest tone of this press said that the user can be heard. Null until there is one. */
  #permitted = /** @type {boolean | null} */ (null);
  /**
   * The inputs that are held down.
   * @type {Set<unknown>}
   */
  #holders = new Set();
  /** The number of the latest press, which the server repeats in its answers. */
  #press = 0;
  /** Whether the last word is still being sent after a release. */
  #tail = false;
  #timer = 0;
  #ended = false;
  /**
   * What is recorded of the latest press.
   * @type {Take | null}
   */
  #take = null;
  /**
   * The presses that the server has not answered, by number. An answer may come after the key is up.
   * @type {Map<number, {take: Take | null, timer: number}>}
   */
  #unanswered = new Map();

  /**
   * @param {CallOwner} owner
   * @param {Session} session
   * @param {Identity} self How the others know this user.
   * @param {number} slot
   */
  constructor(owner, session, self, slot) {
    this.#owner = owner;
    /** @internal */
    this.slot = slot;
    this.session = session;
    this.self = self;
  }

  /** Whether a press with no link is being recorded, to be sent later. Nobody hears it now, so the key reads 'up'. */
  get keeping() {
    return Boolean(this.#take?.held && this.#take.label.delayed);
  }

  /** How loud the talker is, from 0 to 1, whatever the volume. */
  get level() {
    return this.talker ? this.#owner.speaker.level(this.slot) : 0;
  }

  /**
   * Sets how the call is played. What is left out goes back to its default.
   * @param {Partial<Output>} output
   */
  setOutput(output) {
    const next = {...plainOutput, ...output};
    if (this.#ended || JSON.stringify(next) === JSON.stringify(this.output)) return;
    this.output = next;
    this.#owner.outputChanged();
  }

  /**
   * Asks for the floor. The key stays down until every holder has released it.
   * @param {unknown} [holder] Any value that tells this input from others.
   */
  press(holder) {
    if (this.#ended) return;
    this.#holders.add(holder);
    if (this.key !== 'up' || this.keeping) return;
    const obstacle = this.#owner.obstacle();
    if (obstacle && !isLinkProblem(obstacle.code)) {
      this.#refuse(obstacle);
      return;
    }
    this.refusal = null;
    const press = this.#owner.floor.nextPress();
    this.#press = press;
    if (obstacle) {
      this.#keep(this.#record(), obstacle);
      return;
    }
    this.#send('press', {press});
    this.#enter('requesting');
    // The take starts last, so that it delays neither the press nor the live sound.
    const timer = setTimeout(() => this.#giveUpOnAnswer(press, problem('no-answer')), pressMs);
    this.#unanswered.set(press, {take: this.#record(), timer});
    if (this.#unanswered.size > maxUnanswered) this.#answered(Math.min(...this.#unanswered.keys()))?.discard();
  }

  /** @param {unknown} [holder] As given to press. */
  release(holder) {
    if (!this.#holders.has(holder)) return;
    this.#holders.delete(holder);
    if (this.#holders.size > 0) return;
    this.#take?.stop(takeTailMs);
    if (this.key === 'up') {
      this.#owner.changed(); // the press had no link
      return;
    }
    this.#send('release');
    const spoke = this.key !== 'queued';
    this.#enter('up', {tail: spoke, timeoutMs: tailMs, onTimeout: () => this.#enter('up')});
  }

  /**
   * Tells the user that an input did not ask for the floor.
   * @param {Problem} why
   */
  refuse(why) {
    if (this.key === 'up' && !this.#tail && !this.keeping) this.#refuse(why);
  }

  /** Leaves the call. For a dispatcher, or the caller of a private call, that ends it. */
  async leave() {
    await this.#owner.link.request({type: 'leave', session: this.session.id});
  }

  /** Cuts off whoever is talking. */
  async takeFloor() {
    await this.#owner.link.request({type: 'take-floor', session: this.session.id});
  }

  /** Plays the alert tone to the call. It settles when the tone is over. */
  async alert() {
    await this.#owner.link.request({type: 'alert', session: this.session.id});
  }

  /**
   * Whether the microphone must be sent.
   * @internal
   */
  get sending() {
    return this.key === 'requesting' || this.key === 'talking' || this.#tail;
  }

  /**
   * Ends a press against the user's will. They must press again to talk.
   * A press that has had no answer is not ended by the loss of the link: its speech is kept.
   * @param {Problem | null} why
   * @internal
   */
  interrupt(why) {
    const linkLost = why !== null && isLinkProblem(why.code);
    if (this.keeping && !linkLost) this.#refuse(why);
    if (this.key === 'up') return;
    if (this.key === 'requesting' && linkLost) {
      this.#giveUpOnAnswer(this.#press, why);
      return;
    }
    this.#answered(this.#press)?.discard();
    this.#send('release');
    this.#refuse(why);
  }

  /**
   * @param {Problem | null} fault Why the microphone cannot be used.
   * @internal
   */
  microphoneChanged(fault) {
    if (fault) this.interrupt(fault);
    else this.#soundPermit();
    if (this.refusal?.code.startsWith('microphone')) this.refusal = fault;
  }

  /** The permit tone means that the floor is granted and the microphone is live. A talker is told when that changes. */
  #soundPermit() {
    const live = this.#owner.microphoneLive();
    if (this.key !== 'talking' || live === this.#permitted) return;
    this.#permitted = live;
    this.#owner.speaker.tone(live ? 'permit' : 'deny');
  }

  /**
   * A key that is held with no link goes on recording, as its user learns of the end only now.
   * @internal
   */
  end() {
    this.#ended = true;
    if (this.key === 'requesting') this.#answered(this.#press)?.discard();
    if (!this.keeping) {
      this.#holders.clear();
      this.#take?.stop();
    }
    this.talker = null;
    this.#enter('up');
  }

  /**
   * @param {FloorMessage} message
   * @internal
   */
  receive(message) {
    switch (message.type) {
      case 'idle':
        this.#floorMoved(null);
        break;
      case 'taken':
        this.#floorMoved({name: message.name, address: message.address});
        break;
      case 'granted':
        this.talker = null;
        this.#takeGranted(message.press);
        if (this.#isHeld(message.press)) this.#granted(message.limitSeconds);
        break;
      case 'queued':
        if (!this.#unanswered.get(message.press)?.take?.label.delayed) this.#answered(message.press)?.discard();
        if (this.#isHeld(message.press)) this.#queued(message.position);
        break;
      case 'revoke':
        this.#revoked(message.press, message.error);
        break;
      case 'deny':
        this.#denied(message.press, message.error);
    }
  }

  /**
   * An answer that later news has overtaken moves no key. It still decides whether its press's speech is sent later.
   * @param {import('./types.js').Answer} answer
   * @internal
   */
  receiveOvertaken(answer) {
    if (answer.type === 'granted' || answer.type === 'revoke') this.#takeGranted(answer.press);
    else if (answer.type === 'deny' && !isLinkProblem(answer.error.code)) this.#answered(answer.press)?.discard(answer.error);
  }

  /**
   * @param {number} press
   * @param {Problem} why
   */
  #denied(press, why) {
    if (isLinkProblem(why.code) && this.#unanswered.has(press)) {
      this.#giveUpOnAnswer(press, why); // the server has the socket, but no media path
      return;
    }
    this.#answered(press)?.discard(why);
    if (press !== this.#press) return;
    this.#take?.discard(why);
    // Even after a quick tap, the user must learn that nobody heard it.
    this.#refuse(why);
  }

  /**
   * @param {number} press
   * @param {Problem} why
   */
  #revoked(press, why) {
    this.#takeGranted(press);
    if (press !== this.#press) return;
    // A press that is being kept sends no sound. A Revoke that only says so does not end it.
    if (this.keeping && (isLinkProblem(why.code) || why.code === 'no-sound')) return;
    if (this.keeping || this.#isHeld(press)) this.#refuse(why);
    else this.#take?.stop();
  }

  #record() {
    this.#take?.stop();
    this.#take = this.#owner.outbox.record(this);
    return this.#take;
  }

  /**
   * Stops waiting for the answer to a press, and returns its take if it was waiting.
   * @param {number} press
   */
  #answered(press) {
    const waiting = this.#unanswered.get(press);
    clearTimeout(waiting?.timer);
    this.#unanswered.delete(press);
    return waiting?.take;
  }

  /**
   * A grant that comes after the page has given up changes nothing, as nobody has heard that speech.
   * @param {number} press
   */
  #takeGranted(press) {
    const take = this.#answered(press);
    if (take && !take.label.delayed) take.granted();
  }

  /**
   * Makes an unanswered press into delayed speech. It stays among the unanswered, as a Deny may yet come.
   * @param {number} press
   * @param {Problem} why
   */
  #giveUpOnAnswer(press, why) {
    const waiting = this.#unanswered.get(press);
    if (!waiting || waiting.take?.label.delayed) return;
    const {take, timer} = waiting;
    clearTimeout(timer);
    if (this.#isHeld(press)) {
      this.#send('release');
      this.#keep(take, why);
    } else if (take && take.lengthMs >= tapMs) {
      this.#keep(take, why);
    } else {
      this.#answered(press)?.discard();
      if (why.code !== 'no-answer' && press === this.#press) this.#refuse(why);
    }
  }

  /**
   * Keeps a press as delayed speech, or else refuses it.
   * @param {Take | null} take
   * @param {Problem} why What is wrong with the link.
   */
  #keep(take, why) {
    const {outbox, speaker} = this.#owner;
    const latest = take === this.#take;
    const obstacle = outbox.obstacle(this, take);
    if (obstacle || !take) {
      take?.discard();
      if (latest) this.#refuse({code: why.code, text: `Nobody heard you, as the server cannot be reached. ${obstacle}`});
      return;
    }
    take.onCutShort = (cause) => this.#refuse(cause);
    take.onOver = () => {
      if (take === this.#take && this.refusal?.code.startsWith('kept')) this.refusal = null;
    };
    take.keep(outbox.talkLimitMs);
    speaker.tone('kept');
    if (!latest) return;
    this.refusal = problem('kept');
    this.#enter('up');
  }

  /** @param {number} press */
  #isHeld(press) {
    return press === this.#press && this.key !== 'up';
  }

  /** @param {Call['talker']} talker */
  #floorMoved(talker) {
    this.talker = talker;
    if (talker && this.refusal?.code === 'alone') this.refusal = null;
    if (this.#tail) this.#enter('up'); // sooner than a hidden tab's timer
  }

  /** @param {number} limitSeconds */
  #granted(limitSeconds) {
    if (this.key === 'talking') return;
    const fromQueue = this.key === 'queued';
    const warnMs = limitSeconds * 1000 - warningMs;
    this.#enter('talking', {timeoutMs: warnMs, onTimeout: () => this.#owner.speaker.tone('timeLimit')});
    this.#permitted = null;
    this.#soundPermit();
    if (fromQueue) this.#record()?.granted();
  }

  /** @param {number} position */
  #queued(position) {
    if (this.key !== 'queued') this.#owner.speaker.tone('queued');
    this.position = position;
    this.#enter('queued');
  }

  /** @param {Problem | null} why */
  #refuse(why) {
    this.#holders.clear();
    this.#take?.stop();
    this.refusal = why;
    if (why) this.#owner.speaker.tone('deny');
    this.#enter('up');
  }

  /**
   * Enters a state. The last state's timer is cancelled.
   * @param {Call['key']} key
   * @param {{tail?: boolean, timeoutMs?: number, onTimeout?: () => void}} [options]
   */
  #enter(key, {tail = false, timeoutMs = 0, onTimeout} = {}) {
    clearTimeout(this.#timer);
    if (onTimeout && timeoutMs > 0) this.#timer = setTimeout(onTimeout, timeoutMs);
    this.key = key;
    this.#tail = tail;
    this.#owner.changed();
  }

  /**
   * @param {string} type
   * @param {object} [fields]
   */
  #send(type, fields) {
    this.#owner.floor.send({type, session: this.session.id, ...fields});
  }
}
