import type { Message, Problem } from './types.js';
/** @import {Message, Problem} from './types.js' */
/** The problems that the server tells of, and that do not yet keep the user from hearing or being heard. */
export declare class Advisories {
    #private;
    get all(): (Problem | null)[];
    /** @param {Extract<Message, {type: 'welcome' | 'warning' | 'sign-in-ending'}>} message */
    receive(message: Extract<Message, {
        type: 'welcome' | 'warning' | 'sign-in-ending';
    }>): void;
}
