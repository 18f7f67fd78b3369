import type { Talkburst } from './client.js';
import type { Invitation, Missed, Text } from './types.js';
/**
 * @param {Invitation} invitation One that has stopped ringing. Another of the user's devices may have answered it.
 * @param {Date} when
 * @returns {Missed}
 */
export declare function missedCall({ session, from }: Invitation, when: Date): Missed;
/** Knows when the page was out of touch, and finds what was said meanwhile. All its times are the server's. */
export declare class Gaps {
    #private;
    /**
     * @param {Talkburst} radio
     * @param {boolean} dispatcher
     * @param {number} last When the page that this one replaces was last in touch, or 0.
     * @param {(missed: Missed) => void} missed
     */
    constructor(radio: Talkburst, dispatcher: boolean, last: number, missed: (missed: Missed) => void);
    /** When the page was last in touch, or 0 if it never was. */
    get since(): number;
    /**
     * Call it after each message from the server.
     * @param {number} silenceMs More than this between two messages means that the page was asleep.
     */
    noteMessage(silenceMs: number): void;
    /**
     * Sounds the tone for a message, and reports whether it is news. After a gap, the server may send one again.
     * @param {Text & {message: string}} text
     */
    announce({ message: id, time, missed }: Text & {
        message: string;
    }): boolean;
    /** Tells of the speech in the latest gap, once the log has all of it. Call it every few seconds. */
    check(): Promise<void>;
}
