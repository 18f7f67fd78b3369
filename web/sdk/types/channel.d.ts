import type { Outlets } from './outlets.js';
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
     * A deviceId, or '' for the default.
     */
    device: string;
    /**
     * It goes before other calls of its kind, when two are heard at once.
     */
    selected?: boolean;
};
export type Playing = Output & {
    talker: string;
    levelSpeech: boolean;
};
/** @import {Outlets} from './outlets.js' */
/**
 * How a call is played.
 * @typedef {object} Output
 * @property {number} volume From 0 to 1.
 * @property {number} pan -1 for the left ear, 0 for both, 1 for the right.
 * @property {string} device A deviceId, or '' for the default.
 * @property {boolean} [selected] It goes before other calls of its kind, when two are heard at once.
 */
/**
 * An Output, with what the other calls and the talker make of it.
 * @typedef {Output & {talker: string, levelSpeech: boolean}} Playing
 */
/** @type {Readonly<Output>} */
export declare const plainOutput: Readonly<Output>;
/** Plays one slot, which carries one call's sound. */
export declare class Channel {
    #private;
    audio: HTMLAudioElement;
    /**
     * @param {AudioContext} context
     * @param {Outlets} outlets
     * @param {MediaStreamTrack} track
     * @param {() => void} changed
     */
    constructor(context: AudioContext, outlets: Outlets, track: MediaStreamTrack, changed: () => void);
    get level(): number;
    /** Whether the talker's sound arrives. In a dispatch call, a member is told of talkers whom they do not hear. */
    get sounding(): boolean;
    /**
     * @param {Playing} playing Its device must be usable.
     * @param {string} elementDevice The same for every channel: Chromium plays all of a page's WebRTC elements on the device that one of them was last given.
     */
    apply(playing: Playing, elementDevice: string): void;
    close(): void;
}
