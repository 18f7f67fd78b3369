import {load, save} from './storage.js';

/** @import {Talkburst} from './client.js' */
/** @import {Destination, Roster} from './types.js' */

// Long enough for a crash and a reboot; too short to call the fleet at the next shift.
const memoryMs = 15 * 60 * 1000;
const maxTries = 5;
const accidents = ['dispatcher-gone', 'lost-contact', 'shutdown'];
const passing = ['offline', 'no-media-path', 'cancelled', 'closed', 'unavailable', 'busy', 'overloaded'];

/** @typedef {{destination: Destination, session: string, seen: number, tries: number, standby?: boolean}} Standing */

/** The calls that a page means to stay in, which it reopens after an accident. */
export class StandingCalls {
  #client;
  #key;
  /** @type {Set<Standing>} */
  #calls;
  #reopening = false;

  /**
   * @param {Talkburst} client
   * @param {string} key Where they are kept between page loads.
   */
  constructor(client, key) {
    this.#client = client;
    this.#key = key;
    this.#calls = new Set(load('localStorage', key, /** @type {Standing[]} */ ([])));
  }

  /**
   * @param {Destination} destination
   * @param {string} session
   */
  add(destination, session) {
    this.#keep((call) => call.session !== session);
    this.#calls.add({destination, session, seen: Date.now(), tries: 0});
    this.#keep(() => true);
  }

  /**
   * @param {string} session
   * @param {string} cause
   */
  ended(session, cause) {
    this.#keep((call) => call.session !== session || accidents.includes(cause));
  }

  /** Follows the dispatcher's role, so that an accident does not undo a handover. */
  noteRoles() {
    for (const {session, self} of this.#client.calls.values()) {
      const row = this.#client.rosters.get(session.id)?.participants.get(self.id);
      if (!row?.dispatcher && !row?.standby) continue;
      const find = () => [...this.#calls].find((call) => call.session === session.id);
      if (!find() && session.scope === 'entire-group') this.add({group: session.group, dispatcher: true}, session.id);
      Object.assign(find() ?? {}, {standby: !row.dispatcher});
    }
    this.#keep(() => true);
  }

  /** Reopens what is missing. Call it whenever that may have become possible. */
  async check() {
    if (this.#reopening) return;
    this.#reopening = true;
    this.noteRoles();
    for (const call of this.#calls) {
      if (this.#client.calls.has(call.session)) call.seen = Date.now();
    }
    this.#keep((call) => Date.now() - call.seen < memoryMs && call.tries < maxTries);
    await Promise.all([...this.#calls].map((call) => this.#reopen(call)));
    this.#reopening = false;
  }

  /** @param {Standing} call */
  async #reopen(call) {
    const client = this.#client;
    const successor = (/** @type {Roster} */ {session}) => call.standby && session.group === call.destination.group && session.scope === 'entire-group';
    const roster = client.rosters.get(call.session) ?? [...client.rosters.values()].find(successor);
    const dispatcher = [...roster?.participants.values() ?? []].find((p) => p.dispatcher);
    // A call that still runs under this user belongs to another window, alive or about to be missed.
    if (client.calls.has(call.session) || client.state !== 'ready' || !client.hearing || dispatcher?.id === client.user?.id) return;
    if (call.standby && !dispatcher) return; // it is for the dispatcher to reopen
    try {
      const {session} = await client.call(dispatcher ? {session: roster?.session.id, dispatcher: true} : call.destination);
      this.#keep((other) => other !== call);
      this.add(call.destination, session.id);
    } catch (error) {
      call.tries = passing.includes(Object(error).code) ? call.tries + 1 : maxTries;
    }
  }

  /** @param {(call: Standing) => boolean} wanted */
  #keep(wanted) {
    this.#calls = new Set([...this.#calls].filter(wanted));
    save('localStorage', this.#key, [...this.#calls]);
  }
}
