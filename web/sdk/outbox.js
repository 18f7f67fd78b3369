import {Courier} from './courier.js';
import {isLinkProblem, problem} from './problems.js';
import {Recorder} from './recorder.js';
import {adoptTakes, leaveTake, removeTake, saveTake, wipeTakes} from './takestore.js';
import {maxTakeMs, Take} from './take.js';

/** @import {Call} from './call.js' */
/** @import {Talkburst} from './client.js' */
/** @import {Link} from './link.js' */
/** @import {SpeechClock} from './speechclock.js' */
/** @import {TakeOwner} from './take.js' */
/** @import {Outgoing, Problem} from './types.js' */

// How much delayed speech may wait. A press beyond that is refused.
const maxDelayed = 20;
const maxDelayedBytes = 4 << 20;
// How many copies of live bursts may wait. The oldest give way.
const maxCopies = 20;
const maxCopyBytes = 4 << 20;
// How many outcomes are listed.
const maxOutcomes = 20;
// How long a take may wait, from its start.
const recordedLifeMs = 24 * 3600_000;
const unrecordedLifeMs = 5 * 60_000;
// How long speech stays listed once it is delivered.
const deliveredMs = 30_000;
// The burst is over at the server by then, so the first offer need not be repeated.
const burstEndMs = 150;
// Most copies turn out not to be needed within this time, and so are never saved.
const saveCopyMs = 2000;
// How often a page looks whether another, which has speech of the same user's, has gone.
const adoptMs = 5000;

/** The speech that this page has yet to get to the server. */
export class Outbox {
  /** @internal */
  talkLimitMs = maxTakeMs;

