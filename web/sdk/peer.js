/** @import {Microphone} from './microphone.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {Quality} from './types.js' */

/** The WebRTC connection. The server makes every offer, and replaces a connection that fails. */
export class Peer {
  /** @type {RTCPeerConnection | null} */
  #connection = null;
  #id = 0;
  #packets = {lost: 0, received: 0};
  #microphone;
  #speaker;

  /**
   * @param {Microphone} microphone
   * @param {Speaker} speaker
   */
  constructor(microphone, speaker) {
    this.#microphone = microphone;
    this.#speaker = speaker;
  }

  /**
   * @param {number} id Names the server's end; a new one needs a new connection here.
   * @param {string} sdp
   * @param {RTCIceServer[]} iceServers
   * @returns {Promise<string | undefined>} The answer.
   */
  async answer(id, sdp, iceServers) {
    const fresh = id !== this.#id;
    const connection = fresh || !this.#connection ? this.#open(id, iceServers) : this.#connection;
    await connection.setRemoteDescription({type: 'offer', sdp});
    if (fresh) {
      const [first] = connection.getTransceivers();
      first.direction = 'sendrecv';
      this.#microphone.attach(first.sender);
    }
    await connection.setLocalDescription();
    return connection.localDescription?.sdp;
  }

  /**
   * @param {number} id
   * @param {RTCIceServer[]} iceServers
   */
  #open(id, iceServers) {
    this.close();
    const connection = new RTCPeerConnection({bundlePolicy: 'max-bundle', iceServers});
    connection.ontrack = ({transceiver, track}) => this.#speaker.play(connection.getTransceivers().indexOf(transceiver), track);
    this.#id = id;
    return this.#connection = connection;
  }

  /**
   * Measures the path, with the loss since it was last asked.
   * @param {{lost: number, received: number}} [packets] The counts at that time, for an asker who keeps their own. They are updated.
   * @returns {Promise<Quality | null>}
   */
  async quality(packets = this.#packets) {
    const all = [...(await this.#connection?.getStats())?.values() ?? []];
    const pair = all.find((s) => s.type === 'candidate-pair' && s.nominated && s.currentRoundTripTime !== undefined);
    /** @param {string} field */
    const total = (field) => all.reduce((sum, s) => sum + (s.type === 'inbound-rtp' ? s[field] : 0), 0);
    const before = {...packets};
    Object.assign(packets, {lost: total('packetsLost'), received: total('packetsReceived')});
    const lost = Math.max(packets.lost - before.lost, 0);
    const loss = lost && lost / (lost + Math.max(packets.received - before.received, 0));
    if (!pair) return null;
    const roundTripMs = Math.round(pair.currentRoundTripTime * 1000);
    return {roundTripMs, loss, grade: roundTripMs > 600 || loss > 0.1 ? 'poor' : roundTripMs > 250 || loss > 0.03 ? 'fair' : 'good'};
  }

  close() {
    this.#microphone.attach(null);
    this.#speaker.clear();
    this.#connection?.close();
    this.#connection = null;
    this.#id = 0;
  }
}
