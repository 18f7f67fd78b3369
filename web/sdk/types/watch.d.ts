import type { Talkburst } from './client.js';
import type { Health } from './health.js';
import type { Link } from './link.js';
import type { Peer } from './peer.js';
/** Watches a ready page for the server's silence, on the socket and the data channel together. */
export declare class Watch {
    #private;
    /** Whether the server says that the link is weak. It sees gaps that affect only the way there. */
    weakForServer: boolean;
    /**
     * @param {Talkburst} radio
     * @param {Link} link
     * @param {Peer} peer
     * @param {Health} health
     * @param {{changed: () => void, lost: () => void}} owner
     */
    constructor(radio: Talkburst, link: Link, peer: Peer, health: Health, owner: {
        changed: () => void;
        lost: () => void;
    });
    /** Call it for each message from the server. */
    heard(): void;
    /**
     * Call it when the socket has gone, and the calls go on.
     * @param {boolean} closed It was not the page that gave it up.
     */
    socketLost(closed: boolean): void;
    /** Follows a change of the page's state or keys. */
    update(): void;
}