  #radio;
  #clock;
  #changed;
  #server;
  #courier;
  #user = '';
  #closed = false;
  #adoptTimer = 0;
  /**
   * Oldest first.
   * @type {Take[]}
   */
  #takes = [];
  /** @type {Map<Take, number[]>} */
  #timers = new Map();
  /** @type {TakeOwner} */
  #takeOwner = {
    changed: (take) => this.#takeChanged(take),
    discard: (take, why) => this.#giveUp(take, why),
    warn: () => this.#radio.playTone('timeLimit'),
  };

  /**
   * @param {Talkburst} radio
   * @param {Link} link
   * @param {SpeechClock} clock
   * @param {() => void} changed
   */
  constructor(radio, link, clock, changed) {
    this.#radio = radio;
    this.#clock = clock;
    this.#changed = changed;
    this.#server = new URL('.', link.urlOf('')).href;
    this.#courier = new Courier(radio, link, {
      waiting: () => this.#waiting(),
      delivered: (take) => this.#delivered(take),
      refused: (take, why) => this.#giveUp(take, why),
      changed: () => changed(),
    });
  }

  /**
   * The delayed speech that waits, and what has lately become of it, oldest first.
   * @returns {Outgoing[]}
   */
  get all() {
    return this.#takes.filter((take) => take.label.delayed || take.state === 'failed').map((take) => {
      const {id, session, group, started, delayed} = take.label;
      return {
        id, session, group, delayed, time: new Date(started).toISOString(), seconds: take.lengthMs / 1000,
        state: take.held ? 'recording' : take.state, saved: take.saved === 'done', problem: take.problem,
      };
    });
  }

  /**
   * Deletes speech that waits, or takes an outcome off the list.
   * @param {string} id
   */
  cancel(id) {
    const take = this.#takes.find(({label}) => label.id === id);
    if (!take) return;
    if (take.tried && !take.over) this.#finish(take, 'failed', problem('cancelled-late'));
    else this.#remove(take);
  }

  /** Deletes all the speech that this browser holds for the user. Call it when they sign out of a page that uses tokens. */
  async clear() {
    for (const take of this.#takes) this.#remove(take);
    await wipeTakes(this.#server, this.#user);
  }

  /**
   * Call it when a socket is welcomed.
   * @param {number} talkLimitMs Or 0 for none.
   * @internal
   */
  welcomed(talkLimitMs) {
    this.talkLimitMs = Math.min(talkLimitMs || maxTakeMs, maxTakeMs);
    this.#courier.retryNow();
  }

  /**
   * Starts the take of a press. It gives null if the browser cannot record just now.
   * @param {Call} call
   * @internal
   */
  record({session, self}) {
    const {track} = this.#radio.microphone;
    if (!track || !Recorder.supported) return null;
    let recorder;
    try {
      recorder = new Recorder(track);
    } catch {
      return null; // live speech goes on without a copy
    }
    const take = new Take(this.#takeOwner, {
      id: crypto.randomUUID(), server: this.#server, user: this.#user, session: session.id, group: session.group ?? '',
      recorded: Boolean(session.recorded), who: self.id, started: this.#clock.now, lengthMs: 0, granted: false, delayed: false,
    });
    this.#add(take);
    take.record(recorder);
    return take;
  }

  /**
   * Returns a sentence on why a press in a call cannot become delayed speech, or '' if it can.
   * @param {Call} call
   * @param {Take | MediaStreamTrack | null} sound The press's take, or what it would be recorded from.
   * @internal
   */
  obstacle({session}, sound) {
    const listenOnly = session.announcement || this.#radio.groups.some((g) => g.id === session.group && g.listenOnly);
    const delayed = this.#takes.filter((other) => other.label.delayed && !other.over);
    if (listenOnly) return 'You may only listen in this call.';
    if (session.upstream) return 'Speech cannot be kept for a call that another server controls.';
    if (!Recorder.supported) return 'This browser cannot keep speech for later.';
    if (!sound) return 'Your microphone is not working, so nothing was kept.';
    if (delayed.length >= maxDelayed || bytesOf(delayed) >= maxDelayedBytes) return 'Too much speech is waiting already, so this was not kept.';
    return '';
  }

  /**
   * Whether a press in a call would become delayed speech, were it made now.
   * @param {Call} call
   * @internal
   */
  wouldKeep(call) {
    const {state, health, microphone} = this.#radio;
    if (state === 'ready') return false;
    if (health.link && !isLinkProblem(health.link.code)) return false;
    return this.obstacle(call, microphone.track) === '';
  }

  /**
   * Takes up what the user's earlier pages left, and deletes what another user's did. Call it whenever the server names the user.
   * @param {string} user
   * @internal
   */
  async belongTo(user) {
    if (this.#user && user !== this.#user) this.clear();
    this.#user = user;
    const {adopted, elsewhere} = await adoptTakes(this.#server, user);
    clearTimeout(this.#adoptTimer);
    if (elsewhere && !this.#closed) this.#adoptTimer = setTimeout(() => this.belongTo(this.#user), adoptMs);
    for (const {file, ...label} of adopted) {
      if (this.#closed || this.#user !== user) {
        leaveTake(label.id);
        continue;
      }
      const take = new Take(this.#takeOwner, label);
      take.file = file;
      take.saved = 'done';
      this.#add(take);
      this.#changed();
    }
  }

  /**
   * Call it after every change.
   * @internal
   */
  update() {
    for (const take of this.#takes) this.#expireIfOld(take); // timers stop while a device sleeps
    this.#courier.update();
  }

  /**
   * Saves what may be saved for the user's next page, and forgets the rest.
   * @param {Problem} why
   * @internal
   */
  close(why) {
    this.#closed = true;
    clearTimeout(this.#adoptTimer);
    if (why.code === 'signed-out') {
      this.clear();
      adoptTakes(this.#server, ''); // the page may never have learnt who its user is
      return;
    }
    for (const take of this.#takes) {
      take.stop();
      if (take.label.recorded) this.#takeChanged(take);
      else this.#giveUp(take, why);
    }
  }

  /** Delayed speech goes in the order in which it was spoken, and before any copy. */
  #waiting() {
    const first = this.#takes.find((take) => take.label.delayed && !take.over);
    const copies = this.#takes.filter((take) => !take.label.delayed);
    return [...first ? [first] : [], ...copies].filter((take) => take.complete);
  }

  /** @param {Take} take */
  #add(take) {
    this.#takes = [...this.#takes, take].sort((a, b) => a.label.started - b.label.started);
    this.#after(take, this.#lifeLeftMs(take), () => this.#expire(take));
  }

  /** @param {Take} take */
  #takeChanged(take) {
    if (take.complete && this.#closed) {
      this.#save(take);
      leaveTake(take.label.id);
      this.#release(take);
    } else if (take.complete && take.label.delayed) {
      this.#save(take);
    } else if (take.complete) {
      take.offerAt = performance.now() + burstEndMs;
      this.#after(take, saveCopyMs, () => this.#save(take));
      this.#limitCopies();
    }
    this.#changed();
  }

  /** @param {Take} take */
  async #save(take) {
    if (!take.label.recorded || !take.file || take.saved !== 'no') return;
    take.saved = 'begun';
    if (await saveTake({...take.label, file: take.file})) take.saved = 'done';
    this.#changed();
  }

  #limitCopies() {
    const copies = this.#takes.filter((take) => take.complete && !take.label.delayed);
    while (copies.length > maxCopies || bytesOf(copies) > maxCopyBytes) {
      this.#giveUp(copies[0], problem('outbox-full'));
      copies.shift();
    }
  }

  /** @param {Take} take */
  #lifeLeftMs({label}) {
    return label.started + (label.recorded ? recordedLifeMs : unrecordedLifeMs) - this.#clock.now;
  }

  /** @param {Take} take */
  #expireIfOld(take) {
    if (this.#lifeLeftMs(take) <= 0) this.#expire(take);
  }

  /** @param {Take} take */
  #expire(take) {
    this.#giveUp(take, problem(take.label.recorded ? 'expired' : 'expired-unrecorded'));
  }

  /** @param {Take} take */
  #delivered(take) {
    if (take.over) return;
    if (!take.label.delayed) {
      this.#remove(take);
      return;
    }
    this.#finish(take, 'delivered', null);
    this.#after(take, deliveredMs, () => this.#remove(take));
  }

  /**
   * The user is told, unless the take is a copy that may not be needed.
   * @param {Take} take
   * @param {Problem} [why]
   */
  #giveUp(take, why) {
    if (take.over) return;
    const matters = take.label.delayed || take.wanted;
    if (!why || !matters) {
      this.#remove(take);
      return;
    }
    this.#finish(take, 'failed', why);
    if (why.code !== 'closed') this.#radio.playTone('warning');
  }

  /**
   * Deletes a take's sound, and lists what has become of it.
   * @param {Take} take
   * @param {'delivered' | 'failed'} state
   * @param {Problem | null} why
   */
  #finish(take, state, why) {
    take.state = state;
    take.problem = why;
    take.stop();
    if (take.saved !== 'no') removeTake(take.label.id);
    take.saved = 'no';
    this.#release(take);
    take.onOver();
    const outcomes = this.#takes.filter((other) => other.over);
    if (outcomes.length > maxOutcomes) this.#takes = this.#takes.filter((other) => other !== outcomes[0]);
    this.#changed();
  }

  /** @param {Take} take */
  #remove(take) {
    this.#takes = this.#takes.filter((other) => other !== take);
    this.#finish(take, 'failed', null);
  }

  /**
   * Frees a take's memory and timers.
   * @param {Take} take
   */
  #release(take) {
    take.file = null;
    for (const timer of this.#timers.get(take) ?? []) clearTimeout(timer);
    this.#timers.delete(take);
  }

  /**
   * @param {Take} take
   * @param {number} ms
   * @param {() => void} action
   */
  #after(take, ms, action) {
    this.#timers.set(take, [...this.#timers.get(take) ?? [], setTimeout(action, ms)]);
  }
}

/** @param {Take[]} takes */
function bytesOf(takes) {
  return takes.reduce((bytes, {file}) => bytes + (file?.length ?? 0), 0);
}
