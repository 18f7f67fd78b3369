import type { Microphone } from './microphone.js';
import type { Peer } from './peer.js';
import type { ProblemCode } from './problems.js';
import type { Speaker } from './speaker.js';
import type { Problem } from './types.js';
import type { WakeLock } from './wakelock.js';
export type HealthReport = Record<'link' | 'output' | 'microphone' | 'pedal' | 'wakeLock', Problem | null>;
/** The one place that knows what really works. The pages and the server are told from here. */
export declare class Health {
    #private;
    /**
     * Why the connection cannot carry calls.
     * @type {Problem | null}
     */
    linkDown: Problem | null;
    /**
     * What is being ridden out, while calls still work.
     * @type {'link-weak' | 'no-socket' | null}
     */
    linkTrouble: 'link-weak' | 'no-socket' | null;
    /** @type {ProblemCode | null} */
    pedalFault: ProblemCode | null;
    /** @param {{microphone: Microphone, speaker: Speaker, wakeLock: WakeLock, peer: Peer}} parts */
    constructor(parts: {
        microphone: Microphone;
        speaker: Speaker;
        wakeLock: WakeLock;
        peer: Peer;
    });
    /** @returns {HealthReport} Worst first. */
    get report(): HealthReport;
    /** The codes that the dispatcher is shown. The server sees for itself when the link is down or weak. */
    get faults(): string[];
    /** Looks for the faults that no event reports. Call it every few seconds. */
    check(): Promise<void>;
    /** Sounds a warning if a device has failed since the last call. */
    announce(): void;
}
