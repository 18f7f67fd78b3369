import type { Problem } from './types.js';
/** @import {Problem} from './types.js' */
declare const advice: {
    offline: string;
    'no-media-path': string;
    'insecure-origin': string;
    'microphone-refused': string;
    'microphone-missing': string;
    'microphone-waiting': string;
    'sound-blocked': string;
    unsupported: string;
    'signed-out': string;
    origin: string;
    'no-answer': string;
    cancelled: string;
};
export type ProblemCode = keyof typeof advice;
/** @typedef {keyof typeof advice} ProblemCode */
/**
 * @param {ProblemCode} code
 * @returns {Problem}
 */
export declare function problem(code: ProblemCode): Problem;
/** A refused request. Its message is fit to show to the user. */
export declare class TalkburstError extends Error {
    /** Stable, for programs. */
    code: string;
    /** @param {Problem} reason */
    constructor({ code, text }: Problem);
}
export {};
