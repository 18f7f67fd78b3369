/**
 * Has a function called whenever an element starts, stops or fails.
 * @param {HTMLAudioElement} audio
 * @param {(() => void) | null} changed Null ends that.
 */
export declare function watchPlayback(audio: HTMLAudioElement, changed: (() => void) | null): void;
/** The output devices: which are there, and the way to each from Web Audio. */
export declare class Outlets {
    #private;
    /**
     * @param {AudioContext} context
     * @param {() => void} changed
     */
    constructor(context: AudioContext, changed: () => void);
    /** Whether every output device has gone. */
    get none(): boolean;
    /** The elements that carry Web Audio to the chosen devices. */
    get elements(): HTMLAudioElement[];
    /**
     * Gives the default device, '', in place of one that cannot be used. That is better than silence.
     * @param {string} device
     */
    usable(device: string): string;
    /**
     * @param {string} device One that is usable.
     * @returns {AudioNode}
     */
    node(device: string): AudioNode;
    /**
     * Makes an element play on a device.
     * @param {HTMLAudioElement} audio
     * @param {string} device
     */
    point(audio: HTMLAudioElement, device: string): Promise<void>;
    /** @param {string[]} devices Those still in use. The others are closed. */
    keepOnly(devices: string[]): void;
    /** Looks again at which devices there are. */
    check(): Promise<void>;
}
