import type { Talkburst } from './client.js';
import type { Link } from './link.js';
import type { Emergency, Position } from './types.js';
/** Alarms: this user's own, and those of the groups that they dispatch. */
export declare class Emergencies {
    #private;
    /**
     * The active ones, oldest first.
     * @type {Emergency[]}
     */
    all: Emergency[];
    /**
     * An alarm of this user's that the server has not confirmed yet. It is sent again until it is.
     * @type {{group: string, position?: Position} | null}
     */
    unconfirmed: {
        group: string;
        position?: Position;
    } | null;
    /**
     * @param {Talkburst} client
     * @param {Link} link
     * @param {boolean} dispatcher
     * @param {() => void} changed
     */
    constructor(client: Talkburst, link: Link, dispatcher: boolean, changed: () => void);
    /** Whether the microphone is open for an alarm, with no key held. */
    get microphoneOpen(): boolean;
    /**
     * Raises an alarm under the user's real name, and takes the floor for ten seconds.
     * It rejects if there is no call to speak in; the alarm is raised all the same.
     * @param {string} group
     * @param {Position} [position]
     */
    raise(group: string, position?: Position): Promise<void>;
    closeMicrophone(): void;
    /**
     * Tells the member, and the other dispatchers, that the alarm has been taken on.
     * @param {number} emergency
     */
    acknowledge(emergency: number): Promise<void>;
    /** @param {number} emergency One that has been acknowledged. */
    clear(emergency: number): Promise<void>;
}
