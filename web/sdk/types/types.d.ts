export type Problem = {
    code: string;
    text: string;
};
export type Identity = {
    id: string;
    address: string;
    name: string;
    anonymous: boolean;
};
export type Session = {
    id: string;
    kind: '1-1' | 'adhoc' | 'prearranged' | 'chat' | 'dispatch';
    scope?: 'entire-group' | 'sub-group';
    group?: string;
    groupName?: string;
    started?: string;
    originator: Identity;
    /**
     * Its speech is being kept.
     */
    recorded?: boolean;
    /**
     * The CAD system's id for it.
     */
    incident?: string;
    /**
     * It exists only to play one.
     */
    announcement?: boolean;
    /**
     * Another PoC server controls it.
     */
    upstream?: boolean;
};
export type ParticipantState = {
    status: 'connected' | 'unresponsive' | 'cannot-hear';
    /**
     * The active dispatcher.
     */
    dispatcher?: boolean;
    standby?: boolean;
    talking?: boolean;
    /**
     * Place in the queue, from 1.
     */
    queued?: number;
    /**
     * The codes of what their page says is wrong, worst first.
     */
    faults?: string[];
};
export type Participant = Identity & ParticipantState;
export type Roster = {
    session: Session;
    /**
     * Invitations not yet answered.
     */
    calling: number;
    participants: Map<string, Participant>;
    /**
     * Those who cannot return until invited.
     */
    expelled: Identity[];
    /**
     * The same for all the sessions of a patch, or ''.
     */
    patch: string;
};
export type Group = {
    id: string;
    name: string;
    kind: 'dispatch' | 'prearranged' | 'chat';
    record: boolean;
    incident?: string;
    /**
     * The user gets its alarms, and may search its log.
     */
    dispatches: boolean;
    /**
     * The user may hold its dispatcher's role.
     */
    dispatcher: boolean;
    anonymous: boolean;
    invite: boolean;
    expel: boolean;
    listenOnly: boolean;
};
export type Contact = {
    id: string;
    name: string;
    dispatcher?: boolean;
};
export type Invitation = {
    session: Session;
    from: Identity;
    asDispatcher: boolean;
    returning?: boolean;
    subject: string;
};
export type Destination = {
    session?: string;
    group?: string;
    users?: string[];
    /**
     * Call as the group's dispatcher.
     */
    dispatcher?: boolean;
    anonymous?: boolean;
};
export type Position = {
    latitude: number;
    longitude: number;
    accuracy: number;
    time?: string;
};
export type Presence = {
    availability: 'online' | 'unreachable';
    position?: Position;
    faults?: string[];
};
export type Emergency = {
    id: number;
    group: string;
    user: Contact;
    raised: string;
    position?: Position;
    acknowledgedBy?: string;
};
export type Text = {
    from: Identity;
    group: string;
    text: string;
    time: string;
    missed?: boolean;
};
export type Receipts = {
    readers: number;
    received: number;
    have?: string[];
    lack?: string[];
};
export type Missed = Problem & {
    group: string;
};
export type Quality = {
    grade: 'good' | 'fair' | 'poor';
    roundTripMs: number;
    loss: number;
};
export type Entry = {
    id: number;
    kind: 'burst' | 'text' | 'emergency';
    time: string;
    ended: string;
    /**
     * Of a burst.
     */
    session?: string;
    group?: string;
    incident?: string;
    /**
     * A user's id, or an alias.
     */
    who: string;
    name: string;
    /**
     * Of a text to one user.
     */
    to?: string;
    text?: string;
    recorded?: boolean;
    /**
     * Of this user's own text, for a week.
     */
    receipts?: Receipts;
    /**
     * When delayed speech reached the server. Its time is when it was spoken.
     */
    received?: string;
    /**
     * The talker's page has supplied sound that listeners did not hear live.
     */
    completed?: boolean;
    /**
     * It is not recorded, but this user missed it and can play it for a few minutes.
     */
    held?: boolean;
};
export type Outgoing = {
    id: string;
    session: string;
    /**
     * Or '' for a private call.
     */
    group: string;
    /**
     * When it was spoken.
     */
    time: string;
    seconds: number;
    state: 'recording' | 'waiting' | 'sending' | 'delivered' | 'failed';
    /**
     * False for the lost part of a live burst, which is listed only if it has failed.
     */
    delayed: boolean;
    /**
     * It would outlast this page.
     */
    saved: boolean;
    /**
     * Why it has failed.
     */
    problem: Problem | null;
};
export type Search = {
    kind?: Entry['kind'];
    group?: string;
    /**
     * Part of a name or an alias.
     */
    unit?: string;
    from?: Date;
    to?: Date;
    /**
     * An entry's id, to page back from.
     */
    before?: number;
    /**
     * Up to 1000; by default 100.
     */
    limit?: number;
};
export type Ending = {
    session: Session;
    cause: string;
    text: string;
};
export type FloorMessage = {
    type: 'granted';
    session: string;
    press: number;
    limitSeconds: number;
} | {
    type: 'queued';
    session: string;
    press: number;
    position: number;
} | {
    type: 'deny' | 'revoke';
    session: string;
    press: number;
    error: Problem;
} | {
    type: 'taken';
    session: string;
    address: string;
    name: string;
} | {
    type: 'idle';
    session: string;
};
export type Answer = Extract<FloorMessage, {
    press: number;
}>;
export type Message = FloorMessage | {
    type: 'welcome';
    resume: string;
    sessions: string[];
    probeMs: number;
    now: string;
    talkLimitMs: number;
    build: string;
    peer?: number;
} | {
    type: 'directory';
    user: Contact;
    role: string;
    groups: Group[];
} | {
    type: 'offer';
    peer: number;
    sdp: string;
    iceServers: RTCIceServer[];
} | {
    type: 'probe';
    nextMs?: number;
} | {
    type: 'link';
    weak: boolean;
    narrow: boolean;
    bufferMs: number;
    repeatMs: number;
} | {
    type: 'released';
    session: string;
    press: number;
} | {
    type: 'contacts-changed';
} | {
    type: 'expiring';
} | {
    type: 'reachable';
    reachable: boolean;
} | ({
    type: 'invitation';
} & Invitation) | {
    type: 'withdrawn';
    session: string;
} | {
    type: 'connect';
    session: Session;
    self: Identity;
    slot: number;
} | ({
    type: 'disconnect';
} & Ending) | {
    type: 'roster';
    session: Session;
    full: boolean;
    calling: number;
    patch: string;
    expelled: Identity[];
    changed: Participant[];
    gone: string[];
} | {
    type: 'ended';
    session: string;
    cause: string;
    text: string;
} | {
    type: 'presence';
    changed: Record<string, Presence | null>;
} | {
    type: 'emergencies';
    emergencies: Emergency[];
} | ({
    type: 'text';
    message: string;
} & Text) | {
    type: 'absences';
    absences: Ending[];
} | {
    type: 'not-rejoined';
    group: string;
    error: Problem;
} | {
    type: 'sign-in-ending';
    ends: string;
} | {
    type: 'activity';
} | {
    type: 'gap';
    from: string;
    to: string;
} | {
    type: 'unheard';
    entry: Entry;
} | {
    type: 'warning';
    text: string;
} | {
    type: 'result';
    id: number;
    error?: Problem;
} | {
    type: 'goodbye';
    error: Problem;
};
/**
 * Something that went wrong: a stable code, and words for the user.
 * @typedef {{code: string, text: string}} Problem
 */
