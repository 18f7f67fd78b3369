/** @import {Microphone} from './microphone.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {Message, Quality} from './types.js' */

// On a narrow link the microphone sends long packets at a low rate: about 18 kbit/s with their headers.
const leanOpus = 'maxaveragebitrate=10000;maxplaybackrate=16000\r\na=ptime:60';
// How a clean link is used, until the server says otherwise.
const plainTuning = {narrow: false, bufferMs: 0, repeatMs: 160};
// The longest datagram that the server takes, in bytes.
const maxDatagram = 1024;

/** The WebRTC connection, with its data channel. The server makes every offer, and replaces a connection that fails. */
export class Peer {
  /** @type {RTCPeerConnection | null} */
  #connection = null;
  /** @type {RTCDataChannel | null} */
  #channel = null;
  #id = 0;
  #offer = '';
  #tuning = plainTuning;
  /** Settles when the latest exchange of SDP is over. Two must not overlap. */
  #negotiated = Promise.resolve();
  #packets = {lost: 0, received: 0};
  #microphone;
  #speaker;
  #receive;

  /**
   * @param {Microphone} microphone
   * @param {Speaker} speaker
   * @param {(message: Message) => void} receive Gets what comes on the data channel.
   */
  constructor(microphone, speaker, receive) {
    this.#microphone = microphone;
    this.#speaker = speaker;
    this.#receive = receive;
  }

  /** Names the server's end, or is 0 if the connection is not worth keeping for another socket. */
  get id() {
    return this.carriesDatagrams && this.#connection?.connectionState !== 'failed' ? this.#id : 0;
  }

  get carriesDatagrams() {
    return this.#channel?.readyState === 'open';
  }

  /** How soon a datagram that has no answer should be sent again. */
  get repeatMs() {
    return this.#tuning.repeatMs;
  }

  /**
   * Sends a message once, if it can go at once. It may be lost.
   * @param {{type: string} & Record<string, unknown>} message
   */
  send(message) {
    const channel = this.#channel;
    if (channel?.readyState === 'open' && channel.bufferedAmount < maxDatagram) channel.send(JSON.stringify(message));
  }

  /**
   * @param {number} id Names the server's end; a new one needs a new connection here.
   * @param {string} sdp
   * @param {RTCIceServer[]} iceServers
   * @returns {Promise<string | undefined>} The answer.
   */
  async answer(id, sdp, iceServers) {
    let connection = this.#connection;
    if (id !== this.#id || !connection) connection = this.#open(id, iceServers);
    this.#offer = sdp;
    await this.#negotiate(connection);
    return connection.localDescription?.sdp;
  }

  /**
   * Fits speech to the link, as the server has found it.
   * @param {typeof plainTuning} tuning
   */
  tune({narrow, bufferMs, repeatMs}) {
    const connection = this.#connection;
    if (!connection) return;
    const rateChanges = narrow !== this.#tuning.narrow;
    this.#tuning = {narrow, bufferMs, repeatMs};
    this.#setBuffers(connection);
    // Only SDP can set the length of packets. The last offer is answered again, which needs no word to the server.
    if (rateChanges) this.#negotiate(connection).catch(() => {}); // the connection has just been replaced
  }

  /** @param {RTCPeerConnection} connection */
  #negotiate(connection) {
    const done = this.#negotiated.then(async () => {
      const sdp = this.#tuning.narrow ? this.#offer.replace(/maxaveragebitrate=\d+$/m, leanOpus) : this.#offer;
      await connection.setRemoteDescription({type: 'offer', sdp});
      const [first] = connection.getTransceivers();
      if (first.direction !== 'sendrecv' && connection === this.#connection) {
        first.direction = 'sendrecv';
        this.#microphone.attach(first.sender);
      }
      await connection.setLocalDescription();
      this.#setBuffers(connection);
    });
    this.#negotiated = done.catch(() => {});
    return done;
  }

  /** @param {RTCPeerConnection} connection */
  #setBuffers(connection) {
    const target = this.#tuning.bufferMs || null;
    for (const receiver of connection.getReceivers()) {
      if (receiver.jitterBufferTarget !== target) receiver.jitterBufferTarget = target;
    }
  }

  /**
   * @param {number} id
   * @param {RTCIceServer[]} iceServers
   */
  #open(id, iceServers) {
    this.close();
    const connection = new RTCPeerConnection({bundlePolicy: 'max-bundle', iceServers});
    connection.ontrack = ({transceiver, track}) => this.#speaker.play(connection.getTransceivers().indexOf(transceiver), track);
    this.#channel = connection.createDataChannel('floor', {negotiated: true, id: 0, ordered: false, maxRetransmits: 0});
    this.#channel.onmessage = ({data}) => this.#receive(JSON.parse(data));
    this.#id = id;
    this.#connection = connection;
    return connection;
  }

  /**
   * Measures the path, with the loss since it was last asked.
   * @param {{lost: number, received: number}} [packets] The counts at that time, for a caller that keeps its own. They are updated.
   * @returns {Promise<Quality | null>}
   */
  async quality(packets = this.#packets) {
    const report = await this.#connection?.getStats();
    const stats = report ? [...report.values()] : [];
    const before = {...packets};
    packets.lost = 0;
    packets.received = 0;
    for (const stream of stats.filter(({type}) => type === 'inbound-rtp')) {
      packets.lost += stream.packetsLost;
      packets.received += stream.packetsReceived;
    }
    const pair = stats.find((s) => s.type === 'candidate-pair' && s.nominated && s.currentRoundTripTime !== undefined);
    if (!pair) return null;
    // The counts start again with each new connection.
    const lost = Math.max(packets.lost - before.lost, 0);
    const received = Math.max(packets.received - before.received, 0);
    const loss = lost > 0 ? lost / (lost + received) : 0;
    const roundTripMs = Math.round(pair.currentRoundTripTime * 1000);
    return {roundTripMs, loss, grade: gradeOf(roundTripMs, loss)};
  }

  close() {
    this.#microphone.attach(null);
    this.#speaker.clear();
    if (this.#channel) this.#channel.onmessage = null;
    this.#connection?.close();
    this.#channel = null;
    this.#tuning = plainTuning;
    this.#negotiated = Promise.resolve(); // a closed connection never settles what it had begun
    this.#connection = null;
    this.#id = 0;
  }
}

/**
 * @param {number} roundTripMs
 * @param {number} loss From 0 to 1.
 * @returns {Quality['grade']}
 */
function gradeOf(roundTripMs, loss) {
  if (roundTripMs > 600 || loss > 0.1) return 'poor';
  if (roundTripMs > 250 || loss > 0.03) return 'fair';
  return 'good';
}
