import type { Talkburst } from './client.js';
import type { Health } from './health.js';
import type { Problem } from './types.js';
/** Moves a client's state between 'ready' and 'interrupted'. It is ready while the server finds it reachable, and Watch has not lost the server. */
export declare class Readiness {
    #private;
    /**
     * @param {Talkburst} radio
     * @param {Health} health
     * @param {boolean} dispatcher
     * @param {() => void} changed
     */
    constructor(radio: Talkburst, health: Health, dispatcher: boolean, changed: () => void);
    /** Call it when a socket is welcomed. */
    expectMediaPath(): void;
    /** @param {boolean} reachable Whether the server finds the media path up. */
    setReachable(reachable: boolean): void;
    /** Call it when the data channel works again. The calls need no more than that, and the socket may take long. */
    resume(): void;
    /**
     * Ends every press, and tells the user why calls cannot work.
     * @param {Problem} why
     */
    interrupt(why: Problem): void;
}