/**
 * A participant as others know them. For someone anonymous, all of it is an alias.
 * @typedef {{id: string, address: string, name: string, anonymous: boolean}} Identity
 */
/**
 * @typedef {object} Session
 * @property {string} id
 * @property {'1-1' | 'adhoc' | 'prearranged' | 'chat' | 'dispatch'} kind
 * @property {'entire-group' | 'sub-group'} [scope]
 * @property {string} [group]
 * @property {string} [groupName]
 * @property {string} [started]
 * @property {Identity} originator
 * @property {boolean} [recorded] Its speech is being kept.
 * @property {string} [incident] The CAD system's id for it.
 * @property {boolean} [announcement] It exists only to play one.
 * @property {boolean} [upstream] Another PoC server controls it.
 */
/**
 * @typedef {object} ParticipantState
 * @property {'connected' | 'unresponsive' | 'cannot-hear'} status
 * @property {boolean} [dispatcher] The active dispatcher.
 * @property {boolean} [standby]
 * @property {boolean} [talking]
 * @property {number} [queued] Place in the queue, from 1.
 * @property {string[]} [faults] The codes of what their page says is wrong, worst first.
 * @typedef {Identity & ParticipantState} Participant
 */
/**
 * @typedef {object} Roster
 * @property {Session} session
 * @property {number} calling Invitations not yet answered.
 * @property {Map<string, Participant>} participants
 * @property {Identity[]} expelled Those who cannot return until invited.
 * @property {string} patch The same for all the sessions of a patch, or ''.
 */
/**
 * A group, with this user's rights in it.
 * @typedef {object} Group
 * @property {string} id
 * @property {string} name
 * @property {'dispatch' | 'prearranged' | 'chat'} kind
 * @property {boolean} record
 * @property {string} [incident]
 * @property {boolean} dispatches The user gets its alarms, and may search its log.
 * @property {boolean} dispatcher The user may hold its dispatcher's role.
 * @property {boolean} anonymous
 * @property {boolean} invite
 * @property {boolean} expel
 * @property {boolean} listenOnly
 */
/** @typedef {{id: string, name: string, dispatcher?: boolean}} Contact */
/** @typedef {{session: Session, from: Identity, asDispatcher: boolean, returning?: boolean, subject: string}} Invitation */
/**
 * Whom to call: a running session, a group, some of a dispatch group, or users.
 * @typedef {object} Destination
 * @property {string} [session]
 * @property {string} [group]
 * @property {string[]} [users]
 * @property {boolean} [dispatcher] Call as the group's dispatcher.
 * @property {boolean} [anonymous]
 */
