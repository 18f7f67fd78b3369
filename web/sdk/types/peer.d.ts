/** @import {Microphone} from './microphone.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {Quality} from './types.js' */
import type { Microphone } from './microphone.js';
import type { Speaker } from './speaker.js';
import type { Quality } from './types.js';
/** The WebRTC connection. The server makes every offer, and replaces a connection that fails. */
export declare class Peer {
    #private;
    /**
     * @param {Microphone} microphone
     * @param {Speaker} speaker
     */
    constructor(microphone: Microphone, speaker: Speaker);
    /**
     * @param {number} id Names the server's end; a new one needs a new connection here.
     * @param {string} sdp
     * @param {RTCIceServer[]} iceServers
     * @returns {Promise<string | undefined>} The answer.
     */
    answer(id: number, sdp: string, iceServers: RTCIceServer[]): Promise<string | undefined>;
    /**
     * Measures the path, with the loss since it was last asked.
     * @param {{lost: number, received: number}} [packets] The counts at that time, for a caller that keeps its own. They are updated.
     * @returns {Promise<Quality | null>}
     */
    quality(packets?: {
        lost: number;
        received: number;
    }): Promise<Quality | null>;
    close(): void;
}
