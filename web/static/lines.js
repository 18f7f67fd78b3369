import {load, save} from '../sdk/storage.js';
import {title} from '../sdk/wording.js';

/** @import {Call, Destination, Group, Roster, Session, Talkburst} from '../sdk/talkburst.js' */

/**
 * Something to select and talk on: one of the user's groups, a call beside them,
 * or a call that is still being placed.
 * @typedef {object} Line
 * @property {string} key
 * @property {string} name
 * @property {boolean} standing It is a group's own line, which stays when its call ends.
 * @property {Group} [group]
 * @property {Session} [session]
 * @property {Call} [call] If this page is in the session.
 * @property {Roster} [roster]
 * @property {AbortController} [placing]
 */

/**
 * A group's own session is on the group's line; any other has a line to itself.
 * @param {Session} session
 */
export function keyOf(session) {
  return session.group && session.scope !== 'sub-group' && !session.announcement ? session.group : session.id;
}

/** A page's lines, and which one is selected. It fires 'change' when the radio or the selection does. */
export class Lines extends EventTarget {
  /**
   * Keys of the lines that come first.
   * @type {string[]}
   */
  order = [];
  #radio;
  #selected = load('sessionStorage', `selected:${location.href}`, '');
  /** @type {Map<string, Line>} */
  #placing = new Map();

  /** @param {Talkburst} radio */
  constructor(radio) {
    super();
    this.#radio = radio;
    radio.addEventListener('change', () => this.changed());
  }

  /** @returns {Line[]} */
  get all() {
    const radio = this.#radio;
    /** @type {Map<string, Line>} */
    const lines = new Map(radio.groups.map((group) => [group.id, {key: group.id, name: group.name, standing: true, group}]));
    for (const {session} of [...radio.rosters.values(), ...radio.calls.values()]) {
      const key = keyOf(session);
      const line = lines.get(key) ?? {key, name: title(radio, session), standing: false, group: radio.groups.find((g) => g.id === session.group)};
      const call = radio.calls.get(session.id);
      // A call that this page is placing has its line already.
      if (!call && !line.standing && this.#placing.size > 0 && session.originator.id === radio.user?.id) continue;
      lines.set(key, {...line, session, call, roster: radio.rosters.get(session.id)});
    }
    for (const [key, line] of this.#placing) lines.set(key, {...line, ...lines.get(key)});
    const rank = (/** @type {Line} */ {key}) => this.order.includes(key) ? this.order.indexOf(key) : this.order.length;
    return [...lines.values()].sort((a, b) => rank(a) - rank(b));
  }

  /**
   * If the chosen line has gone, the first that is in a call takes its place.
   * @returns {Line | undefined}
   */
  get selected() {
    const {all} = this;
    return all.find((line) => line.key === this.#selected) ?? all.find((line) => line.call) ?? all[0];
  }

  /** @param {string} key */
  select(key) {
    this.#selected = key;
    this.changed();
  }

  /**
   * Places a call, shown on a line while it rings.
   * @param {Destination} destination
   * @param {string} [name] For a call that is not to a whole group.
   */
  async place(destination, name) {
    const key = name ?? destination.group ?? this.selected?.key ?? '';
    if (this.#placing.has(key)) return;
    const placing = new AbortController();
    this.#placing.set(key, {key, name: name ?? '', standing: false, placing});
    this.select(key);
    try {
      const call = await this.#radio.call(destination, placing.signal);
      if (this.#selected === key) this.#selected = keyOf(call.session);
    } catch (error) {
      if (!placing.signal.aborted) throw error;
    } finally {
      this.#placing.delete(key);
      this.changed();
    }
  }

  /** Asks the page to render. */
  changed() {
    save('sessionStorage', `selected:${location.href}`, this.#selected);
    this.dispatchEvent(new Event('change'));
  }
}
