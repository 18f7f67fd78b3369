// How the pages and components put the state of a call into words.

/** @import {Call, Entry, Participant, Position, Session, Talkburst} from './talkburst.js' */

const timeOfDay = new Intl.DateTimeFormat([], {timeStyle: 'medium', hourCycle: 'h23'});
const dateAndTime = new Intl.DateTimeFormat([], {dateStyle: 'short', timeStyle: 'medium', hourCycle: 'h23'});

/**
 * @param {number} n
 * @param {string} noun
 */
export function count(n, noun) {
  return `${n} ${noun}${n === 1 ? '' : 's'}`;
}

/**
 * The time of day, after the date unless that is today.
 * @param {Date} when
 */
export function clock(when) {
  return (when.toDateString() === new Date().toDateString() ? timeOfDay : dateAndTime).format(when);
}

/** @param {Position} position */
export function place({latitude, longitude, accuracy, time}) {
  return `${latitude.toFixed(5)}, ${longitude.toFixed(5)} ±${Math.round(accuracy)} m${time ? `, ${clock(new Date(time))}` : ''}`;
}

/** @param {Entry} entry */
export function describe({kind, name, to, text, time, ended}) {
  if (kind === 'burst') return `${name} talked for ${((Date.parse(ended) - Date.parse(time)) / 1000).toFixed(1)} s`;
  return kind === 'text' ? `${name} wrote${to ? ` to ${to}` : ''}: ${text}` : `${name}: ${text}`;
}

/**
 * @param {Talkburst} radio
 * @param {Session} session
 */
export function title(radio, session) {
  const self = radio.calls.get(session.id)?.self.id ?? radio.user?.id;
  const others = [...radio.rosters.get(session.id)?.participants.values() ?? []].filter((p) => p.id !== self && !p.standby);
  const names = others.slice(0, 2).map((p) => p.name).join(', ') + (others.length > 2 ? ` +${others.length - 2}` : '');
  if (session.announcement) return `${session.originator.name} (${session.groupName})`;
  if (!session.group) return names || (session.originator.id === self ? 'Private call' : session.originator.name);
  return session.scope === 'sub-group' ? `${names || 'Sub-group'} (${session.groupName})` : session.groupName ?? '';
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

/**
 * A roster row's status, and a word for its style.
 * @param {Participant} p
 * @returns {[string, string]}
 */
export function standing(p) {
  if (p.status === 'unresponsive') return ['Unresponsive', 'bad'];
  if (p.talking) return ['Talking', 'hear'];
  if (p.queued) return [`Queued ${p.queued}`, 'warn'];
  return p.status === 'cannot-hear' ? ['Cannot hear', 'bad'] : ['Connected', 'good'];
}
