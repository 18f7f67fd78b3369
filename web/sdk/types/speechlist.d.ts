import type { Talkburst } from './client.js';
export type Button = {
    label: string;
    act: () => Promise<unknown> | void;
};
export type Row = {
    key: string;
    text: string;
    main?: Button;
    other: Button;
};
/** @import {Talkburst} from './client.js' */
/** @import {Entry, Outgoing} from './types.js' */
/** @typedef {{label: string, act: () => Promise<unknown> | void}} Button */
/** @typedef {{key: string, text: string, main?: Button, other: Button}} Row */
/**
 * Runs a list whose template has the parts speech-text, speech-play and speech-dismiss.
 * @param {HTMLElement} container
 * @param {(action: Promise<unknown>) => void} attempt Shows why an action failed, if it does.
 * @returns {(radio: Talkburst | null, group?: string) => void} Renders it. With a group, it leaves out the other groups' speech.
 */
export declare function speechList(container: HTMLElement, attempt: (action: Promise<unknown>) => void): (radio: Talkburst | null, group?: string) => void;
