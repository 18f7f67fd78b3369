import {Activity} from './activity.js';
import {Advisories} from './advisories.js';
import {Commands} from './commands.js';
import {Emergencies} from './emergencies.js';
import {Floor} from './floor.js';
import {Health} from './health.js';
import {Inbox} from './inbox.js';
import {Link} from './link.js';
import {Microphone} from './microphone.js';
import {Gaps} from './missed.js';
import {Mixer} from './mixer.js';
import {Outbox} from './outbox.js';
import {bindPedal} from './pedal.js';
import {Peer} from './peer.js';
import {problem} from './problems.js';
import {Readiness} from './readiness.js';
import {Reporter} from './reporter.js';
import {handOverAtReload} from './resume.js';
import {route} from './routing.js';
import {Sessions} from './sessions.js';
import {Speaker} from './speaker.js';
import {SpeechClock} from './speechclock.js';
import {WakeLock} from './wakelock.js';
import {Watch} from './watch.js';

/** @import {Call} from './call.js' */
/** @import {Contact, Destination, Ending, Group, Invitation, Message, Missed, Presence, Problem, Roster} from './types.js' */

/**
 * @typedef {object} Options
 * @property {string | URL} [server] Where Talkburst is; by default, where this file came from.
 * @property {boolean} [dispatcher] This page is a console: it may hold the dispatcher's role, and sees rosters.
 * @property {import('./token.js').TokenSource} [token] Gives a token from POST /api/v1/tokens, in place of a sign-in. It is asked again whenever a new one is needed.
 * @property {string} [as] Which user to be, if the browser is signed in as several.
 */

/**
 * A connection to a Talkburst server. It reconnects by itself until closed.
 *
 * Events: 'change' after any change of the fields below; 'call' with a Call,
 * 'invitation' with an Invitation, 'ended' with an Ending, 'text' with a Text,
 * 'tone' with a tone's name and 'missed' with a Missed as their detail; 'activity' when
 * a console's log has grown, and 'contacts-changed' when it should ask for its contacts again.
 */
export class Talkburst extends Commands {
  /** @type {'connecting' | 'ready' | 'interrupted' | 'closed'} */
  state = 'connecting';
  /** @type {Contact | null} */
  user = null;
  role = '';
  /** @type {Group[]} */
  groups = [];
  /**
   * The calls this page is in, by session.
   * @type {Map<string, Call>}
   */
  calls = new Map();
  /**
   * Who is in the sessions this user may see into, by session.
   * @type {Map<string, Roster>}
   */
  rosters = new Map();
  /**
   * Calls waiting for accept or decline, by session.
   * @type {Map<string, Invitation>}
   */
  invitations = new Map();
  /**
   * The running calls that the user is or was in, but this page is not, by session.
   * The cause is 'elsewhere' for a call that is on another of their devices.
   * @type {Map<string, Ending>}
   */
  absences = new Map();
  /**
   * For a console: the units who are not offline, by id.
   * @type {Map<string, Presence>}
   */
  presence = new Map();
  /** Set this to take part in later group calls under an alias, and to show as offline. */
  anonymous = false;
  /** Set this to let calls ring. Dispatch calls, incidents and announcements are always answered at once. */
  manualAnswer = false;

