import { Talkburst } from './client.js';
import type { TokenSource } from './token.js';
export type Sharer = {
    tokens: () => TokenSource | null;
};
/**
 * The open connections to a server, oldest first.
 * @param {string} server
 */
export declare function connectionsTo(server: string): Connection[];
export declare class Connection {
    #private;
    server: string;
    source: unknown;
    radio: Talkburst;
    /** @type {Set<Sharer>} */
    sharers: Set<Sharer>;
    /**
     * @param {string} server
     * @param {boolean} dispatcher
     * @param {TokenSource} first It serves whenever none of the components has a source of tokens.
     * @param {unknown} source Where first gets its tokens: a component's function, or its address.
     * @param {string} user Whose the tokens are, if that is known.
     */
    constructor(server: string, dispatcher: boolean, first: TokenSource, source: unknown, user: string);
    get user(): string;
    /** @param {Sharer} sharer */
    add(sharer: Sharer): void;
    /** @param {Sharer} sharer */
    remove(sharer: Sharer): void;
    closeIfUnused(): void;
}
