/** @import {Contact, Participant, Position} from './types.js' */
import type { Contact, Participant, Position } from './types.js';
/**
 * The part of a Talkburst that only asks the server to do something. Each
 * method rejects with a TalkburstError if it is refused.
 */
export declare class Commands extends EventTarget {
    /**
     * @param {{type: string} & Record<string, unknown>} message
     * @returns {Promise<any>}
     * @protected
     * @abstract
     */
    protected request(message: {
        type: string;
    } & Record<string, unknown>): Promise<any>;
    /**
     * Adds users to a running session, or brings back ones who were expelled.
     * @param {string} session
     * @param {string[]} users
     */
    invite(session: string, users: string[]): Promise<void>;
    /**
     * Removes participants. Removing all releases the session.
     * @param {string} session
     * @param {{users?: string[], anonymous?: boolean, all?: boolean}} whom Users go by their ids in the roster.
     * @returns {Promise<Participant[]>} Those removed.
     */
    expel(session: string, whom: {
        users?: string[];
        anonymous?: boolean;
        all?: boolean;
    }): Promise<Participant[]>;
    /**
     * Hands the dispatcher's role, in all the group's sessions, to another dispatcher.
     * @param {string} session
     * @param {string} [to] By default, the first who answers.
     */
    transfer(session: string, to?: string): Promise<void>;
    /**
     * Lists the other members of one of the user's groups, or of them all.
     * @param {string} [group]
     * @returns {Promise<Contact[]>}
     */
    contacts(group?: string): Promise<Contact[]>;
    /**
     * Joins calls under one floor. The user must be in each, and in charge of it.
     * @param {string[]} sessions
     */
    patch(sessions: string[]): Promise<void>;
    /** @param {string} session Any of the patch's. */
    unpatch(session: string): Promise<void>;
    /**
     * Sends a text message, always under the user's real name.
     * @param {string} to A group or a user.
     * @param {string} text
     */
    sendText(to: string, text: string): Promise<void>;
    /** @param {Position | null} position For the dispatchers to see; null takes it back. */
    sharePosition(position: Position | null): Promise<void>;
    /**
     * Returns what any of this user's pages has saved under a key, or null.
     * @param {string} key
     * @returns {Promise<any>}
     */
    load(key: string): Promise<any>;
    /**
     * @param {string} key
     * @param {unknown} value Up to 32 KiB as JSON.
     */
    save(key: string, value: unknown): Promise<void>;
}
