import type { TokenSource } from './token.js';
import type { Message, Problem } from './types.js';
export type Loss = 'dismissed' | 'closed' | 'abandoned';
export type LinkOwner = {
    hello: () => object;
    /**
     * Something has come on the socket.
     */
    heard: () => void;
    receive: (message: Message) => void;
    /**
     * The tokens are now another user's, as whom the link will connect again.
     */
    userChanged: () => void;
    /**
     * The link will try again.
     */
    lost: (why: Problem, loss: Loss) => void;
    /**
     * Whether calls work, which they may do with no socket.
     */
    isReady: () => boolean;
    /**
     * The link has given up.
     */
    closed: (why: Problem) => void;
};
/**
 * How a socket was lost: with the server's goodbye, which ends the media path too; by being closed without one; or by the page's choice.
 * @typedef {'dismissed' | 'closed' | 'abandoned'} Loss
 */
/**
 * @typedef {object} LinkOwner
 * @property {() => object} hello
 * @property {() => void} heard Something has come on the socket.
 * @property {(message: Message) => void} receive
 * @property {() => void} userChanged The tokens are now another user's, as whom the link will connect again.
 * @property {(why: Problem, loss: Loss) => void} lost The link will try again.
 * @property {() => boolean} isReady Whether calls work, which they may do with no socket.
 * @property {(why: Problem) => void} closed The link has given up.
 */
/** The WebSocket: it reconnects, notices silence, and matches results to requests. */
export declare class Link {
    #private;
    /** After this long with no message, the socket counts as dead. */
    silenceMs: number;
    /** The most time between two of the server's probes, as things are. */
    probeMs: number;
    /** Whether there is a socket, and the server has answered its hello. */
    welcomed: boolean;
    /**
     * @param {URL} url
     * @param {LinkOwner} owner
     * @param {TokenSource} [token] Without it, the browser's sign-in counts.
     */
    constructor(url: URL, owner: LinkOwner, token?: TokenSource);
    open(): void;
    /**
     * Stays with a user. The browser's sign-in may pass to someone else, who must not inherit this page.
     * @param {string} user
     */
    belongTo(user: string): void;
    /**
     * Another of the server's addresses, for the same user.
     * @param {string} path
     */
    urlOf(path: string): URL;
    /**
     * @param {string | URL} url One of the server's.
     * @param {AbortSignal} signal
     * @param {{type: string, body: BodyInit | null}} [upload] Makes it a POST.
     */
    fetch(url: string | URL, signal: AbortSignal, upload?: {
        type: string;
        body: BodyInit | null;
    }): Promise<Response>;
    /** Replaces the socket soon, as when the network has changed under it. */
    reconnect(): void;
    /** Call it when the network is known to be back. A socket that is not up yet is tried again at once. */
    hurry(): void;
    /** Timers stop while a device sleeps, so only the clock can show that the socket has been silent for too long. */
    reconnectIfSlept(): void;
    /**
     * @param {string} token
     * @returns {Promise<string>} Its user's id, or '' if the token is not valid.
     */
    userOf(token: string): Promise<string>;
    /**
     * Ends the link for good.
     * @param {Problem} why
     */
    close(why: Problem): void;
    /** @param {{type: string} & Record<string, unknown>} message */
    send(message: {
        type: string;
    } & Record<string, unknown>): void;
    /**
     * @param {{type: string} & Record<string, unknown>} message
     * @param {AbortSignal} [signal] Cancels a call that is being placed.
     * @returns {Promise<any>}
     */
    request(message: {
        type: string;
    } & Record<string, unknown>, signal?: AbortSignal): Promise<any>;
}
