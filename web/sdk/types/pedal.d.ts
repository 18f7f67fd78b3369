import type { Keyable } from './inputs.js';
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
};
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
 * browser asks which HID device to use.
 * @param {'hid' | 'gamepad'} kind
 * @param {AbortSignal} signal
 * @returns {Promise<Pedal>}
 */
export declare function learnPedal(kind: 'hid' | 'gamepad', signal: AbortSignal): Promise<Pedal>;
/**
 * Makes a pedal talk while it is down. Unplugging it lets go.
 * @param {Pedal} pedal
 * @param {() => Keyable | null | undefined} target Asked at each press.
 * @returns {() => void} Undoes it.
 */
export declare function bindPedal(pedal: Pedal, target: () => Keyable | null | undefined): () => void;