/** @typedef {{latitude: number, longitude: number, accuracy: number, time?: string}} Position */
/** @typedef {{availability: 'online' | 'unreachable', position?: Position, faults?: string[]}} Presence */
/** @typedef {{id: number, group: string, user: Contact, raised: string, position?: Position, acknowledgedBy?: string}} Emergency */
/**
 * A text message. One that is missed was sent while this page was away.
 * @typedef {{from: Identity, group: string, text: string, time: string, missed?: boolean}} Text
 */
/**
 * Who is known to have a message. The lists have the first ten names.
 * @typedef {{readers: number, received: number, have?: string[], lack?: string[]}} Receipts
 */
/**
 * Speech or a call that the user has missed. Its group is '' if it has none, or several.
 * @typedef {Problem & {group: string}} Missed
 */
/** @typedef {{grade: 'good' | 'fair' | 'poor', roundTripMs: number, loss: number}} Quality */
/**
 * A row of the activity log.
 * @typedef {object} Entry
 * @property {number} id
 * @property {'burst' | 'text' | 'emergency'} kind
 * @property {string} time
 * @property {string} ended
 * @property {string} [session] Of a burst.
 * @property {string} [group]
 * @property {string} [incident]
 * @property {string} who A user's id, or an alias.
 * @property {string} name
 * @property {string} [to] Of a text to one user.
 * @property {string} [text]
 * @property {boolean} [recorded]
 * @property {Receipts} [receipts] Of this user's own text, for a week.
 * @property {string} [received] When delayed speech reached the server. Its time is when it was spoken.
 * @property {boolean} [completed] The talker's page has supplied sound that listeners did not hear live.
 * @property {boolean} [held] It is not recorded, but this user missed it and can play it for a few minutes.
 */
/**
 * Speech that this page has kept for the server.
 * @typedef {object} Outgoing
 * @property {string} id
 * @property {string} session
 * @property {string} group Or '' for a private call.
 * @property {string} time When it was spoken.
 * @property {number} seconds
 * @property {'recording' | 'waiting' | 'sending' | 'delivered' | 'failed'} state
 * @property {boolean} delayed False for the lost part of a live burst, which is listed only if it has failed.
 * @property {boolean} saved It would outlast this page.
 * @property {Problem | null} problem Why it has failed.
 */
/**
 * @typedef {object} Search
 * @property {Entry['kind']} [kind]
 * @property {string} [group]
 * @property {string} [unit] Part of a name or an alias.
 * @property {Date} [from]
 * @property {Date} [to]
 * @property {number} [before] An entry's id, to page back from.
 * @property {number} [limit] Up to 1000; by default 100.
 */
/** @typedef {{session: Session, cause: string, text: string}} Ending */
/**
 * @typedef {{type: 'granted', session: string, press: number, limitSeconds: number}
 *   | {type: 'queued', session: string, press: number, position: number}
 *   | {type: 'deny' | 'revoke', session: string, press: number, error: Problem}
 *   | {type: 'taken', session: string, address: string, name: string}
 *   | {type: 'idle', session: string}} FloorMessage
 */
/** @typedef {Extract<FloorMessage, {press: number}>} Answer */
/**
 * @typedef {FloorMessage
 *   | {type: 'welcome', resume: string, sessions: string[], probeMs: number, now: string, talkLimitMs: number, build: string, peer?: number}
 *   | {type: 'directory', user: Contact, role: string, groups: Group[]}
 *   | {type: 'offer', peer: number, sdp: string, iceServers: RTCIceServer[]}
 *   | {type: 'probe', nextMs?: number}
 *   | {type: 'link', weak: boolean, narrow: boolean, bufferMs: number, repeatMs: number}
 *   | {type: 'released', session: string, press: number}
 *   | {type: 'contacts-changed'}
 *   | {type: 'expiring'}
 *   | {type: 'reachable', reachable: boolean}
 *   | {type: 'invitation'} & Invitation
 *   | {type: 'withdrawn', session: string}
 *   | {type: 'connect', session: Session, self: Identity, slot: number}
 *   | {type: 'disconnect'} & Ending
 *   | {type: 'roster', session: Session, full: boolean, calling: number, patch: string, expelled: Identity[], changed: Participant[], gone: string[]}
 *   | {type: 'ended', session: string, cause: string, text: string}
 *   | {type: 'presence', changed: Record<string, Presence | null>}
 *   | {type: 'emergencies', emergencies: Emergency[]}
 *   | {type: 'text', message: string} & Text
 *   | {type: 'absences', absences: Ending[]}
 *   | {type: 'not-rejoined', group: string, error: Problem}
 *   | {type: 'sign-in-ending', ends: string}
 *   | {type: 'activity'}
 *   | {type: 'gap', from: string, to: string}
 *   | {type: 'unheard', entry: Entry}
 *   | {type: 'warning', text: string}
 *   | {type: 'result', id: number, error?: Problem}
 *   | {type: 'goodbye', error: Problem}} Message
 */
export {};
