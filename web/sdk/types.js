// The values that the server sends. docs/protocol.md describes the messages.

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
