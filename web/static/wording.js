// How both pages put the state of a call into words.

/** @import {Call, Session, Talkburst} from '../sdk/talkburst.js' */

/**
 * @param {number} n
 * @param {string} noun
 */
export function count(n, noun) {
  return `${n} ${noun}${n === 1 ? '' : 's'}`;
}

/** @param {Date} when */
export function clock(when) {
  return when.toLocaleTimeString([], {hour: '2-digit', minute: '2-digit', second: '2-digit', hourCycle: 'h23'});
}

/**
 * @param {Talkburst} radio
 * @param {Session} session
 */
export function title(radio, session) {
  const self = radio.calls.get(session.id)?.self.id ?? radio.user?.id;
  const others = [...radio.rosters.get(session.id)?.participants.values() ?? []].filter((p) => p.id !== self && !p.standby);
  const names = others.slice(0, 2).map((p) => p.name).join(', ') + (others.length > 2 ? ` +${others.length - 2}` : '');
  if (!session.group) return names || (session.originator.id === self ? 'Private call' : session.originator.name);
  return session.scope === 'sub-group' ? `${session.groupName}: ${names || 'private call'}` : session.groupName ?? '';
}

/**
 * The state of a call's floor, as a word for styles and a phrase for people.
 * @param {Talkburst} radio
 * @param {Call | undefined} call
 * @returns {{state: string, text: string}}
 */
export function floor(radio, call) {
  if (!call) return {state: 'none', text: 'Not in a call'};
  if (radio.state !== 'ready') return {state: 'none', text: 'Connection lost'};
  const talker = call.talker ? `${call.talker.name} is talking` : '';
  switch (call.key) {
    case 'talking': return {state: 'talking', text: 'You are talking'};
    case 'requesting': return {state: 'requesting', text: 'Asking to talk…'};
    case 'queued': return {state: 'queued', text: `Queued: number ${call.position}. ${talker}`};
    default: return talker ? {state: 'listening', text: talker} : {state: 'idle', text: 'Nobody is talking'};
  }
}
