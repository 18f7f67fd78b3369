import type { TokenSource } from './token.js';
import type { Message, Problem } from './types.js';
export type LinkOwner = {
    hello: () => object;
    receive: (message: Message) => void;
    /**
     * The tokens are now another user's, as whom the link will connect again.
     */
    userChanged: () => void;
    /**
     * The link will try again unless final is set.
     */
    lost: (final: Problem | null, why?: Problem) => void;
};
/**
 * @typedef {object} LinkOwner
 * @property {() => object} hello
 * @property {(message: Message) => void} receive
 * @property {() => void} userChanged The tokens are now another user's, as whom the link will connect again.
 * @property {(final: Problem | null, why?: Problem) => void} lost The link will try again unless final is set.
 */
/** The WebSocket: it reconnects, notices silence, and matches results to requests. */
export declare class Link {
    #private;
    /** After this long with no message, the socket counts as dead. */
    silenceMs: number;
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
     */
    fetch(url: string | URL, signal: AbortSignal): Promise<Response>;
    /** Starts afresh, as when the network has changed under the socket. */
    renew(): void;
    /** Starts afresh if the device has slept, during which timers stand still. */
    wake(): void;
    /**
     * @param {string} token
     * @returns {Promise<string>} Its user's id, or '' if it does not hold.
     */
    userOf(token: string): Promise<string>;
    /** @param {Problem} why */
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
