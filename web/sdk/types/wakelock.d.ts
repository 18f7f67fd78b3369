/** Keeps the screen on, as a phone that sleeps may stop the page. */
export declare class WakeLock {
    #private;
    /** @type {'screen-may-sleep' | null} */
    fault: 'screen-may-sleep' | null;
    /**
     * @param {() => void} changed
     * @param {AbortSignal} closed
     */
    constructor(changed: () => void, closed: AbortSignal);
    /** @param {boolean} wanted */
    want(wanted: boolean): void;
}
