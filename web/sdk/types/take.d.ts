import type { Recorder } from './recorder.js';
import type { Problem } from './types.js';
export type Label = {
    id: string;
    server: string;
    user: string;
    session: string;
    /**
     * Or '' for a private call.
     */
    group: string;
    /**
     * Whether the call is.
     */
    recorded: boolean;
    /**
     * The user's id or alias in the call.
     */
    who: string;
    /**
     * By the server's clock.
     */
    started: number;
    lengthMs: number;
    /**
     * The press had the floor.
     */
    granted: boolean;
    /**
     * Nobody heard it live.
     */
    delayed: boolean;
};
export type TakeOwner = {
    changed: (take: Take) => void;
    discard: (take: Take, why?: Problem) => void;
    /**
     * Says that the talk limit is near.
     */
    warn: () => void;
};
/** @import {Recorder} from './recorder.js' */
/** @import {Problem} from './types.js' */
/**
 * What the server is told of a take, and what is saved with it.
 * @typedef {object} Label
 * @property {string} id
 * @property {string} server
 * @property {string} user
 * @property {string} session
 * @property {string} group Or '' for a private call.
 * @property {boolean} recorded Whether the call is.
 * @property {string} who The user's id or alias in the call.
 * @property {number} started By the server's clock.
 * @property {number} lengthMs
 * @property {boolean} granted The press had the floor.
 * @property {boolean} delayed Nobody heard it live.
 */
/**
 * What a take needs of its outbox.
 * @typedef {object} TakeOwner
 * @property {(take: Take) => void} changed
 * @property {(take: Take, why?: Problem) => void} discard
 * @property {() => void} warn Says that the talk limit is near.
 */
export declare const maxTakeMs: number;
export declare const warningMs = 5000;
/** What the page recorded of one press. It becomes a copy of a live burst, or delayed speech, or is discarded. */
export declare class Take {
    #private;
    label: Label;
    /**
     * Null until the recording is over, and again once the take is done with.
     * @type {Uint8Array<ArrayBuffer> | null}
     */
    file: Uint8Array<ArrayBuffer> | null;
    /** Whether the key is still down. */
    held: boolean;
    /** @type {'waiting' | 'sending' | 'delivered' | 'failed'} */
    state: 'waiting' | 'sending' | 'delivered' | 'failed';
    /** @type {Problem | null} */
    problem: Problem | null;
    /** Whether the server has said that it lacks some of this. */
    wanted: boolean;
    /** Whether an upload has begun. The server may have the take, even if that upload failed. */
    tried: boolean;
    /** @type {'no' | 'begun' | 'done'} */
    saved: 'no' | 'begun' | 'done';
    /** The time, by performance.now(), before which it is not offered. */
    offerAt: number;
    /**
     * Called if the recording of delayed speech stops while the key is down.
     * @type {(why: Problem) => void}
     */
    onCutShort: (why: Problem) => void;
    /** Called when it has been delivered, or given up. */
    onOver: () => void;
    /**
     * @param {TakeOwner} owner
     * @param {Label} label
     */
    constructor(owner: TakeOwner, label: Label);
    /** How long the recording has run, or ran. */
    get lengthMs(): number;
    /** Whether it can be sent: the recording is over, and the press was granted or had no link. */
    get complete(): boolean;
    /** Whether it has been delivered, or given up. */
    get over(): boolean;
    /** @param {Recorder} recorder One that has just started. */
    record(recorder: Recorder): Promise<void>;
    /** @param {number} [tailMs] For how long the last word is still recorded. */
    stop(tailMs?: number): void;
    /** Makes it a copy of a live burst. */
    granted(): void;
    /**
     * Makes it delayed speech.
     * @param {number} limitMs The talk limit.
     */
    keep(limitMs: number): void;
    /** @param {Problem} [why] For the user, if they were told that it is kept. */
    discard(why?: Problem): void;
}
