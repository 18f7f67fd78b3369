import {problem} from '../sdk/problems.js';
import {load, save} from '../sdk/storage.js';
import {isolate, title} from '../sdk/wording.js';

/** @import {Call, Destination, Ending, Group, Roster, Session, Talkburst} from '../sdk/talkburst.js' */
/** @import {TalkTarget} from '../sdk/inputs.js' */

// For how long after the selected call ends a press is refused, in place of going to another call.
// Someone who was about to answer a call that has just ended has not noticed yet.
const noticeMs = 1500;
// Someone whose call was cut off may still be waiting to finish what they were saying.
const cutOffNoticeMs = 30_000;
const noEnding = {key: '', until: 0, cutOff: false};

/**
 * Something to select and talk on: one of the user's groups, a call beside them,
 * or a call that is still being placed.
 * @typedef {object} Line
 * @property {string} key
 * @property {string} name
 * @property {boolean} permanent It is a group's own line, which stays when its call ends.
 * @property {Group} [group]
 * @property {Session} [session]
 * @property {Call} [call] If this page is in the session.
 * @property {Roster} [roster]
 * @property {Ending} [absence] Why this page is out of a call that the user is or was in.
 * @property {AbortController} [placing]
 */

/**
 * A group's own session is on the group's line; any other has a line to itself.
 * @param {Session} session
 */
export function keyOf(session) {
  return session.group && session.scope !== 'sub-group' && !session.announcement ? session.group : session.id;
}

/**
 * Whether a call ended because the link or the server failed. Many calls do so at once, and not all come back.
 * @param {Ending} ending
 */
export function wasCutOff({cause}) {
  return cause === 'lost-contact' || cause === 'shutdown';
}

/**
 * Where a line's start button leads: into its running call, or else to its group.
 * @param {Line} line
 * @returns {Destination}
 */
export function destinationOf({key, session, absence}) {
  const running = session ?? absence?.session;
  return running && !running.upstream ? {session: running.id} : {group: running?.group ?? key};
}

/**
 * A page's lines, and which one is selected. It fires 'change' when the radio or the selection does,
 * and 'failed', with the reason, when a call could not be placed.
 */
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
  #tell;
  /** The line that the page last showed as selected. */
  #shown = '';
  /** The selected line whose call was ended by others, and until when a press may be meant for it. */
  #ended = noEnding;

  /**
   * @param {Talkburst} radio
   * @param {(text: string) => void} tell Says why a press went nowhere.
   */
  constructor(radio, tell) {
    super();
    this.#radio = radio;
    this.#tell = tell;
    radio.addEventListener('change', () => this.changed());
    radio.addEventListener('ended', (event) => {
      const ending = /** @type {CustomEvent<Ending>} */ (event).detail;
      if (keyOf(ending.session) !== this.#shown || ending.cause === 'left') return;
      // As calls are cut off one by one, the selection passes through lines that the user did not choose.
      if (this.#ended.cutOff && performance.now() < this.#ended.until) return;
      const cutOff = wasCutOff(ending);
      this.#ended = {key: this.#shown, until: performance.now() + (cutOff ? cutOffNoticeMs : noticeMs), cutOff};
    });
  }

  /**
   * What the talk inputs press: the selected call, or else a refusal that says why nobody would hear.
   * @returns {TalkTarget}
   */
  get target() {
    const line = this.selected;
    if (!this.#radio.user) return this.refusal('Nobody heard you, and nothing was kept. You are in no call until this page reaches the server.');
    if (!line?.call) return this.refusal(problem('no-call').text);
    const moved = line.key !== this.#ended.key && performance.now() < this.#ended.until;
    return moved ? this.refusal(`The call that you had selected has ended. Press again to talk to ${isolate(line.name)}.`) : line.call;
  }

  /**
   * The target for the Space key. With no call to talk in, an open dialog keeps that key for its own buttons.
   * @returns {TalkTarget | null}
   */
  get keyboardTarget() {
    if (!this.selected?.call && document.querySelector('dialog:modal')) return null;
    return this.target;
  }

  /**
   * Returns a target that refuses every press, with a tone and a text.
   * @param {string} text
   * @returns {TalkTarget}
   */
  refusal(text) {
    const press = () => {
      if (this.selected?.call) this.#ended = noEnding;
      this.#radio.playTone('deny');
      this.#tell(text);
    };
    return {press, release() {}, refuse: press};
  }

  /** @returns {Line[]} */
  get all() {
    const radio = this.#radio;
    /** @type {Map<string, Line>} */
    const lines = new Map(radio.groups.map((group) => [group.id, {key: group.id, name: group.name, permanent: true, group}]));
    for (const {session} of [...radio.rosters.values(), ...radio.calls.values()]) {
      const key = keyOf(session);
      const line = lines.get(key) ?? {key, name: title(radio, session), permanent: false, group: radio.groups.find((g) => g.id === session.group)};
      const call = radio.calls.get(session.id);
      // A call that this page is placing has its line already.
      if (!call && !line.permanent && this.#placing.size > 0 && session.originator.id === radio.user?.id) continue;
      lines.set(key, {...line, session, call, roster: radio.rosters.get(session.id)});
    }
    for (const absence of radio.absences.values()) {
      const {session, cause} = absence;
      const key = keyOf(session);
      let line = lines.get(key);
      if (!line && cause === 'elsewhere') line = {key, name: title(radio, session), permanent: false};
      if (line && !line.call) lines.set(key, {...line, absence});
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
    if (key) this.#ended = noEnding;
    this.changed();
  }

  /**
   * Selects a line without being asked to by the user.
   * @param {string} key
   */
  follow(key) {
    this.#selected = key;
    if (key && !this.#ended.cutOff) this.#ended = noEnding;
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
    this.#placing.set(key, {key, name: name ?? '', permanent: false, placing});
    this.select(key);
    try {
      const call = await this.#radio.call(destination, placing.signal);
      if (this.#selected === key) this.#selected = keyOf(call.session);
    } catch (error) {
      if (placing.signal.aborted) return;
      const line = this.all.find((other) => other.key === key);
      const text = `${isolate(line?.name || 'Call')}: ${/** @type {Error} */ (error).message}`;
      this.dispatchEvent(new CustomEvent('failed', {detail: text}));
      throw new Error(text, {cause: error});
    } finally {
      this.#placing.delete(key);
      this.changed();
    }
  }

  /** Asks the page to render. */
  changed() {
    const line = this.selected;
    this.#shown = line?.key ?? '';
    // With no line chosen, the call that is shown becomes the choice. Otherwise the next call could take the talk button from it.
    if (!this.#selected && line?.call && this.#radio.state === 'ready') this.#selected = line.key;
    save('sessionStorage', `selected:${location.href}`, this.#selected);
    this.dispatchEvent(new Event('change'));
  }
}
