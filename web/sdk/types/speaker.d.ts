import { Meter } from './meter.js';
import type { Playing } from './channel.js';
/** @import {Playing} from './channel.js' */
/**
 * Each tone is a list of [hertz, seconds]; 0 hertz is a pause.
 * @satisfies {Record<string, [number, number][]>}
 */
declare const tones: {
    permit: [number, number][];
    deny: [number, number][];
    queued: [number, number][];
    kept: [number, number][];
    delayed: [number, number][];
    timeLimit: [number, number][];
    call: [number, number][];
    ended: [number, number][];
    text: [number, number][];
    alarm: [number, number][];
    lost: [number, number][];
    warning: [number, number][];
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
    /** Whether Web Audio works, and with it the tones and the meters. */
    get running(): boolean;
    /** @returns {'sound-blocked' | 'output-missing' | 'output-failed' | 'output-substitute' | null} */
    get fault(): 'sound-blocked' | 'output-missing' | 'output-failed' | 'output-substitute' | null;
    /** Follows devices that come and go. Call it every few seconds too, as it mends what a device has broken. */
    checkDevices(): Promise<void>;
    /** Starts whatever the browser has stopped. It works after a gesture, or once the microphone is open. */
    resume(): void;
    /**
     * @param {number} slot
     * @param {MediaStreamTrack} track
     */
    play(slot: number, track: MediaStreamTrack): void;
    /**
     * @param {Map<number, Playing>} playing By slot. It outlasts the connection.
     * @param {string[]} devices Tones and files play on the first, and alarms on them all.
     */
    route(playing: Map<number, Playing>, devices: string[]): void;
    /** @param {number} slot */
    level(slot: number): number;
    /** @param {number} slot */
    sounding(slot: number): boolean;
    /**
     * Returns a meter that remembers over half a second, so that it misses little between two looks.
     * @param {MediaStreamTrack} track
     */
    meter(track: MediaStreamTrack): Meter;
    /**
     * Plays a sound file to its end.
     * @param {ArrayBuffer} data
     * @param {AbortSignal} [signal] Stops it.
     */
    playFile(data: ArrayBuffer, signal?: AbortSignal): Promise<void>;
    /** @param {ArrayBuffer} data A sound file. */
    decode(data: ArrayBuffer): Promise<AudioBuffer>;
    /**
     * Plays a decoded file to its end.
     * @param {AudioBuffer} buffer
     * @param {AbortSignal} [signal] Stops it.
     */
    playSound(buffer: AudioBuffer, signal?: AbortSignal): Promise<void>;
    /** @param {boolean} held Files pause, and later go on where they were. */
    holdFiles(held: boolean): void;
    clear(): void;
    /** @param {Tone} name */
    tone(name: Tone): void;
}
export {};
