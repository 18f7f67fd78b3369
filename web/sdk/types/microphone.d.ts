import type { ProblemCode } from './problems.js';
import type { Speaker } from './speaker.js';
/**
 * The microphone. It stays open, because opening it at each press loses the
 * first word, but it is attached to the connection only while the user talks.
 */
export declare class Microphone {
    #private;
    /**
     * Why it cannot be used.
     * @type {ProblemCode | null}
     */
    fault: ProblemCode | null;
    /** The name of the device that is in use, which may not be the one that was chosen. */
    label: string;
    /**
     * @param {Speaker} speaker
     * @param {() => void} changed
     * @param {AbortSignal} closed
     */
    constructor(speaker: Speaker, changed: () => void, closed: AbortSignal);
    /** How loud it is, from 0 to 1, whether or not it is being sent. */
    get level(): number;
    /** Whether what is said into it would be sent. */
    get live(): boolean;
    /** @param {string} device A deviceId, or '' for the default, which also stands in while the device is away. */
    use(device: string): Promise<void>;
    /**
     * It is off at first, because it can eat the start of speech.
     * @param {boolean} echoCancellation
     */
    cancelEcho(echoCancellation: boolean): Promise<void>;
    /** Records three seconds, on this machine only, and plays them back. */
    test(): Promise<void>;
}
