/** @import {Talkburst} from './client.js' */
/** @import {Link} from './link.js' */
/** @import {Peer} from './peer.js' */
/** @import {Answer, Message} from './types.js' */
import type { Talkburst } from './client.js';
import type { Link } from './link.js';
import type { Peer } from './peer.js';
import type { Message } from './types.js';
export declare const pressMs = 3000;
export type Key = {
    press: number;
    downAt: number;
    answered: boolean;
    released: boolean;
    /**
     * Since it last went down or up.
     */
    repeats: number;
    timer: number;
};
/**
 * The latest press in one call, until the server has confirmed its release.
 * @typedef {object} Key
 * @property {number} press
 * @property {number} downAt
 * @property {boolean} answered
 * @property {boolean} released
 * @property {number} repeats Since it last went down or up.
 * @property {number} timer
 */
/**
 * Carries the floor's messages. Each goes once on the socket, which is sure, and again and again on the
 * data channel, which is prompt on a lossy link. Numbers tell a copy, or an overtaken message, from news.
 */
export declare class Floor {
    #private;
    /**
     * @param {Talkburst} radio
     * @param {Link} link
     * @param {Peer} peer
     */
    constructor(radio: Talkburst, link: Link, peer: Peer);
    /** Presses are numbered across calls, so that a late copy of one never passes for a press in a call that is joined again. */
    nextPress(): number;
    /** @param {{type: string, session: string, press?: number}} message A press, or the release of the latest. */
    send({ type, session, press }: {
        type: string;
        session: string;
        press?: number;
    }): void;
    /** Gives a new socket what the last one may have lost. */
    resend(): void;
    /** Call it when the media path is closed. The server then ends every press, and may number its messages anew. */
    reset(): void;
    /**
     * Takes note of any message from the server, and reports whether it should be acted on.
     * @param {Message & {seq?: number}} message
     */
    isNews(message: Message & {
        seq?: number;
    }): boolean;
}
