import type { Talkburst } from './client.js';
import type { Link } from './link.js';
import type { SpeechClock } from './speechclock.js';
import type { Outgoing } from './types.js';
/** The speech that this page has yet to get to the server. */
export declare class Outbox {
    #private;
    /**
     * @param {Talkburst} radio
     * @param {Link} link
     * @param {SpeechClock} clock
     * @param {() => void} changed
     */
    constructor(radio: Talkburst, link: Link, clock: SpeechClock, changed: () => void);
    /**
     * The delayed speech that waits, and what has lately become of it, oldest first.
     * @returns {Outgoing[]}
     */
    get all(): Outgoing[];
    /**
     * Deletes speech that waits, or takes an outcome off the list.
     * @param {string} id
     */
    cancel(id: string): void;
    /** Deletes all the speech that this browser holds for the user. Call it when they sign out of a page that uses tokens. */
    clear(): Promise<void>;
}
