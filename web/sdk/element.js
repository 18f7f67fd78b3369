// What the web components share: a connection, and the talk button.

import {Connection, connectionsTo} from './connections.js';
import {part, set} from './dom.js';
import {bindTalkButton} from './inputs.js';
import {isGrave, problem} from './problems.js';
import {sheet} from './theme.js';
import {Token} from './token.js';
import {floor, title} from './wording.js';

/** @import {Call} from './call.js' */
/** @import {Talkburst} from './client.js' */
/** @import {Sharer} from './connections.js' */
/** @import {TokenSource} from './token.js' */
/** @import {Ending, Group, Missed} from './types.js' */

const retryMs = 500;
// Long enough for the server's own invitation to come first.
const claimMs = 1000;

/**
 * The components that are in the page.
 * @type {Set<TalkburstElement>}
 */
const mounted = new Set();
/** The groups whose call one of the page's components is about to take over. */
const claimed = new Set();

/**
 * Makes an element, which is a part of that name both for scripts and for ::part().
 * @param {string} tag
 * @param {string} name
 * @param {...(Node | string)} children
 */
export function make(tag, name, ...children) {
  const element = document.createElement(tag);
  set(element, {'part': name, 'data-part': name});
  (element instanceof HTMLTemplateElement ? element.content : element).append(...children);
  return element;
}

/** @param {string} url Of the host's own back end, which knows its user by its own cookies. */
async function fetchToken(url) {
  const response = await fetch(url, {method: 'POST', credentials: 'include'});
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return (await response.json()).token;
}

export class TalkburstElement extends HTMLElement {
  static observedAttributes = ['group', 'incident', 'token-url'];

  /**
   * The page's connection, once there is one.
   * @type {Talkburst | null}
   */
  radio = null;
  /** @type {TokenSource | null} */
  #token = null;
  /** @type {Connection | null} */
  #connection = null;
  /** @type {Sharer} */
  #sharer = {tokens: () => this.#tokenSource()};
  /** The source of tokens whose user is known, or is being found. */
  #checked = /** @type {unknown} */ (null);
  #attached = new AbortController();
  #listening = new AbortController();
  #notice = '';
  /** The incident whose call it has had, or tried for, since the user last took that elsewhere. */
  #settled = '';
  #away = false;
  /** @type {Record<string, string>} */
  #told = {};
  /** @type {Call | undefined} */
  #held;

  constructor() {
    super();
    /** @protected */
    this.root = this.attachShadow({mode: 'open'});
    this.root.adoptedStyleSheets = [sheet];
    this.root.append(
      make('div', 'head', make('strong', 'title'), make('span', 'user'), make('span', 'link')),
      make('button', 'talk', 'Push to talk'), make('button', 'join'), make('p', 'floor'), make('p', 'notice'));
    set(part(this.root, 'floor'), {role: 'status'});
    set(part(this.root, 'notice'), {role: 'alert'});
    part(this.root, 'join').onclick = () => this.attempt(this.join());
    // It may have been set before this class was there to take it.
    const early = Object.getOwnPropertyDescriptor(this, 'token');
    if (early && Reflect.deleteProperty(this, 'token')) this.token = early.value;
  }

  /** Gives the page's tokens, in place of the token-url attribute. */
  get token() {
    return this.#token;
  }

  set token(source) {
    if (source !== null && typeof source !== 'function') throw new TypeError('token must be a function that gives a token, as one is needed again and again');
    this.#token = source;
    this.attributeChangedCallback();
  }

  /**
   * The group that its attributes name. With neither, that of the latest call, or the user's first.
   * @returns {Group | undefined}
   */
  get talkGroup() {
    const [group, incident] = ['group', 'incident'].map((name) => this.getAttribute(name));
    const groups = this.radio?.groups ?? [];
    if (group !== null || incident !== null) return groups.find((g) => incident !== null ? g.incident === incident : g.id === group?.toLowerCase());
    const {call} = this;
    return call ? groups.find((g) => g.id === call.session.group) : groups[0];
  }

  /**
   * The call that its button talks to.
   * @returns {Call | undefined}
   */
  get call() {
    const calls = [...this.radio?.calls.values() ?? []].filter(({session}) => !session.announcement);
    const named = this.hasAttribute('group') || this.hasAttribute('incident');
    const own = named ? calls.filter(({session}) => session.group && session.group === this.talkGroup?.id) : calls;
    return own.find((call) => call.key !== 'up') ?? own.at(-1);
  }

