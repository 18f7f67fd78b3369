import type { Call, Entry, Participant, Position, Receipts, Session, Talkburst, Text } from './talkburst.js';
/**
 * Makes a user's text safe to put into a sentence: it keeps its own direction, and cannot turn the rest around.
 * @param {string} text
 */
export declare function isolate(text: string): string;
/** @param {string[]} names */
export declare function listOf(names: string[]): string;
/**
 * What is wrong with a unit's equipment, for a dispatcher.
 * @param {string[]} [codes]
 */
export declare function faultsOf(codes?: string[]): string;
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
export declare function describe({ kind, name, to, text, time, ended, received }: Entry): string;
/**
 * Who has a message.
 * @param {Receipts} [receipts]
 */
export declare function delivery(receipts?: Receipts): string;
/**
 * A message as it is announced.
 * @param {Talkburst} radio
 * @param {Text} message
 */
export declare function preview(radio: Talkburst, { from, group, text, time, missed }: Text): string;
/**
 * What a call is called: by its group, or by who else is in it.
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
 * @returns {{text: string, tone: string}}
 */
export declare function statusOf(p: Participant): {
    text: string;
    tone: string;
};
