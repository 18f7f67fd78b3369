import { Call } from './call.js';
import type { CallOwner } from './call.js';
import type { Talkburst } from './client.js';
import type { Destination, Ending, Invitation, Message } from './types.js';
/** @import {CallOwner} from './call.js' */
/** @import {Talkburst} from './client.js' */
/** @import {Destination, Ending, Invitation, Message, Session} from './types.js' */
/** Keeps a client's calls, invitations and rosters, from the first ring to the end of each session. */
export declare class Sessions {
    #private;
    /**
     * @param {Talkburst} radio
     * @param {CallOwner} owner
     * @param {(type: string, detail: unknown) => void} emit Fires one of the client's events.
     */
    constructor(radio: Talkburst, owner: CallOwner, emit: (type: string, detail: unknown) => void);
    /**
     * @param {Destination} destination
     * @param {AbortSignal} [signal]
     * @returns {Promise<Call>}
     */
    call(destination: Destination, signal?: AbortSignal): Promise<Call>;
    /** @param {string} session */
    accept(session: string): Promise<void>;
    /** @param {string} session */
    decline(session: string): Promise<void>;
    /** @param {Invitation} invitation */
    invited(invitation: Invitation): void;
    /** @param {string} session */
    withdrawn(session: string): void;
    /** @param {Extract<Message, {type: 'connect'}>} message */
    connected({ session, self, slot }: Extract<Message, {
        type: 'connect';
    }>): void;
    /** @param {Ending} ending */
    disconnected({ session, cause, text }: Ending): void;
    /**
     * Ends the calls that did not outlive the last socket.
     * @param {string[]} surviving The ids of those that did.
     */
    keepOnly(surviving: string[]): void;
    /** @param {Extract<Message, {type: 'roster'}>} message */
    updateRoster({ session, full, calling, patch, expelled, changed, gone }: Extract<Message, {
        type: 'roster';
    }>): void;
}
