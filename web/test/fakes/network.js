// The page's connections. A test plays the server's part through them.

export class FakeWebSocket {
  static CONNECTING = 0;
  static OPEN = 1;
  static CLOSED = 3;

  readyState = FakeWebSocket.CONNECTING;
  createdAt = Date.now();
  #sent = [];

  constructor(url, protocols) {
    this.url = url;
    this.protocols = protocols;
  }

  send(text) {
    if (this.readyState !== FakeWebSocket.OPEN) throw new Error(`the socket is not open, but was given ${text}`);
    this.#sent.push(JSON.parse(text));
  }

  close() {
    this.readyState = FakeWebSocket.CLOSED;
  }

  /** Returns the messages of one type that the page has sent. */
  sent(type) {
    return this.#sent.filter((message) => message.type === type);
  }

  /** Completes the handshake. */
  accept() {
    this.readyState = FakeWebSocket.OPEN;
    this.onopen?.();
  }

  deliver(message) {
    this.onmessage?.({data: JSON.stringify(message)});
  }

  /** Closes the socket from the server's side. Before accept, that is a refused handshake. */
  drop() {
    this.readyState = FakeWebSocket.CLOSED;
    this.onclose?.();
  }
}

export class FakeDataChannel {
  readyState = 'connecting';
  bufferedAmount = 0;
  #sent = [];

  send(text) {
    if (this.readyState !== 'open') throw new Error(`the channel is not open, but was given ${text}`);
    this.#sent.push(JSON.parse(text));
  }

  /** Returns the messages of one type that the page has sent. */
  sent(type) {
    return this.#sent.filter((message) => message.type === type);
  }

  deliver(message) {
    this.onmessage?.({data: JSON.stringify(message)});
  }
}

export class FakePeerConnection {
  closed = false;
  channel = new FakeDataChannel();
  receiver = {jitterBufferTarget: null};
  roundTripSeconds = 0.02;
  packets = {packetsReceived: 0, packetsLost: 0};
  sender = {
    track: null,
    async replaceTrack(track) {
      this.track = track;
    },
  };

  async setRemoteDescription({sdp}) {
    this.offer = sdp;
  }

  async setLocalDescription() {
    this.localDescription = {sdp: `answer to ${this.offer}`};
  }

  getTransceivers() {
    return [{sender: this.sender}];
  }

  getReceivers() {
    return [this.receiver];
  }

  createDataChannel() {
    return this.channel;
  }

  async getStats() {
    return new Map([
      ['pair', {type: 'candidate-pair', nominated: true, currentRoundTripTime: this.roundTripSeconds}],
      ['audio', {type: 'inbound-rtp', ...this.packets}],
    ]);
  }

  close() {
    this.closed = true;
  }
}
