// What the web components share: a connection, and the talk button.

import {Connection, connectionsTo} from './connections.js';
import {part, set} from './dom.js';
import {bindTalkButton} from './inputs.js';
import {isGrave, problem} from './problems.js';
import {speechList} from './speechlist.js';
import {sheet} from './theme.js';
import {Token} from './token.js';
import {floor, title, warning, willKeep} from './wording.js';

/** @import {Call} from './call.js' */
/** @import {Talkburst} from './client.js' */
/** @import {Sharer} from './connections.js' */
/** @import {TokenSource} from './token.js' */
/** @import {Ending, Group, Missed} from './types.js' */

const retryMs = 500;
// How long a component waits before it joins an incident's call.
// It is long enough for the server's own invitation to come first.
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

/**
 * @param {Talkburst | null} radio
 * @param {Call | undefined} call
 */
function linkText(radio, call) {
  if (radio?.state === 'connecting') return 'Connecting…';
  if (radio?.state !== 'ready') return 'Offline';
  return call?.session.recorded ? 'Online, recorded' : 'Online';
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
  #checkedSource = /** @type {unknown} */ (null);
  #attached = new AbortController();
  #listening = new AbortController();
  #notice = '';
  /** The group of the incident whose call it has had, or has tried to join. It does not try for that one again. */
  #triedGroup = '';
  /** Whether another device or window has taken its call. */
  #replaced = false;
  /** The id of the latest call that it has announced. */
  #session = '';
  /**
   * The latest detail of each event, as JSON.
   * @type {Record<string, string>}
   */
  #told = {};
  /**
   * The call on which press() holds the floor.
   * @type {Call | undefined}
   */
  #held;
  #showSpeech;

  constructor() {
    super();
    /** @protected */
    this.root = this.attachShadow({mode: 'open'});
    this.root.adoptedStyleSheets = [sheet];
    this.root.append(
      make('div', 'head', make('strong', 'title'), make('span', 'user'), make('span', 'link')),
      make('button', 'talk', 'Push to talk'), make('button', 'join'), make('p', 'floor'), make('p', 'notice'),
      make('ul', 'speech', make('template', '', make('li', 'speech-item', make('span', 'speech-text'), make('button', 'speech-play'), make('button', 'speech-dismiss')))));
    set(part(this.root, 'speech'), {'aria-live': 'polite'});
    this.#showSpeech = speechList(part(this.root, 'speech'), (action) => this.attempt(action));
    set(part(this.root, 'floor'), {role: 'status'});
    set(part(this.root, 'notice'), {role: 'alert'});
    part(this.root, 'join').onclick = () => this.attempt(this.join());
    // A page may have set the token before this class was defined. That property would hide the setter.
    const early = Object.getOwnPropertyDescriptor(this, 'token');
    if (early) {
      Reflect.deleteProperty(this, 'token');
      this.token = early.value;
    }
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
    const group = this.getAttribute('group');
    const incident = this.getAttribute('incident');
    const groups = this.radio?.groups ?? [];
    if (incident !== null) return groups.find((g) => g.incident === incident);
    if (group !== null) return groups.find((g) => g.id === group.toLowerCase());
    const {call} = this;
    return call ? groups.find((g) => g.id === call.session.group) : groups[0];
  }

  /**
   * The call that its button talks to.
   * @returns {Call | undefined}
   */
  get call() {
    const calls = [...this.radio?.calls.values() ?? []].filter(({session}) => !session.announcement);
    const own = this.#namesGroup ? calls.filter(({session}) => session.group && session.group === this.talkGroup?.id) : calls;
    return own.find((call) => call.key !== 'up' || call.keeping) ?? own.at(-1);
  }

  /** Asks for the floor, until release. */
  press() {
    this.release();
    this.#held = this.call;
    if (this.#held) {
      this.#held.press(this);
      return;
    }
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
    const destination = running ? {session: running.session.id} : {group: group.id};
    await radio.call({...destination, dispatcher: this.dispatches && group.dispatcher});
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
    this.#attached = new AbortController();
    const {signal} = this.#attached;
    signal.addEventListener('abort', bindTalkButton(part(this.root, 'talk'), () => this.call));
    window.addEventListener('beforeunload', (event) => {
      if (this.radio?.dispatching && !this.hasAttribute('leave-unasked')) event.preventDefault();
    }, {signal});
    this.attributeChangedCallback();
  }

  disconnectedCallback() {
    mounted.delete(this);
    this.#attached.abort();
    this.#checkedSource = null;
    this.#use(null);
  }

  attributeChangedCallback() {
    // Later, so that every component in the page has been seen.
    setTimeout(() => {
      this.#connect();
      this.render();
    });
  }

  get #namesGroup() {
    return this.hasAttribute('group') || this.hasAttribute('incident');
  }

  get #server() {
    const server = this.getAttribute('server');
    if (server === null) return new URL('..', import.meta.url).href;
    return new URL(server.replace(/\/?$/, '/'), location.href).href;
  }

  get #source() {
    return this.#token ?? this.getAttribute('token-url');
  }

  /** Finds or opens the component's connection. A component with no source of tokens uses the page's newest. */
  #connect() {
    if (!this.isConnected) return;
    const source = this.#source;
    const open = connectionsTo(this.#server);
    if (!source && !this.radio) this.#use(open.at(-1) ?? null);
    if (!source || source === this.#checkedSource) return;
    this.#checkedSource = source;
    // Components that come with the page cannot have different users from one source.
    const starting = open.find((connection) => connection.source === source && !connection.user);
    if (starting) this.#use(starting);
    else this.#identify(source, new Token(() => this.#tokenSource()?.() ?? ''));
  }

  /**
   * Finds which user the component's tokens belong to, as it must never speak in another user's name.
   * @param {unknown} source
   * @param {Token} token
   */
  async #identify(source, token) {
    const {signal} = this.#attached;
    const overtaken = () => signal.aborted || source !== this.#checkedSource;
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
    this.#triedGroup = '';
    this.#notice = '';
    this.radio = connection?.radio ?? null;
    if (!connection) return;
    this.#checkedSource = this.#source;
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
    this.#listening = new AbortController();
    const {signal} = this.#listening;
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
      if (ending.session.id !== this.#session) return;
      this.#notice = ending.text;
      this.#replaced = ending.cause === 'replaced';
      this.#emit('ended', ending);
    }, {signal});
    const userReturned = () => {
      if (this.#replaced && !document.hidden) {
        this.#replaced = false;
        this.#triedGroup = '';
      }
      this.render();
    };
    window.addEventListener('focus', userReturned, {signal});
    document.addEventListener('visibilitychange', userReturned, {signal});
  }

  /** A user has one place in a call, so an incident's call follows the page that they last opened or came back to. */
  #claim() {
    const group = this.#namesGroup ? this.talkGroup : undefined;
    if (!group?.incident || this.#triedGroup === group.id) return;
    if (this.radio?.state !== 'ready') return;
    if (document.hidden && !this.call) return;
    this.#triedGroup = group.id;
    if (this.call || claimed.has(group.id)) return;
    claimed.add(group.id);
    setTimeout(() => {
      claimed.delete(group.id);
      if (!this.call && this.talkGroup?.id === group.id && !this.#replaced) this.attempt(this.join());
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
    const noGroup = ready && !group && !call ? {code: 'no-group', text: 'You are not in this group or incident, or it is closed.'} : null;
    const problems = radio?.problems ?? [];
    const worst = problems.find(({code}) => isGrave(code)) ?? call?.refusal ?? problems[0] ?? null;
    const absences = call ? [] : [...radio?.absences.values() ?? []];
    const absence = absences.find(({session}) => session.group === group?.id && session.scope !== 'sub-group');
    this.#claim();
    if (call) this.#announceCall(call);

    const name = this.#name(call, group);
    const mayJoin = Boolean(ready && group && !call);
    const warnings = [worst, call?.refusal, ...problems].map((p) => p && radio && warning(radio, p, call));
    const notices = new Set([...warnings, this.#notice || absence?.text]);
    const hostState = state === 'keeping' ? 'none' : state; // to a host page, the user does not have the floor
    set(this, {state: hostState, keeping: state === 'keeping'});
    set(part(root, 'title'), {text: name});
    set(part(root, 'user'), {text: radio?.user?.name ?? ''});
    set(part(root, 'link'), {'text': linkText(radio, call), 'data-lost': !ready});
    set(part(root, 'talk'), {'aria-label': `Push to talk: ${name}`, 'aria-disabled': String(!call), 'data-state': state, 'hidden': mayJoin});
    set(part(root, 'talk'), {'data-will-keep': radio !== null && willKeep(radio, call)});
    set(part(root, 'join'), {text: this.#joinText(group, absence), hidden: !mayJoin});
    set(part(root, 'floor'), {text: noGroup?.text ?? text});
    set(part(root, 'notice'), {text: [...notices].filter(Boolean).join(' ')});
    this.#showSpeech(radio, this.#namesGroup ? group?.id : undefined);
    this.tell('state', {connection: radio?.state ?? 'connecting', floor: hostState, talker: call?.talker?.name ?? null, session: call?.session.id ?? null});
    this.tell('problem', worst ?? noGroup);
  }

  /** @param {Call} call */
  #announceCall({session, self}) {
    if (session.id === this.#session) return;
    this.#notice = '';
    this.#replaced = false;
    this.#session = session.id;
    this.#emit('call', {session, self});
  }

  /**
   * @param {Call | undefined} call
   * @param {Group | undefined} group
   */
  #name(call, group) {
    if (this.radio && call) return title(this.radio, call.session);
    return group?.name ?? this.getAttribute('incident') ?? this.getAttribute('group') ?? 'Talkburst';
  }

  /**
   * @param {Group | undefined} group
   * @param {Ending | undefined} absence
   */
  #joinText(group, absence) {
    if (absence?.cause === 'elsewhere') return 'Take the call here';
    if (!group || group.kind === 'chat') return 'Join group';
    if (group.kind === 'dispatch' && !this.dispatches) return 'Call the dispatcher';
    return 'Call group';
  }

  /**
   * Emits an event if its detail has changed.
   * @param {string} type
   * @param {unknown} detail
   * @protected
   */
  tell(type, detail) {
    const before = this.#told[type] ?? 'null';
    this.#told[type] = JSON.stringify(detail);
    if (this.#told[type] !== before) this.#emit(type, detail);
  }

  /**
   * @param {string} type
   * @param {unknown} detail
   */
  #emit(type, detail) {
    this.dispatchEvent(new CustomEvent(`talkburst-${type}`, {detail, bubbles: true, composed: true}));
  }
}
