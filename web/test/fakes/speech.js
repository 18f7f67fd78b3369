// What a page needs in order to keep speech and to play files. A test plays the server's part in the requests.

const later = (action) => void Promise.resolve().then(action);

/** Its file is the time of its start and of its end, as JSON. */
class FakeRecorder {
  static isTypeSupported = () => true;
  state = 'inactive';

  start() {
    this.state = 'recording';
    this.from = Date.now();
  }

  stop() {
    this.state = 'inactive';
    const file = new TextEncoder().encode(JSON.stringify([this.from, Date.now()]));
    later(() => {
      this.ondataavailable({data: {arrayBuffer: async () => file.buffer}});
      this.onstop();
    });
  }
}

function fakeIndexedDB(rows) {
  const takes = {
    put: (take) => ({result: rows.set(take.id, structuredClone(take))}),
    delete: (id) => ({result: rows.delete(id)}),
    count: (id) => ({result: Number(rows.has(id))}),
    getAll: () => ({result: structuredClone([...rows.values()])}),
  };
  function transaction() {
    const running = {objectStore: () => takes};
    later(() => running.oncomplete());
    return running;
  }
  return {
    open() {
      const opening = {result: {transaction, close() {}}};
      later(() => opening.onsuccess());
      return opening;
    },
  };
}

function fakeLocks(held) {
  return {
    async request(name, options, use) {
      if (held.has(name)) return use(null);
      held.add(name);
      await use({});
      held.delete(name);
    },
  };
}

/** Adds to a FakeBrowser. Call install again after each new document. */
export class FakeSpeech {
  /** What is in IndexedDB, by id. */
  saved = new Map();
  /** The names of the locks that pages hold. */
  locks = new Set();
  /** The requests for takes and recordings. Each has a url, a body, a signal, and answer(status, json). */
  requests = [];
  /** The files that have started to play. Each has an id, a playbackRate, stopped, and end(). */
  files = [];

  install() {
    const {files} = this;
    const plainFetch = fetch;
    globalThis.MediaRecorder = FakeRecorder;
    globalThis.indexedDB = fakeIndexedDB(this.saved);
    navigator.locks = fakeLocks(this.locks);
    globalThis.fetch = (url, options) => /takes|recordings/.test(url) ? this.#fetch(new URL(url), options) : plainFetch(url, options);
    AudioContext.prototype.decodeAudioData = async (id) => id;
    globalThis.AudioBufferSourceNode = class extends EventTarget {
      playbackRate = {value: 1};
      stopped = false;

      constructor(context, {buffer}) {
        super();
        this.id = buffer;
      }

      connect = (node) => node;
      start = () => files.push(this);
      end = () => this.dispatchEvent(new Event('ended'));

      stop() {
        this.stopped = true;
        this.end();
      }
    };
  }

  #fetch(url, {body, signal}) {
    return new Promise((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      const id = Number(url.pathname.split('/').at(-1));
      const answer = (status, json = {}) => resolve({status, ok: status === 200, json: async () => json, arrayBuffer: async () => id});
      this.requests.push({url, body, signal, answer});
    });
  }
}
