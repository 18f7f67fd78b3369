/**
 * How a call is played.
 * @typedef {object} Output
 * @property {number} volume From 0 to 1.
 * @property {number} pan -1 for the left ear, 0 for both, 1 for the right.
 * @property {string} device A deviceId, or '' for the default. Another device is never panned.
 */
export type Output = {
    /**
     * From 0 to 1.
     */
    volume: number;
    /**
     * -1 for the left ear, 0 for both, 1 for the right.
     */
    pan: number;
    /**
     * A deviceId, or '' for the default. Another device is never panned.
     */
    device: string;
};
/** @type {Readonly<Output>} */
export declare const plainOutput: Readonly<Output>;
/** Measures how loud something is. */
export declare class Meter {
    #private;
    /** @param {AudioNode} source */
    constructor(source: AudioNode);
    /** From 0, at -60 dBFS or less, to 1. */
    get level(): number;
}
/** One slot's way to the ears. */
export declare class Channel {
    #private;
    audio: HTMLAudioElement;
    /**
     * @param {AudioContext} context
     * @param {MediaStreamTrack} track
     */
    constructor(context: AudioContext, track: MediaStreamTrack);
    get level(): number;
    /** @param {Output} output */
    apply({ volume, pan, device }: Output): void;
    close(): void;
}
