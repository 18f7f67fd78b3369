import type { Problem } from './types.js';
/** @import {Problem} from './types.js' */
declare const advice: {
    offline: string;
    'no-media-path': string;
    'insecure-origin': string;
    'microphone-refused': string;
    'microphone-missing': string;
    'microphone-muted': string;
    'microphone-silent': string;
    'microphone-substitute': string;
    'microphone-waiting': string;
    'sound-blocked': string;
    'output-missing': string;
    'output-failed': string;
    'output-substitute': string;
    'pedal-missing': string;
    'pedal-unfocused': string;
    'screen-may-sleep': string;
    'link-weak': string;
    'no-socket': string;
    'link-gap': string;
    'link-poor': string;
    outdated: string;
    typing: string;
    'no-call': string;
    unsupported: string;
    'signed-out': string;
    origin: string;
    'no-answer': string;
    kept: string;
    'kept-too-long': string;
    'kept-cut-short': string;
    expired: string;
    'expired-unrecorded': string;
    'outbox-full': string;
    'cancelled-late': string;
    cancelled: string;
};
export type ProblemCode = keyof typeof advice;
/** @typedef {keyof typeof advice} ProblemCode */
/**
 * @param {ProblemCode} code
 * @param {string} [inUse] The name of the device that is used in place of the chosen one.
 * @returns {Problem}
 */
export declare function problem(code: ProblemCode, inUse?: string): Problem;
/**
 * Whether a problem keeps the user from hearing calls.
 * @param {string} code
 */
export declare function isGrave(code: string): boolean;
/**
 * Whether a problem is only that the link is down.
 * @param {string} code
 */
export declare function isLinkProblem(code: string): boolean;
/** A refused request. Its message is fit to show to the user. */
export declare class TalkburstError extends Error {
    /** Stable, for programs. */
    code: string;
    /** @param {Problem} reason */
    constructor({ code, text }: Problem);
}
export {};
