/** @import {Meter} from './meter.js' */
import type { Meter } from './meter.js';
/**
 * Notices a microphone that sends digital silence, as a headset's own mute switch makes it do.
 * It judges only while the microphone is sent, because many headsets send nothing until their wearer speaks.
 */
export declare class SilenceWatch {
    #private;
    /** It stays true after the press, until there is sound again. */
    silent: boolean;
    /**
     * @param {() => Meter | null} meter Null while nothing can be measured.
     * @param {() => void} changed
     */
    constructor(meter: () => Meter | null, changed: () => void);
    /** @param {boolean} sending */
    setSending(sending: boolean): void;
    /** Starts afresh, for another microphone. */
    reset(): void;
}
