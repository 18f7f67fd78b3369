import type { Talkburst } from './client.js';
import type { Destination } from './types.js';
export type Standing = {
    destination: Destination;
    session: string;
    seen: number;
    tries: number;
    standby?: boolean;
};
/** @typedef {{destination: Destination, session: string, seen: number, tries: number, standby?: boolean}} Standing */
/** The calls that a page means to stay in, which it reopens after an accident. */
export declare class StandingCalls {
    #private;
    /**
     * @param {Talkburst} client
     * @param {string} key Where they are kept between page loads.
     */
    constructor(client: Talkburst, key: string);
    /**
     * @param {Destination} destination
     * @param {string} session
     */
    add(destination: Destination, session: string): void;
    /**
     * @param {string} session
     * @param {string} cause
     */
    ended(session: string, cause: string): void;
    /** Follows the dispatcher's role, so that an accident does not undo a handover. */
    noteRoles(): void;
    /** Reopens what is missing. Call it whenever that may have become possible. */
    check(): Promise<void>;
}
