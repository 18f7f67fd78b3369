import type { Talkburst } from './client.js';
import type { Message } from './types.js';
export type Parts = {
    radio: Talkburst;
    advisories: import('./advisories.js').Advisories;
    gaps: import('./missed.js').Gaps;
    link: import('./link.js').Link;
    peer: import('./peer.js').Peer;
    readiness: import('./readiness.js').Readiness;
    reporter: import('./reporter.js').Reporter;
    sessions: import('./sessions.js').Sessions;
    watch: import('./watch.js').Watch;
    welcomed: (message: Extract<Message, {
        type: 'welcome';
    }>) => void;
    missed: (missed: import('./types.js').Missed) => void;
    /**
     * Fires one of the client's events.
     */
    emit: (type: string, detail: unknown) => void;
    changed: () => void;
};
/** @import {Talkburst} from './client.js' */
/** @import {Message} from './types.js' */
/**
 * @typedef {object} Parts
 * @property {Talkburst} radio
 * @property {import('./advisories.js').Advisories} advisories
 * @property {import('./missed.js').Gaps} gaps
 * @property {import('./link.js').Link} link
 * @property {import('./peer.js').Peer} peer
 * @property {import('./readiness.js').Readiness} readiness
 * @property {import('./reporter.js').Reporter} reporter
 * @property {import('./sessions.js').Sessions} sessions
 * @property {import('./watch.js').Watch} watch
 * @property {(message: Extract<Message, {type: 'welcome'}>) => void} welcomed
 * @property {(missed: import('./types.js').Missed) => void} missed
 * @property {(type: string, detail: unknown) => void} emit Fires one of the client's events.
 * @property {() => void} changed
 */
/**
 * @param {Message} message
 * @param {Parts} parts
 */
export declare function route(message: Message, parts: Parts): void;
