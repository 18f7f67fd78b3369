import type { Output } from './channel.js';
import type { Link } from './link.js';
import type { Outbox } from './outbox.js';
import type { Speaker } from './speaker.js';
import type { Identity, Problem, Session } from './types.js';
export type CallOwner = {
    link: Link;
    floor: import('./floor.js').Floor;
    speaker: Speaker;
    outbox: Outbox;
    /**
     * Why nobody can talk just now.
     */
    obstacle: () => Problem | null;
    microphoneLive: () => boolean;
    changed: () => void;
    outputChanged: () => void;
};
/**
 * What a call needs of its connection.
 * @typedef {object} CallOwner
 * @property {Link} link
 * @property {import('./floor.js').Floor} floor
 * @property {Speaker} speaker
 * @property {Outbox} outbox
 * @property {() => Problem | null} obstacle Why nobody can talk just now.
 * @property {() => boolean} microphoneLive
 * @property {() => void} changed
 * @property {() => void} outputChanged
 */
/** This user's place in one session, with their talk key. */
export declare class Call {
    #private;
    /** @internal */
    slot: number;
    session: Session;
    self: Identity;
    /** @type {'up' | 'requesting' | 'queued' | 'talking'} */
    key: 'up' | 'requesting' | 'queued' | 'talking';
    /** Place in the queue, from 1, while the key is 'queued'. */
    position: number;
    /**
     * Who else has the floor.
     * @type {{name: string, address: string} | null}
     */
    talker: {
        name: string;
        address: string;
    } | null;
    /**
     * Why the latest press was refused or cut short.
     * @type {Problem | null}
     */
    refusal: Problem | null;
    /**
     * @param {CallOwner} owner
     * @param {Session} session
     * @param {Identity} self How the others know this user.
     * @param {number} slot
     */
    constructor(owner: CallOwner, session: Session, self: Identity, slot: number);
    /** Whether a press with no link is being recorded, to be sent later. Nobody hears it now, so the key reads 'up'. */
    get keeping(): boolean;
    /** How loud the talker is, from 0 to 1, whatever the volume. */
    get level(): number;
    /**
     * Sets how the call is played. What is left out goes back to its default.
     * @param {Partial<Output>} output
     */
    setOutput(output: Partial<Output>): void;
    /**
     * Asks for the floor. The key stays down until every holder has released it.
     * @param {unknown} [holder] Any value that tells this input from others.
     */
    press(holder?: unknown): void;
    /** @param {unknown} [holder] As given to press. */
    release(holder?: unknown): void;
    /**
     * Tells the user that an input did not ask for the floor.
     * @param {Problem} why
     */
    refuse(why: Problem): void;
    /** Leaves the call. For a dispatcher, or the caller of a private call, that ends it. */
    leave(): Promise<void>;
    /** Cuts off whoever is talking. */
    takeFloor(): Promise<void>;
    /** Plays the alert tone to the call. It settles when the tone is over. */
    alert(): Promise<void>;
}
