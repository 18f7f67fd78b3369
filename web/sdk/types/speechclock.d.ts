/**
 * The server's clock, for dating speech. Unlike Talkburst.now, it runs on while the device sleeps.
 * It gives the time at which a press would reach the server, which is the time that a live burst gets.
 */
export declare class SpeechClock {
    #private;
    /** Call it when a hello is sent. */
    asked(): void;
    /** @param {string} now From the welcome. */
    answered(now: string): void;
    /** In Unix milliseconds. */
    get now(): number;
}
