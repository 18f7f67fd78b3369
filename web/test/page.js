// A page that uses the SDK, with the server's side of the usual exchanges. docs/protocol.md describes them.

import assert from 'node:assert/strict';

import {Talkburst} from '../sdk/talkburst.js';
import {FakeBrowser, origin, settle} from './fakes/browser.js';

export const probeMs = 2000;
export const ann = {id: 'ann', name: 'Ann', address: 'sip:ann@poc.example', anonymous: false};
export const bob = {id: 'bob', name: 'Bob', address: 'sip:bob@poc.example', anonymous: false};
export const fleet = {id: 'fleet-1', kind: 'dispatch', group: 'fleet', originator: bob};
export const yard = {id: 'yard-1', kind: 'chat', group: 'yard', originator: ann};
export const privateCall = {id: 'private-1', kind: '1-1', originator: bob};

/** Returns an object whose state becomes 'resolved' or 'rejected' when the promise settles. */
export function watch(promise) {
  const outcome = {state: 'pending'};
  promise.then(
    (value) => Object.assign(outcome, {state: 'resolved', value}),
    (error) => Object.assign(outcome, {state: 'rejected', code: error.code}));
  return outcome;
}

/** Returns a page that has just been loaded. */
export async function loadPage(t, options) {
  const page = new Page(new FakeBrowser(t), options);
  await settle();
  return page;
}

/** Returns Ann's page, ready for calls. */
export async function onlinePage(t, options) {
  const page = await loadPage(t, options);
  await page.connect();
  return page;
}

export class Page {
  /** The details of the client's events, by type. */
  events = {'call': [], 'ended': [], 'invitation': [], 'missed': [], 'text': [], 'tone': [], 'change': []};

  constructor(browser, options) {
    this.browser = browser;
    this.options = options;
    this.radio = new Talkburst({server: origin, ...options});
    for (const [type, details] of Object.entries(this.events)) {
      this.radio.addEventListener(type, (event) => details.push(event.detail));
    }
  }

  get socket() {
    return this.browser.sockets.at(-1);
  }

  get peer() {
    return this.browser.peers.at(-1);
  }

  get microphoneIsSent() {
    return this.peer.sender.track !== null && !this.peer.closed;
  }

  /** The codes of what the user is warned of. */
  get problems() {
    return this.radio.problems.map(({code}) => code);
  }

  /** Returns the tones that have sounded since the last call. */
  takeTones() {
    return this.events.tone.splice(0);
  }

  /** Returns the latest message of a type that the page has sent on its newest socket. */
  lastSent(type) {
    const message = this.socket.sent(type).at(-1);
    assert.ok(message, `the page has sent no ${type}`);
    return message;
  }

  async receive(message) {
    this.socket.deliver(message);
    await settle();
  }

  /** Answers the latest command of a type. */
  async answer(type, fields) {
    await this.receive({type: 'result', id: this.lastSent(type).id, ...fields});
  }

  /** Accepts the newest socket and welcomes it. There is no media path yet. */
  async welcome({user = ann, ...fields} = {}) {
    this.socket.accept();
    await this.receive({type: 'welcome', resume: 'resume-1', sessions: [], probeMs, now: new Date().toISOString(), build: 'build-1', ...fields});
    await this.receive({type: 'directory', user, role: 'member', groups: []});
  }

  /** Welcomes the newest socket, and brings up the media path. */
  async connect(fields) {
    await this.welcome(fields);
    await this.receive({type: 'offer', peer: this.browser.sockets.length, sdp: 'offer', iceServers: []});
    await this.receive({type: 'reachable', reachable: true});
  }

  /** Opens the data channel, which has been closed so far. */
  openChannel() {
    this.peer.channel.readyState = 'open';
    return this.peer.channel;
  }

  async receiveDatagram(message) {
    this.peer.channel.deliver(message);
    await settle();
  }

  /** Puts the page into a call, and forgets the tones so far. */
  async enter(session, self = ann) {
    await this.receive({type: 'connect', session, self, slot: this.radio.calls.size});
    this.takeTones();
    return this.radio.calls.get(session.id);
  }

  /** Grants the page's latest press. */
  async grant(limitSeconds = 30) {
    const {session, press} = this.lastSent('press');
    await this.receive({type: 'granted', session, press, limitSeconds});
  }

  async dropSocket() {
    this.socket.drop();
    await settle();
  }

  /** Waits until the page opens another socket, and returns how long that took. */
  async nextSocket() {
    const before = this.socket;
    const start = Date.now();
    while (this.socket === before) {
      assert.ok(Date.now() - start < 15_000, 'the page opened no new socket');
      await this.browser.wait(1);
    }
    return Date.now() - start;
  }

  /** Drops the socket, and connects the next one. */
  async reconnect(fields) {
    await this.dropSocket();
    await this.nextSocket();
    await this.connect(fields);
  }

  /** Lets time pass on a link that works: the server's probes keep coming. */
  async stayOnline(ms) {
    for (let left = ms; left > 0; left -= probeMs) {
      await this.browser.wait(Math.min(left, probeMs));
      await this.receive({type: 'probe'});
    }
  }

  /** Leaves this page, and returns the next one in the same tab. */
  async reload() {
    window.dispatchEvent(new Event('pagehide'));
    this.radio.close();
    this.browser.newDocument();
    const next = new Page(this.browser, this.options);
    await settle();
    return next;
  }
}
