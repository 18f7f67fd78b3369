import {setMaxListeners} from 'node:events';
import {setImmediate} from 'node:timers/promises';

import {audioClasses, FakeAudioContext, FakeMediaDevices} from './audio.js';
import {FakePeerConnection, FakeWebSocket} from './network.js';

// Node warns of an eleventh listener, which is nothing unusual in a page.
setMaxListeners(100);

export const origin = 'https://radio.example';

/** Lets every promise that can settle do so. No time passes. */
export function settle() {
  return setImmediate();
}

/** Returns a subclass that adds each of its instances to a list. */
function recording(Class, list) {
  return class extends Class {
    constructor(...args) {
      super(...args);
      list.push(this);
    }
  };
}

/** One tab of a browser, with a clock that moves only when a test says so. It replaces the globals that the SDK uses. */
export class FakeBrowser {
  sockets = [];
  peers = [];
  audioContexts = [];
  devices = new FakeMediaDevices();
  storage = new Map();
  /** The plain requests that pages have made, each with its url, headers and time. */
  requests = [];
  /** The status that answers a plain request. With null, the request fails. With 'hang', it never ends. */
  status = 204;
  /** What Math.random gives. With 1, each wait before a retry is as long as it can be. */
  random = 1;

  #timers;

  constructor(t) {
    const start = Date.parse('2030-01-01T12:00:00Z');
    this.#timers = t.mock.timers;
    this.#timers.enable({apis: ['setTimeout', 'setInterval', 'Date'], now: start});
    t.mock.method(performance, 'now', () => Date.now() - start);
    t.mock.method(Math, 'random', () => this.random);
    this.newDocument();
  }

  /** Gives the next page a window and a document of its own. The tab's storage stays. */
  newDocument() {
    const RTCPeerConnection = recording(FakePeerConnection, this.peers);
    const sessionStorage = {
      getItem: (name) => this.storage.get(name) ?? null,
      setItem: (name, value) => this.storage.set(name, value),
      removeItem: (name) => this.storage.delete(name),
    };
    const globals = {
      ...audioClasses,
      AudioContext: recording(FakeAudioContext, this.audioContexts),
      RTCPeerConnection,
      WebSocket: recording(FakeWebSocket, this.sockets),
      document: Object.assign(new EventTarget(), {hidden: false}),
      fetch: (url, options) => this.#fetch(url, options),
      location: new URL(origin),
      navigator: {mediaDevices: this.devices, userAgent: 'Node.js'},
      window: Object.assign(new EventTarget(), {RTCPeerConnection, sessionStorage, isSecureContext: true}),
    };
    for (const [name, value] of Object.entries(globals)) {
      Object.defineProperty(globalThis, name, {value, configurable: true, writable: true});
    }
  }

  /** Lets time pass. It goes a millisecond at a time, so that what one timer starts has settled before the next fires. */
  async wait(ms) {
    await settle();
    for (let passed = 0; passed < ms; passed++) {
      this.#timers.tick(1);
      await settle();
    }
  }

  /** Moves the clock but fires no timer, as when a phone sleeps. */
  sleep(ms) {
    this.#timers.setTime(Date.now() + ms);
  }

  async #fetch(url, {headers}) {
    this.requests.push({url: String(url), headers, time: Date.now()});
    if (this.status === null) throw new TypeError('the network is down');
    if (this.status === 'hang') await new Promise(() => {});
    return {status: this.status};
  }
}
