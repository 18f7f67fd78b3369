import { Meter } from './channel.js';
import type { Output } from './channel.js';
/** @import {Output} from './channel.js' */
/**
 * Each tone is a list of [hertz, seconds]; 0 hertz is a pause.
 * @satisfies {Record<string, [number, number][]>}
 */
declare const tones: {
    permit: [number, number][];
    deny: [number, number][];
    queued: [number, number][];
    timeLimit: [number, number][];
    call: [number, number][];
    ended: [number, number][];
    text: [number, number][];
    alarm: [number, number][];
    lost: [number, number][];
};
export type Tone = keyof typeof tones;
/** @typedef {keyof typeof tones} Tone */
/** Plays the calls and the tones, and knows when it cannot. */
export declare class Speaker {
    #private;
    /**
     * @param {() => void} changed
     * @param {(tone: Tone) => void} sounded
     * @param {AbortSignal} closed
     */
    constructor(changed: () => void, sounded: (tone: Tone) => void, closed: AbortSignal);
    get blocked(): boolean;
    /** Starts whatever the browser has stopped. It works after a gesture, or once the microphone is open. */
    resume(): void;
    /**
     * @param {number} slot
     * @param {MediaStreamTrack} track
     */
    play(slot: number, track: MediaStreamTrack): void;
    /**
     * @param {number} slot
     * @param {Output} output It outlasts the connection.
     */
    route(slot: number, output: Output): void;
    /** @param {number} slot */
    level(slot: number): number;
    /** @param {MediaStreamTrack} track */
    meter(track: MediaStreamTrack): Meter;
    /**
     * Plays a sound file to its end.
     * @param {ArrayBuffer} file
     * @param {AbortSignal} [signal] Stops it.
     */
    playFile(file: ArrayBuffer, signal?: AbortSignal): Promise<void>;
    clear(): void;
    /** @param {Tone} name */
    tone(name: Tone): void;
}
export {};
