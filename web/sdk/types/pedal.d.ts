import type { TalkTarget } from './inputs.js';
export type Pedal = {
    name: string;
    hid: {
        vendorId: number;
        productId: number;
        reportId: number;
        byte: number;
        mask: number;
        down: number;
    };
} | {
    name: string;
    gamepad: {
        id: string;
        button: number;
    };
} | {
    name: string;
    key: string;
};
export type PedalReport = (fault: 'pedal-missing' | 'pedal-unfocused' | null) => void;
export type HIDDevice = EventTarget & {
    vendorId: number;
    productId: number;
    productName: string;
    opened: boolean;
    open(): Promise<void>;
};
export type HIDEvent = Event & {
    reportId: number;
    data: DataView;
    device: HIDDevice;
};
export type HID = EventTarget & {
    getDevices(): Promise<HIDDevice[]>;
    requestDevice(options: object): Promise<HIDDevice[]>;
};
/**
 * Waits for the user to press and release a pedal. Call it from a click, as the
 * browser asks which HID device to use. A pedal that acts as a keyboard is learnt
 * as a key, whatever the kind. It rejects if nothing is pressed for 15 seconds.
 * @param {'hid' | 'gamepad' | 'key'} kind
 * @param {AbortSignal} signal
 * @returns {Promise<Pedal>}
 */
export declare function learnPedal(kind: 'hid' | 'gamepad' | 'key', signal: AbortSignal): Promise<Pedal>;
/**
 * Makes a pedal talk while it is down. Unplugging it lets go.
 * @param {Pedal} pedal
 * @param {() => TalkTarget | null | undefined} target Asked at each press.
 * @param {PedalReport} [report] Is told why the pedal cannot work, or null once it can.
 * @returns {() => void} Undoes it.
 */
export declare function bindPedal(pedal: Pedal, target: () => TalkTarget | null | undefined, report?: PedalReport): () => void;
