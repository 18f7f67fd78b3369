/** @import {Microphone} from './microphone.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {Message, Quality} from './types.js' */
import type { Microphone } from './microphone.js';
import type { Speaker } from './speaker.js';
import type { Message, Quality } from './types.js';
declare const plainTuning: {
    narrow: boolean;
    bufferMs: number;
    repeatMs: number;
};
/** The WebRTC connection, with its data channel. The server makes every offer, and replaces a connection that fails. */
export declare class Peer {
    #private;
    /**
     * @param {Microphone} microphone
     * @param {Speaker} speaker
     * @param {(message: Message) => void} receive Gets what comes on the data channel.
     */
    constructor(microphone: Microphone, speaker: Speaker, receive: (message: Message) => void);
    /** Names the server's end, or is 0 if the connection is not worth keeping for another socket. */
    get id(): number;
    get carriesDatagrams(): boolean;
    /** How soon a datagram that has no answer should be sent again. */
    get repeatMs(): number;
    /**
     * Sends a message once, if it can go at once. It may be lost.
     * @param {{type: string} & Record<string, unknown>} message
     */
    send(message: {
        type: string;
    } & Record<string, unknown>): void;
    /**
     * @param {number} id Names the server's end; a new one needs a new connection here.
     * @param {string} sdp
     * @param {RTCIceServer[]} iceServers
     * @returns {Promise<string | undefined>} The answer.
     */
    answer(id: number, sdp: string, iceServers: RTCIceServer[]): Promise<string | undefined>;
    /**
     * Fits speech to the link, as the server has found it.
     * @param {typeof plainTuning} tuning
     */
    tune({ narrow, bufferMs, repeatMs }: typeof plainTuning): void;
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
export {};
