import type { Talkburst } from './client.js';
import type { Call } from './call.js';
import type { Link } from './link.js';
import type { Invitation, Missed, Text } from './types.js';
/**
 * @param {Invitation} invitation One that has stopped ringing. Another of the user's devices may have answered it.
 * @param {Date} when
 * @returns {Missed}
 */
export declare function missedCall({ session, from }: Invitation, when: Date): Missed;
export type Gap = {
    from: number;
    to: number;
    /**
     * When the page could hear again, if that was before it was back in all its calls.
     */
    readyAt?: number;
    /**
     * Only the news of delayed speech is looked for, which a socket may have lost.
     */
    socketOnly: boolean;
    /**
     * Who was talking when it was first looked at.
     */
    talkers?: Call['talker'][];
};
/**
 * A time in which the page may have missed something.
 * @typedef {object} Gap
 * @property {number} from
 * @property {number} to
 * @property {number} [readyAt] When the page could hear again, if that was before it was back in all its calls.
 * @property {boolean} socketOnly Only the news of delayed speech is looked for, which a socket may have lost.
 * @property {Call['talker'][]} [talkers] Who was talking when it was first looked at.
 */
/** Knows when the page was out of touch, and finds what was said meanwhile. All its times are the server's. */
export declare class Gaps {
    #private;
    /**
     * @param {Talkburst} radio
     * @param {Link} link
     * @param {number} last When the page that this one replaces was last in touch, or 0.
     * @param {(missed: Missed) => void} missed
     */
    constructor(radio: Talkburst, link: Link, last: number, missed: (missed: Missed) => void);
    /** When the page was last in touch, or 0 if it never was. */
    get since(): number;
    /**
     * Call it after each message from the server.
     * @param {number} silenceMs More than this between two messages means that the page was asleep.
     */
    noteMessage(silenceMs: number): void;
    /** Call it when a socket is welcomed. The calls can outlast a socket, and nobody knows when the last one died. */
    welcomed(): void;
    /**
     * Notes a time in which no sound reached the page. Any burst that overlaps it counts as missed.
     * @param {number} from
     * @param {number} to
     */
    note(from: number, to: number): void;
    /**
     * Sounds the tone for a message, and reports whether it is news. After a gap, the server may send one again.
     * @param {Text & {message: string}} text
     */
    announce({ message: id, time, missed }: Text & {
        message: string;
    }): boolean;
}
