import {Activity} from './activity.js';
import {Call} from './call.js';
import {Commands} from './commands.js';
import {Emergencies} from './emergencies.js';
import {Link} from './link.js';
import {Microphone} from './microphone.js';
import {Peer} from './peer.js';
import {problem, TalkburstError} from './problems.js';
import {Speaker} from './speaker.js';
import {StandingCalls} from './standing.js';
import {load, save} from './storage.js';

/** @import {Contact, Destination, Ending, Group, Invitation, Message, Presence, Problem, Roster} from './types.js' */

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
 * 'invitation' with an Invitation, 'ended' with an Ending, 'text' with a Text and
 * 'tone' with a tone's name as their detail; 'activity' when a console's log has grown.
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
   * For a console: the units who are not offline, by id.
   * @type {Map<string, Presence>}
   */
  presence = new Map();
  /** Set this to take part in later group calls under an alias, and to show as offline. */
  anonymous = false;
  /** Set this to let calls ring. Dispatch calls, incidents and announcements are always answered at once. */
  manualAnswer = false;

  #dispatcher;
  #name;
  #closing = new AbortController();
  #speaker = new Speaker(() => this.#changed(), (tone) => this.#emit('tone', tone), this.#closing.signal);
  microphone = new Microphone(this.#speaker, () => this.#microphoneChanged(), this.#closing.signal);
  #peer = new Peer(this.microphone, this.#speaker);
  #link;
  /** @type {StandingCalls | null} */
  #standing = null;
  #resume;
  /** @type {Problem | null} */
  #trouble = null;
  /** @type {Set<string | undefined>} */
  #joining = new Set();
  #warning = '';
  #patience = 0;
  #lostAt = 0;
  #toldHearing = true;
  #changePending = false;

  /** @param {Options} [options] */
  constructor({server = new URL('..', import.meta.url), dispatcher = false, token, as = ''} = {}) {
    super();
    const url = new URL('ws', new URL(String(server).replace(/\/?$/, '/'), location.href));
    if (as) url.searchParams.set('as', as);
    this.#dispatcher = dispatcher;
    this.#name = `${dispatcher ? 'console' : 'member'}:${url}`;
    this.#resume = load('sessionStorage', this.#name, '');
    this.#link = new Link(url, {
      hello: () => ({dispatcher, resume: this.#resume, hearing: this.hearing, anonymous: this.anonymous}),
      receive: (message) => this.#receive(message),
      lost: (final, why) => this.#lost(final, why),
    }, token);
    this.activity = new Activity(this.#link, this.#speaker, () => this.#changed());
    this.emergencies = new Emergencies(this, this.#link, () => this.#changed());
    if (!window.RTCPeerConnection) {
      this.#link.close(problem('unsupported'));
      return;
    }
    window.addEventListener('online', () => this.#link.renew(), {signal: this.#closing.signal});
    this.#link.open();
    this.microphone.retry();
  }

  /** Whether sound can play. */
  get hearing() {
    return !this.#speaker.blocked;
  }

  /**
   * What stands in the user's way, worst first, each with what to do about it.
   * @returns {Problem[]}
   */
  get problems() {
    const local = this.state === 'closed' ? [] : [this.hearing ? null : /** @type {const} */ ('sound-blocked'), this.microphone.fault];
    const storage = this.#warning ? {code: 'storage', text: this.#warning} : null;
    return [this.#trouble, ...local.map((code) => code && problem(code)), storage].filter((p) => p !== null);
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
    this.#joining.add(destination.session);
    const {session} = await this.#link.request({...destination, type: 'call'}, signal).finally(() => this.#joining.delete(destination.session));
    const call = this.calls.get(session);
    if (!call) throw new TalkburstError(problem('cancelled'));
    if (destination.group && (destination.dispatcher || call.session.kind === 'chat')) this.#standing?.add(destination, session);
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
    await this.#link.request({type: 'decline', session});
  }

  /** Leaves every call, and frees the connection and the microphone. */
  close() {
    for (const session of this.calls.keys()) {
      this.#link.send({type: 'leave', session});
      this.#standing?.ended(session, 'left');
    }
    this.#link.close({code: 'closed', text: 'The connection was closed.'});
  }

  /** @param {Message} message */
  #receive(message) {
    switch (message.type) {
      case 'probe':
        // Answered from the message itself: a hidden tab's timers may run once a minute.
        this.#tellHearing();
        this.#standing?.check();
        this.emergencies.retry();
        this.#soundAlarm();
        return;
      case 'activity':
        this.#emit('activity', null);
        return;
      case 'text':
        this.#speaker.tone('text');
        this.#emit('text', message);
        return;
      case 'emergencies':
        this.#soundAlarm(message.emergencies);
        break;
      case 'presence':
        for (const [user, presence] of Object.entries(message.changed)) {
          if (presence) this.presence.set(user, presence);
          else this.presence.delete(user);
        }
        break;
      case 'warning':
        this.#warning = message.text;
        break;
      case 'offer':
        this.#peer.answer(message.peer, message.sdp, message.iceServers).then(
          (sdp) => this.#link.send({type: 'answer', peer: message.peer, sdp}),
          () => {}); // the server offers again, and the user is told meanwhile
        return;
      case 'welcome':
        this.#welcome(message.resume, message.sessions);
        break;
      case 'directory':
        ({user: this.user, role: this.role, groups: this.groups} = message);
        this.#standing ??= new StandingCalls(this, `calls:${this.#dispatcher ? 'console' : 'member'}:${message.user.id}`);
        break;
      case 'reachable':
        this.#reachable(message.reachable);
        break;
      case 'invitation':
        this.#invited(message);
        break;
      case 'withdrawn':
        this.invitations.delete(message.session);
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
        this.#standing?.ended(message.session, message.cause);
        break;
      case 'granted': case 'queued': case 'deny': case 'revoke': case 'taken': case 'idle':
        this.calls.get(message.session)?.receive(message);
    }
    this.#changed();
  }

  /**
   * @param {string} resume
   * @param {string[]} sessions Those that outlived the last socket.
   */
  #welcome(resume, sessions) {
    save('sessionStorage', this.#name, this.#resume = resume);
    for (const {session} of this.calls.values()) {
      if (!sessions.includes(session.id)) {
        this.#end({session, cause: 'lost-contact', text: 'The call ended while the connection was down.'});
      }
    }
    clearTimeout(this.#patience);
    this.#patience = setTimeout(() => this.#interrupt(problem('no-media-path')), patienceMs);
  }

  /** @param {boolean} reachable */
  #reachable(reachable) {
    clearTimeout(this.#patience);
    if (!reachable) {
      this.#interrupt(problem('no-media-path'));
      return;
    }
    this.state = 'ready';
    this.#trouble = null;
    this.#standing?.check();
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
    this.#trouble = trouble;
    for (const call of this.calls.values()) call.interrupt(trouble);
    this.#changed();
  }

  /** @param {Invitation} invitation */
  #invited(invitation) {
    const {id, kind, announcement, incident} = invitation.session;
    this.invitations.set(id, invitation);
    if (!this.manualAnswer || kind === 'dispatch' || announcement || incident) {
      this.accept(id).catch(() => {}); // the caller has given up
      return;
    }
    this.#link.send({type: 'ringing', session: id});
    this.#speaker.tone('call');
    this.#emit('invitation', invitation);
  }

  /** @param {Extract<Message, {type: 'connect'}>} message */
  #connect({session, self, slot}) {
    if (this.calls.has(session.id)) return;
    const call = new Call({
      link: this.#link,
      speaker: this.#speaker,
      obstacle: () => this.#obstacle(),
      changed: () => this.#changed(),
    }, session, self, slot);
    this.calls.set(session.id, call);
    this.#standing?.noteRoles(); // the roster may have come first
    if (session.originator.id !== self.id && (session.kind !== 'chat' || session.incident)) this.#speaker.tone('call');
    this.#emit('call', call);
  }

  /** @param {Ending} ending */
  #end({session, cause, text}) {
    const call = this.calls.get(session.id);
    call?.end();
    this.calls.delete(session.id);
    if (session.kind !== 'dispatch' || session.upstream) this.rosters.delete(session.id);
    this.#standing?.ended(session.id, cause);
    if (cause === 'replaced' && this.#joining.has(session.id)) return; // by this page, to drop an alias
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
    if (changed.some((p) => p.id === this.user?.id && !p.talking)) this.#standing?.noteRoles();
  }

  /**
   * Sounds for a new alarm, and again while one waits and nobody speaks. Only on a
   * console: a member in danger may need their phone to stay quiet.
   */
  #soundAlarm(all = this.emergencies.all) {
    const known = this.emergencies.all.filter((e) => !e.acknowledgedBy).map((e) => e.id);
    const quiet = ![...this.calls.values()].some((call) => call.sending || call.talker);
    this.emergencies.all = all;
    if (this.#dispatcher && all.some((e) => !e.acknowledgedBy && (quiet || !known.includes(e.id)))) this.#speaker.tone('alarm');
  }

  #obstacle() {
    if (this.state !== 'ready') return this.#trouble ?? problem('no-media-path');
    this.microphone.retry();
    return this.microphone.fault && problem(this.microphone.fault);
  }

  #microphoneChanged() {
    const {fault} = this.microphone;
    if (fault) for (const call of this.calls.values()) call.interrupt(problem(fault));
    else this.#speaker.resume(); // a page that is capturing may play
    this.#changed();
  }

  #tellHearing() {
    this.#link.send({type: 'alive', hearing: this.#toldHearing = this.hearing, anonymous: this.anonymous});
  }

  #changed() {
    this.microphone.key([...this.calls.values()].some((call) => call.sending));
    if (this.#changePending) return;
    this.#changePending = true;
    queueMicrotask(() => {
      this.#changePending = false;
      if (this.hearing !== this.#toldHearing) this.#tellHearing();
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
