/** Measures how loud something is. */
export declare class Meter {
    #private;
    /** Kept, or Chromium collects a microphone's node while the context is suspended, and the meter stays at zero. */
    source: AudioNode;
    /**
     * @param {AudioNode} source
     * @param {number} size How many of the latest samples it keeps: a power of two, from 512 to 32768.
     */
    constructor(source: AudioNode, size: number);
    /** For a level meter: from 0, at -60 dBFS or less, to 1. */
    get level(): number;
    /** The largest of the samples, from 0 to 1. */
    get peak(): number;
    /** The mean power of the samples, in dBFS. */
    get decibels(): number;
}
