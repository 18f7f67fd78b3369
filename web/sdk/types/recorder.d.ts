/** Records a track as Opus in WebM, in memory. */
export declare class Recorder {
    #private;
    /**
     * The file, once the recorder has stopped. It also stops when its track ends.
     * @type {Promise<Uint8Array<ArrayBuffer>>}
     */
    file: Promise<Uint8Array<ArrayBuffer>>;
    /** Whether this browser can do that. */
    static get supported(): boolean;
    /** @param {MediaStreamTrack} track */
    constructor(track: MediaStreamTrack);
    stop(): void;
}
