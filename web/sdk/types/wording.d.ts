import type { Call, Entry, Participant, Position, Session, Talkburst } from './talkburst.js';
/**
 * @param {number} n
 * @param {string} noun
 */
export declare function count(n: number, noun: string): string;
/**
 * The time of day, after the date unless that is today.
 * @param {Date} when
 */
export declare function clock(when: Date): string;
/** @param {Position} position */
export declare function place({ latitude, longitude, accuracy, time }: Position): string;
/** @param {Entry} entry */
export declare function describe({ kind, name, to, text, time, ended }: Entry): string;
/**
 * @param {Talkburst} radio
 * @param {Session} session
 */
export declare function title(radio: Talkburst, session: Session): string;
/**
 * The state of a call's floor, as a word for styles and a phrase for people.
 * @param {Talkburst} radio
 * @param {Call | undefined} call
 * @returns {{state: string, text: string}}
 */
export declare function floor(radio: Talkburst, call: Call | undefined): {
    state: string;
    text: string;
};
/**
 * A roster row's status, and a word for its style.
 * @param {Participant} p
 * @returns {[string, string]}
 */
export declare function standing(p: Participant): [string, string];
