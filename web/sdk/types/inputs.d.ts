import type { Problem } from './types.js';
export type TalkTarget = {
    press(holder: unknown): void;
    release(holder: unknown): void;
    refuse?(why: Problem): void;
};
/** @import {Problem} from './types.js' */
/**
 * What a talk button presses and releases, such as a Call.
 * @typedef {{press(holder: unknown): void, release(holder: unknown): void, refuse?(why: Problem): void}} TalkTarget
 */
/**
 * Makes several calls into one target, to talk to them all at once.
 * @param {TalkTarget[]} targets
 * @returns {TalkTarget}
 */
export declare function together(targets: TalkTarget[]): TalkTarget;
/**
 * Makes a button talk while a pointer, a finger, Space or Enter holds it.
 * @param {HTMLElement} button
 * @param {() => TalkTarget | null | undefined} target Asked at each press.
 * @returns {() => void} Undoes it.
 */
export declare function bindTalkButton(button: HTMLElement, target: () => TalkTarget | null | undefined): () => void;
/**
 * Makes a key talk from anywhere on the page, except where it is needed for typing.
 * Space talks from an empty field and a closed list too.
 * @param {() => TalkTarget | null | undefined} target Asked at each press.
 * @param {string} [code] As in KeyboardEvent.code.
 * @returns {() => void} Undoes it.
 */
export declare function bindTalkKey(target: () => TalkTarget | null | undefined, code?: string): () => void;
