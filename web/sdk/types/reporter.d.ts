/** @import {Talkburst} from './client.js' */
/** @import {Health} from './health.js' */
/** @import {Link} from './link.js' */
import type { Talkburst } from './client.js';
import type { Health } from './health.js';
import type { Link } from './link.js';
/** Tells the server how the page is: in answer to each probe, and at once when that changes. */
export declare class Reporter {
    #private;
    /**
     * @param {Talkburst} radio
     * @param {Link} link
     * @param {Health} health
     * @param {() => void} changed Called after a report that differs from the last.
     */
    constructor(radio: Talkburst, link: Link, health: Health, changed: () => void);
    /** The fields of an 'alive' message, which 'hello' has too. */
    get fields(): {
        hearing: boolean;
        anonymous: boolean;
        faults: string[];
        muted: string[];
    };
    /** Answers before it awaits anything, as a hidden tab's timers may run only once a minute. Then it checks the devices and the link. */
    answerProbe(): Promise<void>;
    sendIfChanged(): void;
}
