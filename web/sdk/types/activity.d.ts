import type { Link } from './link.js';
import type { Speaker } from './speaker.js';
import type { Entry, Search } from './types.js';
/** @import {Link} from './link.js' */
/** @import {Speaker} from './speaker.js' */
/** @import {Entry, Search} from './types.js' */
/** The log of bursts, messages and emergencies, as far as this user may see it. */
export declare class Activity {
    #private;
    /** The id of the entry that is being replayed, or 0. */
    playing: number;
    /**
     * @param {Link} link
     * @param {Speaker} speaker
     * @param {() => void} changed
     */
    constructor(link: Link, speaker: Speaker, changed: () => void);
    /**
     * @param {Search} [search]
     * @returns {Promise<Entry[]>} Newest first.
     */
    search(search?: Search): Promise<Entry[]>;
    /**
     * Plays a recorded burst, in place of any that is playing. It settles when that ends.
     * @param {number} id
     */
    replay(id: number): Promise<void>;
    stop(): void;
    /**
     * Where a recorded burst can be fetched, as a WAV file.
     * @param {number} id
     * @param {{live?: boolean}} [options] With live, it leaves out what the talker's page supplied afterwards.
     */
    audioURL(id: number, { live }?: {
        live?: boolean;
    }): string;
    /**
     * Where all that a search finds can be fetched: as CSV, or as a ZIP with the recordings too.
     * @param {'csv' | 'zip'} format
     * @param {Search} [search]
     */
    exportURL(format: 'csv' | 'zip', search?: Search): string;
}