  #dispatcher;
  #closing = new AbortController();
  #speaker = new Speaker(() => this.#changed(), (tone) => this.#emit('tone', tone), this.#closing.signal);
  microphone = new Microphone(this.#speaker, () => this.#microphoneChanged(), this.#closing.signal);
  #peer = new Peer(this.microphone, this.#speaker, (message) => this.#receiveDatagram(message));
  #wakeLock = new WakeLock(() => this.#changed(), this.#closing.signal);
  #health = new Health({microphone: this.microphone, speaker: this.#speaker, wakeLock: this.#wakeLock, peer: this.#peer});
  #mixer;
  #link;
  #floor;
  #watch;
  #gaps;
  #readiness;
  #reporter;
  #sessions;
  #advisories = new Advisories();
  /** The key with which a new socket takes up the last one's calls. */
  #resumeKey;
  /** The server's time, less performance.now(). */
  #clockOffset = Date.now() - performance.now();
  #speechClock = new SpeechClock();
  #changePending = false;

  /** @param {Options} [options] */
  constructor({server = new URL('..', import.meta.url), dispatcher = false, token, as = ''} = {}) {
    super();
    const url = socketURL(server, as);
    const {signal} = this.#closing;
    const changed = () => this.#changed();
    this.#dispatcher = dispatcher;

    const storageName = `${dispatcher ? 'console' : 'member'}:${url}`;
    const handover = handOverAtReload(storageName, () => ({key: this.#resumeKey, since: this.#gaps.since}), signal);
    this.#resumeKey = handover.key ?? '';
    this.#mixer = new Mixer(this, this.#speaker, dispatcher, (missed) => queueMicrotask(() => this.#emit('missed', missed)));
    this.#link = new Link(url, {
      hello: () => this.#hello(),
      heard: () => this.#watch.heard(),
      receive: (message) => this.#receive(message),
      userChanged: () => this.#leaveAsOldUser(),
      lost: (why, loss) => this.#lost(why, loss),
      isReady: () => this.state === 'ready',
      closed: (why) => this.#closed(why),
    }, token);
    this.#gaps = new Gaps(this, this.#link, handover.since ?? 0, (missed) => this.#warnOfMissed(missed));
    this.outbox = new Outbox(this, this.#link, this.#speechClock, changed);
    this.inbox = new Inbox(this, this.#link, this.#speaker, this.#speechClock, changed);
    this.#floor = new Floor(this, this.#link, this.#peer);
    this.#watch = new Watch(this, this.#link, this.#peer, this.#health, {changed, lost: () => this.#cutOff(problem('offline'))});
    this.#readiness = new Readiness(this, this.#health, dispatcher, changed);
    this.#reporter = new Reporter(this, this.#link, this.#health, changed);
    this.#sessions = new Sessions(this, {
      link: this.#link,
      floor: this.#floor,
      speaker: this.#speaker,
      outbox: this.outbox,
      obstacle: () => this.#obstacle(),
      microphoneLive: () => this.microphone.live,
      changed,
      outputChanged: () => this.#outputChanged(),
    }, (type, detail) => this.#emit(type, detail));
    this.activity = new Activity(this.#link, this.#speaker, changed);
    this.emergencies = new Emergencies(this, this.#link, dispatcher, changed);

    if (!window.RTCPeerConnection) {
      this.#link.close(problem('unsupported'));
      return;
    }
    window.addEventListener('online', () => this.#link.reconnect(), {signal});
    document.addEventListener('visibilitychange', () => this.#link.reconnectIfSlept(), {signal});
    this.#link.open();
    this.microphone.retry();
  }

  /** Whether sound can play. */
  get hearing() {
    const {fault} = this.#speaker;
    return fault === null || fault === 'output-substitute';
  }

  /** What is wrong with the link, the output, the microphone, the pedal and the wake lock. */
  get health() {
    return this.#health.report;
  }

  /** Whether this page runs a dispatch call, which ends for everyone if the page goes. */
  get dispatching() {
    if (!this.#dispatcher) return false;
    return [...this.calls.values()].some(({session, self}) => {
      if (session.kind !== 'dispatch') return false;
      const row = this.rosters.get(session.id)?.participants.get(self.id);
      if (row) return row.dispatcher;
      // There is no roster while the connection is down, so the user's right decides.
      return this.groups.some((group) => group.id === session.group && group.dispatcher);
    });
  }

  /**
   * What is in the user's way, worst first, each with what to do about it.
   * @returns {Problem[]}
   */
  get problems() {
    const all = this.state === 'closed' ? [this.#health.linkDown] : [...Object.values(this.health), ...this.#advisories.all];
    return all.filter((p) => p !== null);
  }

  /** The time by the server's clock, which the log goes by. This device's may be wrong. */
  now() {
    return new Date(this.#clockOffset + performance.now());
  }

  /**
   * Changes how the page plays what it hears. What is left out stays as it is.
   * @param {Partial<import('./mixer.js').Sound>} sound
   */
  setSound(sound) {
    Object.assign(this.#mixer.sound, sound);
    this.#outputChanged();
  }

  /** @param {import('./speaker.js').Tone} name */
  playTone(name) {
    this.#speaker.tone(name);
  }

  /**
   * Keeps the screen on, and counts it as a problem if the browser does not.
   * @param {boolean} wanted
   */
  keepAwake(wanted) {
    this.#wakeLock.want(wanted);
  }

  /**
   * Binds a pedal as bindPedal does, and counts it as a problem while the pedal cannot work.
   * @param {import('./pedal.js').Pedal} pedal
   * @param {() => import('./inputs.js').TalkTarget | null | undefined} target
   * @returns {() => void} Undoes it.
   */
  usePedal(pedal, target) {
    return bindPedal(pedal, target, (fault) => {
      this.#health.pedalFault = fault;
      this.#changed();
    });
  }

  /** Connects again, with the browser's newest sign-in. The calls go on. */
  reconnect() {
    this.#link.reconnect();
  }

  /**
   * @param {string} token
   * @internal
   */
  userOf(token) {
    return this.#link.userOf(token);
  }

  /** Measures the media path. It gives null if there is none. */
  quality() {
    return this.#peer.quality();
  }

  /**
   * @param {{type: string} & Record<string, unknown>} message
   * @protected
   * @override
   */
  request(message) {
    return this.#link.request(message);
  }

  /**
   * Starts or joins a call. If others must be invited, it settles when the first answers.
   * @param {Destination} destination
   * @param {AbortSignal} [signal] Gives up while it rings.
   * @returns {Promise<Call>}
   */
  async call(destination, signal) {
    return this.#sessions.call(destination, signal);
  }

  /** @param {string} session Of one of the invitations. */
  async accept(session) {
    await this.#sessions.accept(session);
  }

  /** @param {string} session Of one of the invitations. */
  async decline(session) {
    await this.#sessions.decline(session);
  }

  /**
   * Leaves every call, and frees the connection and the microphone. The calls that it
   * dispatches end. The user still belongs in the others, and has them again on their next connection.
   */
  close() {
    this.#link.send({type: 'bye'});
    this.#link.close({code: 'closed', text: 'The connection was closed.'});
  }

  #hello() {
    const {since} = this.#gaps;
    this.#speechClock.asked();
    return {
      dispatcher: this.#dispatcher,
      resume: this.#resumeKey,
      rejoin: true,
      datagrams: true,
      peer: this.#peer.id,
      since: since ? new Date(since) : undefined,
      ...this.#reporter.fields,
    };
  }

  /** @param {Message} message */
  #receiveDatagram(message) {
    this.#watch.heard();
    this.#readiness.resume();
    if (message.type === 'probe') this.#gaps.noteMessage(this.#link.silenceMs);
    if ('seq' in message) this.#peer.send({type: 'got', seq: message.seq});
    // With no socket and no call, the page could take no call, and must not seem reachable.
    if (message.type !== 'probe') this.#receive(message);
    else if (this.state === 'ready' || this.calls.size > 0 || this.#link.welcomed) this.#peer.send({type: 'alive', hearing: this.hearing});
  }

  /** @param {Message} message */
  #receive(message) {
    if (!this.#floor.isNews(message)) return;
    route(message, {
      radio: this,
      advisories: this.#advisories,
      gaps: this.#gaps,
      link: this.#link,
      peer: this.#peer,
      readiness: this.#readiness,
      reporter: this.#reporter,
      sessions: this.#sessions,
      watch: this.#watch,
      welcomed: (welcome) => this.#welcomed(welcome),
      missed: (missed) => this.#warnOfMissed(missed),
      emit: (type, detail) => this.#emit(type, detail),
      changed: () => this.#changed(),
    });
    this.#gaps.noteMessage(this.#link.silenceMs);
  }

  /** @param {Extract<Message, {type: 'welcome'}>} welcome */
  #welcomed({resume, now, talkLimitMs, peer}) {
    this.#resumeKey = resume;
    this.#clockOffset = Date.parse(now) - performance.now();
    this.#speechClock.answered(now);
    this.outbox.welcomed(talkLimitMs);
    this.#gaps.welcomed();
    this.#forgetServerState();
    if (peer) {
      this.#floor.resend();
      return;
    }
    this.#closePeer();
    if (this.state === 'ready') this.#cutOff(problem('offline'));
  }

  #leaveAsOldUser() {
    this.#link.send({type: 'bye'});
    this.outbox.clear();
    this.inbox.dismiss();
    for (const {session} of this.calls.values()) {
      this.#sessions.disconnected({session, cause: 'left', text: 'This page now belongs to another user.'});
    }
  }

  /**
   * Takes the loss of the socket. A media path with a data channel goes on without it, and so do the calls and the keys.
   * @param {Problem} why
   * @param {import('./link.js').Loss} loss
   */
  #lost(why, loss) {
    if (loss === 'dismissed' || !this.#peer.id) this.#closePeer();
    if (this.#peer.id && this.state === 'ready') this.#watch.socketLost(loss === 'closed');
    else this.#cutOff(why);
  }

  #closePeer() {
    this.#peer.close();
    this.#floor.reset();
    this.#watch.weakForServer = false;
  }

  /**
   * The calls stay, as they may outlive the break.
   * @param {Problem} why
   */
  #cutOff(why) {
    this.#forgetServerState();
    this.#readiness.interrupt(why);
  }

  /** Forgets what the server sends again to each socket. */
  #forgetServerState() {
    this.rosters.clear();
    this.presence.clear();
    this.invitations.clear();
    this.absences.clear();
  }

  /** @param {Problem} why */
  #closed(why) {
    this.#lost(why, 'dismissed');
    this.state = 'closed';
    for (const call of this.calls.values()) call.end();
    this.calls.clear();
    this.outbox.close(why);
    this.inbox.dismiss();
    this.#closing.abort();
  }

  /** @param {Missed} missed */
  #warnOfMissed(missed) {
    this.#speaker.tone('warning');
    this.#emit('missed', missed);
  }

  /** Returns why the user cannot talk just now, or null. */
  #obstacle() {
    if (this.state !== 'ready') return this.#health.linkDown ?? problem('no-media-path');
    this.microphone.retry();
    const {fault} = this.microphone;
    return fault ? problem(fault) : null;
  }

  #microphoneChanged() {
    const {fault} = this.microphone;
    for (const call of this.calls.values()) call.microphoneChanged(fault ? problem(fault) : null);
    if (!fault) {
      // A browser lets a page with an open microphone play, and tells it of the output devices.
      this.#speaker.resume();
      this.#speaker.checkDevices();
    }
    this.#changed();
  }

  // Pages set outputs as they render. A 'change' for each would make them render for ever.
  #outputChanged() {
    this.#mixer.update();
    queueMicrotask(() => this.#reporter.sendIfChanged());
  }

  /** Applies a change to the sound at once, and fires one 'change' for all that come together. */
  #changed() {
    this.#mixer.update(); // first, so that other calls are silent before the microphone is on
    this.#watch.update();
    this.microphone.setSending([...this.calls.values()].some((call) => call.sending));
    if (this.#changePending) return;
    this.#changePending = true;
    queueMicrotask(() => {
      this.#reporter.sendIfChanged();
      this.#changePending = false;
      this.outbox.update();
      this.inbox.update();
      if (this.state !== 'closed') this.#health.announce();
      this.dispatchEvent(new Event('change'));
    });
  }

  /**
   * @param {string} type
   * @param {unknown} detail
   */
  #emit(type, detail) {
    this.dispatchEvent(new CustomEvent(type, {detail}));
  }
}

/**
 * @param {string | URL} server
 * @param {string} user Or '' for whoever is signed in.
 */
function socketURL(server, user) {
  const folder = new URL(String(server).replace(/\/?$/, '/'), location.href);
  const url = new URL('ws', folder);
  if (user) url.searchParams.set('as', user);
  return url;
}
