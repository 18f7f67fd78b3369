import type { Talkburst } from './client.js';
import type { Link } from './link.js';
import type { Speaker } from './speaker.js';
import type { SpeechClock } from './speechclock.js';
import type { Entry } from './types.js';
/** The speech that the user has not heard live: bursts that they missed in a gap, and delayed speech. */
export declare class Inbox {
    #private;
    /**
     * In the order in which they were spoken.
     * @type {Entry[]}
     */
    all: Entry[];
    /** The id of the entry that is being played, or 0. */
    playing: number;
    /**
     * @param {Talkburst} radio
     * @param {Link} link
     * @param {Speaker} speaker
     * @param {SpeechClock} clock
     * @param {() => void} changed
     */
    constructor(radio: Talkburst, link: Link, speaker: Speaker, clock: SpeechClock, changed: () => void);
    /**
     * Plays entries in order, and takes each off the list once it has been heard. It pauses for live speech.
     * It settles at the end. It rejects if the server no longer has some of the sound, after playing the rest.
     * @param {number[]} [ids] By default, all.
     */
    play(ids?: number[]): Promise<void>;
    stop(): void;
    /**
     * Takes entries off the list. They stay in the activity log.
     * @param {number[]} [ids] By default, all.
     */
    dismiss(ids?: number[]): void;
}
/**
 * Whether the server has an entry's sound for this user.
 * @param {Entry} entry
 */
export declare function isPlayable({ recorded, held }: Entry): boolean;