  /** Asks for the floor, until release. */
  press() {
    this.release();
    (this.#held = this.call)?.press(this);
    if (this.#held) return;
    this.radio?.playTone('deny');
    this.#show(problem('no-call').text);
  }

  release() {
    this.#held?.release(this);
  }

  /** Calls the group, or joins its call. */
  async join() {
    const {radio, talkGroup: group} = this;
    if (!radio || !group) throw new Error('There is no such group for this user.');
    const running = [...radio.rosters.values()].find(({session}) => session.group === group.id && session.scope === 'entire-group');
    await radio.call({...running ? {session: running.session.id} : {group: group.id}, dispatcher: this.dispatches && group.dispatcher});
  }

  async leave() {
    await this.call?.leave();
  }

  /** @protected */
  get dispatches() {
    return false;
  }

  connectedCallback() {
    mounted.add(this);
    const {signal} = this.#attached = new AbortController();
    signal.addEventListener('abort', bindTalkButton(part(this.root, 'talk'), () => this.call));
    window.addEventListener('beforeunload', (event) => {
      if (this.radio?.dispatching && !this.hasAttribute('leave-unasked')) event.preventDefault();
    }, {signal});
    this.attributeChangedCallback();
  }

  disconnectedCallback() {
    mounted.delete(this);
    this.#attached.abort();
    this.#checked = null;
    this.#use(null);
  }

  attributeChangedCallback() {
    // Later, so that every component in the page has been seen.
    setTimeout(() => {
      this.#connect();
      this.render();
    });
  }

  get #server() {
    return new URL(this.getAttribute('server')?.replace(/\/?$/, '/') ?? '..', this.hasAttribute('server') ? location.href : import.meta.url).href;
  }

  get #source() {
    return this.#token ?? this.getAttribute('token-url');
  }

