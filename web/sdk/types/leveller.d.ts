/** Finds the gain that brings one burst to the same level as the others. */
export declare class Leveller {
    #private;
    /** Whether the burst has had any sound yet. */
    sounding: boolean;
    /** @param {string} talker */
    constructor(talker: string);
    /** As a factor. */
    get gain(): number;
    /**
     * @param {number} level As measured just now.
     * @param {number} ms Since the last measurement.
     */
    hear(level: number, ms: number): void;
}
