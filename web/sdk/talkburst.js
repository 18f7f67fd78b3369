// The Talkburst SDK. What this file and elements.js export is the whole public interface.

export {Talkburst} from './client.js';
export {bindTalkButton, bindTalkKey, together} from './inputs.js';
export {bindPedal, learnPedal} from './pedal.js';
export {TalkburstError} from './problems.js';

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
/** @typedef {import('./health.js').HealthReport} HealthReport */
/** @typedef {import('./types.js').Missed} Missed */
/** @typedef {import('./types.js').Receipts} Receipts */
/** @typedef {import('./mixer.js').Sound} Sound */
/** @typedef {import('./types.js').Outgoing} Outgoing */
