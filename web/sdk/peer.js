/** @import {Microphone} from './microphone.js' */
/** @import {Speaker} from './speaker.js' */

/** The WebRTC connection. The server makes every offer, and replaces a connection that fails. */
export class Peer {
  /** @type {RTCPeerConnection | null} */
  #connection = null;
  #id = 0;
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
   * @returns {Promise<string | undefined>} The answer.
   */
  async answer(id, sdp) {
    const fresh = id !== this.#id;
    const connection = fresh || !this.#connection ? this.#open(id) : this.#connection;
    await connection.setRemoteDescription({type: 'offer', sdp});
    if (fresh) {
      const [first] = connection.getTransceivers();
      first.direction = 'sendrecv';
      this.#microphone.attach(first.sender);
    }
    await connection.setLocalDescription();
    return connection.localDescription?.sdp;
  }

  /** @param {number} id */
  #open(id) {
    this.close();
    const connection = new RTCPeerConnection({bundlePolicy: 'max-bundle'});
    connection.ontrack = ({transceiver, track}) => this.#speaker.play(connection.getTransceivers().indexOf(transceiver), track);
    this.#id = id;
    return this.#connection = connection;
  }

  close() {
    this.#microphone.attach(null);
    this.#speaker.clear();
    this.#connection?.close();
    this.#connection = null;
    this.#id = 0;
  }
}
