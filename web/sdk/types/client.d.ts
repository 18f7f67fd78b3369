import { Activity } from './activity.js';
import { Commands } from './commands.js';
import { Emergencies } from './emergencies.js';
import { Inbox } from './inbox.js';
import { Microphone } from './microphone.js';
import { Outbox } from './outbox.js';
import type { Call } from './call.js';
import type { Contact, Destination, Ending, Group, Invitation, Presence, Problem, Roster } from './types.js';
export type Options = {
    /**
     * Where Talkburst is; by default, where this file came from.
     */
    server?: string | URL;
    /**
     * This page is a console: it may hold the dispatcher's role, and sees rosters.
     */
    dispatcher?: boolean;
    /**
     * Gives a token from POST /api/v1/tokens, in place of a sign-in. It is asked again whenever a new one is needed.
     */
    token?: import('./token.js').TokenSource;
    /**
     * Which user to be, if the browser is signed in as several.
     */
    as?: string;
};
/** @import {Call} from './call.js' */
/** @import {Contact, Destination, Ending, Group, Invitation, Message, Missed, Presence, Problem, Roster} from './types.js' */
/**
 * @typedef {object} Options
 * @property {string | URL} [server] Where Talkburst is; by default, where this file came from.
 * @property {boolean} [dispatcher] This page is a console: it may hold the dispatcher's role, and sees rosters.
 * @property {import('./token.js').TokenSource} [token] Gives a token from POST /api/v1/tokens, in place of a sign-in. It is asked again whenever a new one is needed.
 * @property {string} [as] Which user to be, if the browser is signed in as several.
 */
/**
 * A connection to a Talkburst server. It reconnects by itself until closed.
 *
 * Events: 'change' after any change of the fields below; 'call' with a Call,
 * 'invitation' with an Invitation, 'ended' with an Ending, 'text' with a Text,
 * 'tone' with a tone's name and 'missed' with a Missed as their detail; 'activity' when
 * a console's log has grown, and 'contacts-changed' when it should ask for its contacts again.
 */
export declare class Talkburst extends Commands {
    #private;
    outbox: Outbox;
    inbox: Inbox;
    activity: Activity;
    emergencies: Emergencies;
    /** @type {'connecting' | 'ready' | 'interrupted' | 'closed'} */
    state: 'connecting' | 'ready' | 'interrupted' | 'closed';
    /** @type {Contact | null} */
    user: Contact | null;
    role: string;
    /** @type {Group[]} */
    groups: Group[];
    /**
     * The calls this page is in, by session.
     * @type {Map<string, Call>}
     */
    calls: Map<string, Call>;
    /**
     * Who is in the sessions this user may see into, by session.
     * @type {Map<string, Roster>}
     */
    rosters: Map<string, Roster>;
    /**
     * Calls waiting for accept or decline, by session.
     * @type {Map<string, Invitation>}
     */
    invitations: Map<string, Invitation>;
    /**
     * The running calls that the user is or was in, but this page is not, by session.
     * The cause is 'elsewhere' for a call that is on another of their devices.
     * @type {Map<string, Ending>}
     */
    absences: Map<string, Ending>;
    /**
     * For a console: the units who are not offline, by id.
     * @type {Map<string, Presence>}
     */
    presence: Map<string, Presence>;
    /** Set this to take part in later group calls under an alias, and to show as offline. */
    anonymous: boolean;
    /** Set this to let calls ring. Dispatch calls, incidents and announcements are always answered at once. */
    manualAnswer: boolean;
    microphone: Microphone;
    /** @param {Options} [options] */
    constructor({ server, dispatcher, token, as }?: Options);
    /** Whether sound can play. */
    get hearing(): boolean;
    /** What is wrong with the link, the output, the microphone, the pedal and the wake lock. */
    get health(): import("./health.js").HealthReport;
    /** Whether this page runs a dispatch call, which ends for everyone if the page goes. */
    get dispatching(): boolean;
    /**
     * What is in the user's way, worst first, each with what to do about it.
     * @returns {Problem[]}
     */
    get problems(): Problem[];
    /** The time by the server's clock, which the log goes by. This device's may be wrong. */
    now(): Date;
    /**
     * Changes how the page plays what it hears. What is left out stays as it is.
     * @param {Partial<import('./mixer.js').Sound>} sound
     */
    setSound(sound: Partial<import('./mixer.js').Sound>): void;
    /** @param {import('./speaker.js').Tone} name */
    playTone(name: import('./speaker.js').Tone): void;
    /**
     * Keeps the screen on, and counts it as a problem if the browser does not.
     * @param {boolean} wanted
     */
    keepAwake(wanted: boolean): void;
    /**
     * Binds a pedal as bindPedal does, and counts it as a problem while the pedal cannot work.
     * @param {import('./pedal.js').Pedal} pedal
     * @param {() => import('./inputs.js').TalkTarget | null | undefined} target
     * @returns {() => void} Undoes it.
     */
    usePedal(pedal: import('./pedal.js').Pedal, target: () => import('./inputs.js').TalkTarget | null | undefined): () => void;
    /** Connects again, with the browser's newest sign-in. The calls go on. */
    reconnect(): void;
    /** Measures the media path. It gives null if there is none. */
    quality(): Promise<import("./types.js").Quality | null>;
    /**
     * @param {{type: string} & Record<string, unknown>} message
     * @protected
     * @override
     */
    protected request(message: {
        type: string;
    } & Record<string, unknown>): Promise<any>;
    /**
     * Starts or joins a call. If others must be invited, it settles when the first answers.
     * @param {Destination} destination
     * @param {AbortSignal} [signal] Gives up while it rings.
     * @returns {Promise<Call>}
     */
    call(destination: Destination, signal?: AbortSignal): Promise<Call>;
    /** @param {string} session Of one of the invitations. */
    accept(session: string): Promise<void>;
    /** @param {string} session Of one of the invitations. */
    decline(session: string): Promise<void>;
    /**
     * Leaves every call, and frees the connection and the microphone. The calls that it
     * dispatches end. The user still belongs in the others, and has them again on their next connection.
     */
    close(): void;
}
