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
    let connection = this.#connection;
    if (fresh || !connection) connection = this.#open(id, iceServers);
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
    this.#connection?.close();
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