  /** One with no source of tokens uses the newest connection, once there is any. */
  #connect() {
    if (!this.isConnected) return;
    const source = this.#source;
    const open = connectionsTo(this.#server);
    if (!source && !this.radio) this.#use(open.at(-1) ?? null);
    if (!source || source === this.#checked) return;
    this.#checked = source;
    // Components that come with the page cannot have different users from one source.
    const starting = open.find((connection) => connection.source === source && !connection.user);
    if (starting) this.#use(starting);
    else this.#identify(source, new Token(() => this.#tokenSource()?.() ?? ''));
  }

  /**
   * Finds whose the component's tokens are, as it must never speak in another user's name.
   * @param {unknown} source
   * @param {Token} token
   */
  async #identify(source, token) {
    const {signal} = this.#attached;
    const overtaken = () => signal.aborted || source !== this.#checked;
    let user = '';
    while (!overtaken() && connectionsTo(this.#server).length > 0) {
      try {
        const value = token.value || await token.next();
        user = await Promise.any(connectionsTo(this.#server).map(({radio}) => radio.userOf(value)));
        break;
      } catch (error) {
        if (!token.value) this.#show(`This page could not get a token: ${Object(error).message}. Trying again…`);
        await new Promise((resolve) => setTimeout(resolve, token.value ? retryMs : 4 * retryMs));
      }
    }
    if (overtaken()) return;
    const open = connectionsTo(this.#server);
    const own = open.find((connection) => user && connection.user === user);
    if (own) this.#use(own);
    else this.#open(user, open);
  }

  /**
   * @param {string} user
   * @param {Connection[]} others Those of other users.
   */
  #open(user, others) {
    const dispatcher = this.dispatches || document.querySelector('talkburst-dispatch') !== null;
    const connection = new Connection(this.#server, dispatcher, this.#tokenSource() ?? (() => ''), this.#source, user);
    for (const element of mounted) {
      const follows = element.#server === this.#server && (!element.#source || element.#source === this.#source);
      if (follows) element.#use(connection);
    }
    for (const other of others) other.closeIfUnused();
  }

  /** @param {Connection | null} connection */
  #use(connection) {
    if (connection === this.#connection) return;
    this.release();
    this.#listening.abort();
    this.#connection?.remove(this.#sharer);
    this.#connection = connection;
    this.#settled = this.#notice = '';
    this.radio = connection?.radio ?? null;
    if (!connection) return;
    this.#checked = this.#source;
    connection.add(this.#sharer);
    this.#listen(connection.radio);
    this.render();
  }

  #tokenSource() {
    const url = this.getAttribute('token-url');
    return this.#token ?? (url ? () => fetchToken(url) : null);
  }

  /** @param {Talkburst} radio */
  #listen(radio) {
    const {signal} = this.#listening = new AbortController();
    radio.addEventListener('missed', (event) => {
      const missed = /** @type {CustomEvent<Missed>} */ (event).detail;
      this.#show(missed.text);
      this.#emit('missed', missed);
    }, {signal});
    radio.addEventListener('change', () => this.render(), {signal});
    radio.addEventListener('text', (event) => {
      const {from, group, text, time, missed} = /** @type {CustomEvent} */ (event).detail;
      if (!group || group === this.talkGroup?.id) this.#emit('text', {from, group, text, time, missed});
    }, {signal});
    radio.addEventListener('ended', (event) => {
      const ending = /** @type {CustomEvent<Ending>} */ (event).detail;
      if (ending.session.id !== this.#told.session) return;
      this.#notice = ending.text;
      this.#away = ending.cause === 'replaced';
      this.#emit('ended', ending);
    }, {signal});
    const back = () => {
      if (this.#away && !document.hidden) [this.#away, this.#settled] = [false, ''];
      this.render();
    };
    window.addEventListener('focus', back, {signal});
    document.addEventListener('visibilitychange', back, {signal});
  }

  /** A user has one place in a call, so an incident's follows the page that they last opened or came back to. */
  #claim() {
    const group = this.hasAttribute('incident') || this.hasAttribute('group') ? this.talkGroup : undefined;
    if (!group?.incident || this.#settled === group.id || this.radio?.state !== 'ready' || document.hidden && !this.call) return;
    this.#settled = group.id;
    if (this.call || claimed.has(group.id)) return;
    claimed.add(group.id);
    setTimeout(() => {
      claimed.delete(group.id);
      if (!this.call && this.talkGroup?.id === group.id && !this.#away) this.attempt(this.join());
    }, claimMs);
  }

  /**
   * Shows why an action failed, if it does.
   * @param {Promise<unknown> | undefined} action
   * @protected
   */
  attempt(action) {
    this.#show('');
    action?.catch((error) => this.#show(error.message));
  }

  /** @param {string} notice */
  #show(notice) {
    this.#notice = notice;
    this.render();
  }

  /** @protected */
  render() {
    const {radio, call, talkGroup: group, root} = this;
    const ready = radio?.state === 'ready';
    const {state, text} = radio ? floor(radio, call) : {state: 'none', text: 'Waiting for a token'};
    const unknown = ready && !group && !call ? {code: 'no-group', text: 'You are not in this group or incident, or it is closed.'} : null;
    const standing = radio?.problems ?? [];
    const worst = standing.find(({code}) => isGrave(code)) ?? call?.refusal ?? standing[0] ?? null;
    const absence = call ? undefined : [...radio?.absences.values() ?? []].find(({session}) => session.group === group?.id && session.scope !== 'sub-group');
    this.#claim();
    if (call && call.session.id !== this.#told.session) {
      [this.#notice, this.#away] = ['', false];
      this.#told.session = call.session.id;
      this.#emit('call', {session: call.session, self: call.self});
    }
    const name = radio && call ? title(radio, call.session) : group?.name ?? this.getAttribute('incident') ?? this.getAttribute('group') ?? 'Talkburst';
    const starts = {dispatch: this.dispatches ? 'Call group' : 'Call the dispatcher', prearranged: 'Call group', chat: 'Join group'};
    set(this, {state});
    set(part(root, 'title'), {text: name});
    set(part(root, 'user'), {text: radio?.user?.name ?? ''});
    set(part(root, 'link'), {'text': ready ? call?.session.recorded ? 'Online, recorded' : 'Online' : radio?.state === 'connecting' ? 'Connecting…' : 'Offline', 'data-lost': !ready});
    set(part(root, 'talk'), {'aria-label': `Push to talk: ${name}`, 'aria-disabled': String(state === 'none'), 'data-state': state, 'hidden': Boolean(ready && group && !call)});
    set(part(root, 'join'), {text: absence?.cause === 'elsewhere' ? 'Take the call here' : starts[group?.kind ?? 'chat'], hidden: !(ready && group && !call)});
    set(part(root, 'floor'), {text: unknown?.text ?? text});
    set(part(root, 'notice'), {text: [...new Set([worst?.text, ...standing.map((p) => p.text), this.#notice || absence?.text])].filter(Boolean).join(' ')});
    this.tell('state', {connection: radio?.state ?? 'connecting', floor: state, talker: call?.talker?.name ?? null, session: call?.session.id ?? null});
    this.tell('problem', worst ?? unknown);
  }

  /**
   * Emits an event if its detail has changed.
   * @param {string} type
   * @param {unknown} detail
   * @protected
   */
  tell(type, detail) {
    const told = this.#told[type] ?? 'null';
    if (told !== (this.#told[type] = JSON.stringify(detail))) this.#emit(type, detail);
  }

  /**
   * @param {string} type
   * @param {unknown} detail
   */
  #emit(type, detail) {
    this.dispatchEvent(new CustomEvent(`talkburst-${type}`, {detail, bubbles: true, composed: true}));
  }
}
