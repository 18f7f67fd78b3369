import {Activity} from './activity.js';
import {Advisories} from './advisories.js';
import {Call} from './call.js';
import {Commands} from './commands.js';
import {Emergencies} from './emergencies.js';
import {Health} from './health.js';
import {Link} from './link.js';
import {Microphone} from './microphone.js';
import {Gaps, missedCall} from './missed.js';
import {Mixer} from './mixer.js';
import {bindPedal} from './pedal.js';
import {Peer} from './peer.js';
import {problem, TalkburstError} from './problems.js';
import {handOverAtReload} from './resume.js';
import {Speaker} from './speaker.js';
import {WakeLock} from './wakelock.js';

/** @import {Contact, Destination, Ending, Group, Invitation, Message, Missed, Presence, Problem, Roster} from './types.js' */

// How long a first connection, or a new media path, may take before it is a problem.
const patienceMs = 3000;
const remindMs = 10_000;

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
  #peer = new Peer(this.microphone, this.#speaker);
  #wakeLock = new WakeLock(() => this.#changed(), this.#closing.signal);
  #health = new Health({microphone: this.microphone, speaker: this.#speaker, wakeLock: this.#wakeLock, peer: this.#peer});
  #mixer;
  #link;
  #gaps;
  #resume;
  /** @type {Set<Destination>} */
  #joining = new Set();
  #advisories = new Advisories();
  /** The server's time, less performance.now(). */
  #clockOffset = Date.now() - performance.now();
  #patience = 0;
  #lostAt = 0;
  #toldHealth = '';
  #changePending = false;

  /** @param {Options} [options] */
  constructor({server = new URL('..', import.meta.url), dispatcher = false, token, as = ''} = {}) {
    super();
    const url = new URL('ws', new URL(String(server).replace(/\/?$/, '/'), location.href));
    if (as) url.searchParams.set('as', as);
    this.#dispatcher = dispatcher;
    const {signal} = this.#closing;
    const {key = '', since = 0} = handOverAtReload(`${dispatcher ? 'console' : 'member'}:${url}`, () => ({key: this.#resume, since: this.#gaps.since}), signal);
    this.#resume = key;
    this.#gaps = new Gaps(this, dispatcher, since, (missed) => this.#miss(missed));
    this.#mixer = new Mixer(this, this.#speaker, dispatcher, (missed) => queueMicrotask(() => this.#emit('missed', missed)));
    this.#link = new Link(url, {
      hello: () => ({dispatcher, resume: this.#resume, rejoin: true, since: this.#gaps.since ? new Date(this.#gaps.since) : undefined, ...this.#healthFields()}),
      receive: (message) => {
        this.#receive(message);
        this.#gaps.touch(this.#link.silenceMs);
      },
      userChanged: () => this.#sayBye(),
      lost: (final, why) => this.#lost(final, why),
    }, token);
    this.activity = new Activity(this.#link, this.#speaker, () => this.#changed());
    this.emergencies = new Emergencies(this, this.#link, dispatcher, () => this.#changed());
    if (!window.RTCPeerConnection) {
      this.#link.close(problem('unsupported'));
      return;
    }
    window.addEventListener('online', () => this.#link.renew(), {signal});
    document.addEventListener('visibilitychange', () => this.#link.wake(), {signal});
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
    return this.#dispatcher && [...this.calls.values()].some(({session, self}) => {
      const row = this.rosters.get(session.id)?.participants.get(self.id);
      return session.kind === 'dispatch' && (row ? row.dispatcher : this.groups.some((g) => g.id === session.group && g.dispatcher));
    });
  }

  /**
   * What stands in the user's way, worst first, each with what to do about it.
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
   * @param {() => import('./inputs.js').Keyable | null | undefined} target
   * @returns {() => void} Undoes it.
   */
  usePedal(pedal, target) {
    return bindPedal(pedal, target, (fault) => {
      this.#health.pedalFault = fault;
      this.#changed();
    });
  }

  /** Connects again, with the browser's newest sign-in. The calls go on, after a short break. */
  reconnect() {
    this.#link.renew();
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
    destination = {anonymous: this.anonymous, ...destination};
    this.#joining.add(destination);
    const {session} = await this.#link.request({...destination, type: 'call'}, signal).finally(() => this.#joining.delete(destination));
    const call = this.calls.get(session);
    if (!call) throw new TalkburstError(problem('cancelled'));
    return call;
  }

  /** @param {string} session Of one of the invitations. */
  async accept(session) {
    // Whoever calls a user by name knows who answers, so an alias would be a false promise.
    const anonymous = this.anonymous && Boolean(this.invitations.get(session)?.session.group);
    this.invitations.delete(session);
    this.#changed();
    await this.#link.request({type: 'accept', session, anonymous});
  }

  /** @param {string} session Of one of the invitations. */
  async decline(session) {
    this.invitations.delete(session);
    this.#changed();
    await this.#link.request({type: 'decline', session});
  }

  /**
   * Leaves every call, and frees the connection and the microphone. The calls that it
   * dispatches end. The user still belongs in the others, and has them again on their next connection.
   */
  close() {
    this.#link.send({type: 'bye'});
    this.#link.close({code: 'closed', text: 'The connection was closed.'});
  }

  #sayBye() {
    this.#link.send({type: 'bye'});
    for (const {session} of this.calls.values()) this.#end({session, cause: 'left', text: 'This page now belongs to another user.'});
  }

  /** @param {Message} message */
  #receive(message) {
    switch (message.type) {
      case 'probe':
        // Answered from the message itself: a hidden tab's timers may run once a minute.
        this.#tellHealth();
        this.#health.check().then(() => this.#healthChanged() && this.#tellHealth());
        this.#gaps.check();
        this.emergencies.retry();
        this.emergencies.update();
        return;
      case 'activity': case 'contacts-changed':
        this.#emit(message.type, null);
        return;
      case 'text':
        this.#link.send({type: 'received', message: message.message});
        if (this.#gaps.announce(message)) this.#emit('text', message);
        return;
      case 'absences':
        this.absences = new Map(message.absences.map((absence) => [absence.session.id, absence]));
        break;
      case 'not-rejoined':
        this.#miss({code: 'not-rejoined', text: message.error.text, group: message.group});
        return;
      case 'sign-in-ending': case 'warning':
        this.#advisories.receive(message);
        break;
      case 'emergencies':
        this.emergencies.update(message.emergencies);
        break;
      case 'presence':
        for (const [user, presence] of Object.entries(message.changed)) {
          if (presence) this.presence.set(user, presence);
          else this.presence.delete(user);
        }
        break;
      case 'offer':
        this.#peer.answer(message.peer, message.sdp, message.iceServers).then(
          (sdp) => this.#link.send({type: 'answer', peer: message.peer, sdp}),
          () => {}); // the server offers again, and the user is told meanwhile
        return;
      case 'welcome':
        this.#welcome(message);
        this.#advisories.receive(message);
        break;
      case 'directory':
        this.#takeDirectory(message);
        break;
      case 'reachable':
        this.#reachable(message.reachable);
        break;
      case 'invitation':
        this.#invited(message);
        break;
      case 'withdrawn':
        this.#withdrawn(message.session);
        break;
      case 'connect':
        this.#connect(message);
        break;
      case 'disconnect':
        this.#end(message);
        break;
      case 'roster':
        this.#updateRoster(message);
        break;
      case 'ended':
        this.rosters.delete(message.session);
        break;
      case 'granted': case 'queued': case 'deny': case 'revoke': case 'taken': case 'idle':
        this.calls.get(message.session)?.receive(message);
    }
    this.#changed();
  }

  /** @param {Extract<Message, {type: 'welcome'}>} message */
  #welcome({resume, sessions, now}) {
    this.#resume = resume;
    this.#clockOffset = Date.parse(now) - performance.now();
    for (const {session} of this.calls.values()) {
      if (!sessions.includes(session.id)) {
        this.#end({session, cause: 'lost-contact', text: 'The call ended while the connection was down.'});
      }
    }
    clearTimeout(this.#patience);
    this.#patience = setTimeout(() => this.#interrupt(problem('no-media-path')), patienceMs);
  }

  /** @param {Extract<Message, {type: 'directory'}>} message */
  #takeDirectory({user, role, groups}) {
    const changed = user.id !== this.user?.id;
    Object.assign(this, {user, role, groups});
    if (!changed) return;
    this.#link.belongTo(user.id);
    this.emergencies.changeUser();
  }

  /** @param {Missed} missed */
  #miss(missed) {
    this.#speaker.tone('warning');
    this.#emit('missed', missed);
  }

  /** @param {boolean} reachable */
  #reachable(reachable) {
    clearTimeout(this.#patience);
    if (!reachable) {
      this.#interrupt(problem('no-media-path'));
      return;
    }
    this.state = 'ready';
    this.#health.linkDown = null;
  }

  /**
   * @param {Problem | null} final
   * @param {Problem} [why]
   */
  #lost(final, why) {
    clearTimeout(this.#patience);
    this.#peer.close();
    this.rosters.clear();
    this.presence.clear();
    this.invitations.clear();
    this.absences.clear();
    this.#interrupt(final ?? why ?? problem('offline'));
    if (!final) return;
    this.state = 'closed';
    for (const call of this.calls.values()) call.end();
    this.calls.clear();
    this.#closing.abort();
  }

  /** @param {Problem} trouble */
  #interrupt(trouble) {
    // A console keeps saying so: its user may be looking at another screen.
    const remind = this.#dispatcher && this.user && performance.now() - this.#lostAt > remindMs;
    if ((this.state === 'ready' || remind) && trouble.code !== 'closed') {
      this.#lostAt = performance.now();
      this.#speaker.tone('lost');
    }
    this.state = 'interrupted';
    this.#health.linkDown = trouble;
    for (const call of this.calls.values()) call.interrupt(trouble);
    this.#changed();
  }

  /** @param {Invitation} invitation */
  #invited(invitation) {
    const {id, kind, announcement, incident} = invitation.session;
    this.invitations.set(id, invitation);
    const urgent = kind === 'dispatch' || announcement || incident;
    if (!this.manualAnswer || urgent || invitation.returning) {
      this.accept(id).catch(() => {}); // the caller has given up
      return;
    }
    this.#link.send({type: 'ringing', session: id});
    this.#speaker.tone('call');
    this.#emit('invitation', invitation);
  }

  /** @param {string} session */
  #withdrawn(session) {
    const unanswered = this.invitations.get(session);
    this.invitations.delete(session);
    if (unanswered) this.#emit('missed', missedCall(unanswered, this.now()));
  }

  /** @param {Extract<Message, {type: 'connect'}>} message */
  #connect({session, self, slot}) {
    if (this.calls.has(session.id)) return;
    const call = new Call({
      link: this.#link,
      speaker: this.#speaker,
      obstacle: () => this.#obstacle(),
      microphoneLive: () => this.microphone.live,
      changed: () => this.#changed(),
      outputChanged: () => this.#outputChanged(),
    }, session, self, slot);
    this.calls.set(session.id, call);
    this.absences.delete(session.id);
    if (session.originator.id !== self.id && (session.kind !== 'chat' || session.incident)) this.#speaker.tone('call');
    this.#emit('call', call);
  }

  /** @param {Ending} ending */
  #end({session, cause, text}) {
    const call = this.calls.get(session.id);
    call?.end();
    this.calls.delete(session.id);
    if (session.kind !== 'dispatch' || session.upstream) this.rosters.delete(session.id);
    const joining = [...this.#joining].some((to) => to.session ? to.session === session.id : to.group === session.group);
    if (cause === 'replaced' && joining) return; // by this page itself, as when it drops an alias
    if (call && cause !== 'left') this.#speaker.tone('ended');
    // With no call, it is news only if the call was refused just now, not replayed to a new socket.
    if (call || this.state === 'ready') this.#emit('ended', {session, cause, text});
  }

  /** @param {Extract<Message, {type: 'roster'}>} message */
  #updateRoster({session, full, calling, patch, expelled, changed, gone}) {
    const participants = !full && this.rosters.get(session.id)?.participants || new Map();
    for (const id of gone) participants.delete(id);
    for (const participant of changed) participants.set(participant.id, participant);
    this.rosters.set(session.id, {session, calling, patch, expelled, participants});
  }

  #obstacle() {
    if (this.state !== 'ready') return this.#health.linkDown ?? problem('no-media-path');
    this.microphone.retry();
    return this.microphone.fault && problem(this.microphone.fault);
  }

  #microphoneChanged() {
    const {fault} = this.microphone;
    for (const call of this.calls.values()) {
      if (fault) call.interrupt(problem(fault));
      else call.soundPermit();
      if (call.refusal?.code.startsWith('microphone')) call.refusal = fault && problem(fault);
    }
    if (!fault) {
      // A page that is capturing may play, and is told of the output devices.
      this.#speaker.resume();
      this.#speaker.checkDevices();
    }
    this.#changed();
  }

  #healthFields() {
    const muted = [...this.calls.values()].filter((call) => call.output.volume === 0).map((call) => call.session.id);
    return {hearing: this.hearing, anonymous: this.anonymous, faults: this.#health.faults, muted};
  }

  #healthChanged() {
    return JSON.stringify(this.#healthFields()) !== this.#toldHealth;
  }

  #tellHealth() {
    const fields = this.#healthFields();
    const text = JSON.stringify(fields);
    this.#link.send({type: 'alive', ...fields});
    if (text === this.#toldHealth) return;
    this.#toldHealth = text;
    this.#changed();
  }

  // Pages set outputs as they render, so only a change of health may lead to another 'change'.
  #outputChanged() {
    this.#mixer.update();
    queueMicrotask(() => this.#healthChanged() && this.#tellHealth());
  }

  #changed() {
    this.#mixer.update(); // first, so that other calls are silent before the microphone is on
    this.microphone.key([...this.calls.values()].some((call) => call.sending));
    if (this.#changePending) return;
    this.#changePending = true;
    queueMicrotask(() => {
      if (this.#healthChanged()) this.#tellHealth();
      this.#changePending = false;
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
