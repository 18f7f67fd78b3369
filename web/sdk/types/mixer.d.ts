import type { Talkburst } from './client.js';
import type { Speaker } from './speaker.js';
import type { Missed } from './types.js';
export type Sound = {
    /**
     * Tones and replays play on the first deviceId, and alarms on them all. With none, they follow the calls.
     */
    devices: string[];
    /**
     * Other calls and replays are silent while the microphone is on, or a loudspeaker would send them out with it.
     */
    silenceWhileKeyed: boolean;
    /**
     * Quiet talkers are made louder, and loud ones quieter.
     */
    levelSpeech: boolean;
    /**
     * Of two calls that are heard at once, the less important is turned down.
     */
    lowerLesserCalls: boolean;
};
/** Decides how loud each call is, beside the others. */
export declare class Mixer {
    #private;
    /** @type {Sound} */
    sound: Sound;
    /**
     * @param {Talkburst} radio
     * @param {Speaker} speaker
     * @param {boolean} dispatcher A console has its own volumes, and an ear for each side.
     * @param {(missed: Missed) => void} missed
     */
    constructor(radio: Talkburst, speaker: Speaker, dispatcher: boolean, missed: (missed: Missed) => void);
    /** Call it after every change. */
    update(): void;
}
