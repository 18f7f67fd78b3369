export { Talkburst } from './client.js';
export { bindTalkButton, bindTalkKey, together } from './inputs.js';
export { bindPedal, learnPedal } from './pedal.js';
export { TalkburstError } from './problems.js';
export type Call = import('./call.js').Call;
export type Contact = import('./types.js').Contact;
export type Destination = import('./types.js').Destination;
export type Ending = import('./types.js').Ending;
export type Group = import('./types.js').Group;
export type Invitation = import('./types.js').Invitation;
export type Participant = import('./types.js').Participant;
export type Problem = import('./types.js').Problem;
export type Roster = import('./types.js').Roster;
export type Session = import('./types.js').Session;
export type Pedal = import('./pedal.js').Pedal;
export type Emergency = import('./types.js').Emergency;
export type Entry = import('./types.js').Entry;
export type Identity = import('./types.js').Identity;
export type Position = import('./types.js').Position;
export type Presence = import('./types.js').Presence;
export type Quality = import('./types.js').Quality;
export type Search = import('./types.js').Search;
export type Text = import('./types.js').Text;
/** @typedef {import('./call.js').Call} Call */
/** @typedef {import('./types.js').Contact} Contact */
/** @typedef {import('./types.js').Destination} Destination */
/** @typedef {import('./types.js').Ending} Ending */
/** @typedef {import('./types.js').Group} Group */
/** @typedef {import('./types.js').Invitation} Invitation */
/** @typedef {import('./types.js').Participant} Participant */
/** @typedef {import('./types.js').Problem} Problem */
/** @typedef {import('./types.js').Roster} Roster */
/** @typedef {import('./types.js').Session} Session */
/** @typedef {import('./pedal.js').Pedal} Pedal */
/** @typedef {import('./types.js').Emergency} Emergency */
/** @typedef {import('./types.js').Entry} Entry */
/** @typedef {import('./types.js').Identity} Identity */
/** @typedef {import('./types.js').Position} Position */
/** @typedef {import('./types.js').Presence} Presence */
/** @typedef {import('./types.js').Quality} Quality */
/** @typedef {import('./types.js').Search} Search */
/** @typedef {import('./types.js').Text} Text */
