import type { Talkburst } from './client.js';
import type { Link } from './link.js';
import type { Take } from './take.js';
import type { Problem } from './types.js';
export type CourierOwner = {
    /**
     * Those that may be offered, the most urgent first.
     */
    waiting: () => Take[];
    /**
     * The server has all that it wants of the take.
     */
    delivered: (take: Take) => void;
    refused: (take: Take, why: Problem) => void;
    changed: (take: Take) => void;
};
/**
 * What a courier needs of its outbox.
 * @typedef {object} CourierOwner
 * @property {() => Take[]} waiting Those that may be offered, the most urgent first.
 * @property {(take: Take) => void} delivered The server has all that it wants of the take.
 * @property {(take: Take, why: Problem) => void} refused
 * @property {(take: Take) => void} changed
 */
/** Offers takes to the server, and uploads those that it wants. It sends one at a time, and gives way to live speech. */
export declare class Courier {
    #private;
    /**
     * @param {Talkburst} radio
     * @param {Link} link
     * @param {CourierOwner} owner
     */
    constructor(radio: Talkburst, link: Link, owner: CourierOwner);
    /** Call it after every change. */
    update(): void;
    /** Forgets the failures so far, as they were those of another socket, or of a link that was down. */
    retryNow(): void;
}
