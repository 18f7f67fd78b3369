import {Call} from './call.js';
import {missedCall} from './missed.js';
import {problem, TalkburstError} from './problems.js';

/** @import {CallOwner} from './call.js' */
/** @import {Talkburst} from './client.js' */
/** @import {Destination, Ending, Invitation, Message, Session} from './types.js' */

/** Keeps a client's calls, invitations and rosters, from the first ring to the end of each session. */
export class Sessions {
  #radio;
  #owner;
  #emit;
  /**
   * The calls that this page has asked for, and that have no result yet.
   * @type {Set<Destination>}
   */
  #joining = new Set();

  /**
   * @param {Talkburst} radio
   * @param {CallOwner} owner
   * @param {(type: string, detail: unknown) => void} emit Fires one of the client's events.
   */
  constructor(radio, owner, emit) {
    this.#radio = radio;
    this.#owner = owner;
    this.#emit = emit;
  }

  /**
   * @param {Destination} destination
   * @param {AbortSignal} [signal]
   * @returns {Promise<Call>}
   */
  async call(destination, signal) {
    const wanted = {anonymous: this.#radio.anonymous, ...destination};
    this.#joining.add(wanted);
    try {
      const {session} = await this.#owner.link.request({...wanted, type: 'call'}, signal);
      const call = this.#radio.calls.get(session);
      if (!call) throw new TalkburstError(problem('cancelled'));
      return call;
    } finally {
      this.#joining.delete(wanted);
    }
  }

  /** @param {string} session */
  async accept(session) {
    const {invitations} = this.#radio;
    // Whoever calls a user by name knows who answers, so an alias would be a false promise.
    const toGroup = Boolean(invitations.get(session)?.session.group);
    const anonymous = this.#radio.anonymous && toGroup;
    invitations.delete(session);
    this.#owner.changed();
    await this.#owner.link.request({type: 'accept', session, anonymous});
  }

  /** @param {string} session */
  async decline(session) {
    this.#radio.invitations.delete(session);
    this.#owner.changed();
    await this.#owner.link.request({type: 'decline', session});
  }

  /** @param {Invitation} invitation */
  invited(invitation) {
    const {id, kind, announcement, incident} = invitation.session;
    this.#radio.invitations.set(id, invitation);
    const urgent = kind === 'dispatch' || announcement || incident;
    if (!this.#radio.manualAnswer || urgent || invitation.returning) {
      this.#radio.accept(id).catch(() => {}); // the caller has given up
      return;
    }
    this.#owner.link.send({type: 'ringing', session: id});
    this.#radio.playTone('call');
    this.#emit('invitation', invitation);
  }

  /** @param {string} session */
  withdrawn(session) {
    const unanswered = this.#radio.invitations.get(session);
    if (!unanswered) return;
    this.#radio.invitations.delete(session);
    this.#emit('missed', missedCall(unanswered, this.#radio.now()));
  }

  /** @param {Extract<Message, {type: 'connect'}>} message */
  connected({session, self, slot}) {
    const {calls, absences} = this.#radio;
    if (calls.has(session.id)) return; // the server repeats it to a new socket
    const call = new Call(this.#owner, session, self, slot);
    calls.set(session.id, call);
    absences.delete(session.id);
    const startedByOther = session.originator.id !== self.id;
    const callsItsMembers = session.kind !== 'chat' || Boolean(session.incident);
    if (startedByOther && callsItsMembers) this.#radio.playTone('call');
    this.#emit('call', call);
  }

  /** @param {Ending} ending */
  disconnected({session, cause, text}) {
    const {calls, rosters} = this.#radio;
    const call = calls.get(session.id);
    call?.end();
    calls.delete(session.id);
    // A console goes on getting the roster of a dispatch call that this server controls.
    if (session.kind !== 'dispatch' || session.upstream) rosters.delete(session.id);
    // The page has replaced itself, as it does to drop an alias.
    if (cause === 'replaced' && this.#isJoining(session)) return;
    if (call && cause !== 'left') this.#radio.playTone('ended');
    // With no call, it is news only if the call was refused just now, not replayed to a new socket.
    if (call || this.#radio.state === 'ready') this.#emit('ended', {session, cause, text});
  }

  /**
   * Ends the calls that did not outlive the last socket.
   * @param {string[]} surviving The ids of those that did.
   */
  keepOnly(surviving) {
    for (const {session} of this.#radio.calls.values()) {
      if (surviving.includes(session.id)) continue;
      this.disconnected({session, cause: 'lost-contact', text: 'The call ended while the connection was down.'});
    }
  }

  /** @param {Extract<Message, {type: 'roster'}>} message */
  updateRoster({session, full, calling, patch, expelled, changed, gone}) {
    const {rosters} = this.#radio;
    const known = full ? undefined : rosters.get(session.id);
    const participants = known?.participants ?? new Map();
    for (const id of gone) participants.delete(id);
    for (const participant of changed) participants.set(participant.id, participant);
    rosters.set(session.id, {session, calling, patch, expelled, participants});
  }

  /** @param {Session} session */
  #isJoining(session) {
    return [...this.#joining].some((to) => to.session ? to.session === session.id : to.group === session.group);
  }
}
