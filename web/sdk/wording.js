// How the pages and components put the state of a call into words.

/** @import {Call, Entry, Participant, Position, Problem, Receipts, Session, Talkburst, Text} from './talkburst.js' */

const timeOfDay = new Intl.DateTimeFormat([], {timeStyle: 'medium', hourCycle: 'h23'});
const dateAndTime = new Intl.DateTimeFormat([], {dateStyle: 'short', timeStyle: 'medium', hourCycle: 'h23'});

const previewLength = 100;
const rightToLeft = /[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;
const directionControls = /[\u202a-\u202e\u2066-\u2069]/g;

/** @type {Record<string, string>} */
const faultNames = {
  'microphone-refused': 'Microphone blocked',
  'microphone-missing': 'No microphone',
  'microphone-waiting': 'Microphone not allowed yet',
  'insecure-origin': 'No microphone on an insecure page',
  'microphone-muted': 'Microphone muted',
  'microphone-silent': 'Microphone silent',
  'sound-blocked': 'Sound blocked',
  'output-missing': 'No loudspeaker',
  'output-failed': 'Loudspeaker stopped',
  'not-listening': 'Not listening',
  'link-weak': 'Weak link',
  'link-poor': 'Poor link',
  'microphone-substitute': 'On another microphone',
  'output-substitute': 'On another loudspeaker',
  'pedal-missing': 'Pedal not found',
  'pedal-unfocused': 'Pedal inactive',
  'screen-may-sleep': 'Screen may sleep',
};

/**
 * Makes a user's text safe to put into a sentence: it keeps its own direction, and cannot turn the rest around.
 * @param {string} text
 */
export function isolate(text) {
  const lines = text.replace(directionControls, '').split('\n');
  return lines.map((line) => rightToLeft.test(line) ? `\u2068${line}\u2069` : line).join('\n');
}

/** @param {string[]} names */
export function listOf(names) {
  return names.map(isolate).join(', ');
}

/**
 * What is wrong with a unit's equipment, for a dispatcher.
 * @param {string[]} [codes]
 */
export function faultsOf(codes = []) {
  return codes.map((code) => faultNames[code] ?? code).join(', ');
}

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
  const when = time ? `, ${clock(new Date(time))}` : '';
  return `${latitude.toFixed(5)}, ${longitude.toFixed(5)} ±${Math.round(accuracy)} m${when}`;
}

/** @param {Entry} entry */
export function describe({kind, name, to, text = '', time, ended, received}) {
  const who = isolate(name);
  if (kind === 'text' && to) return `${who} wrote to ${to}: ${isolate(text)}`;
  if (kind === 'text') return `${who} wrote: ${isolate(text)}`;
  if (kind === 'emergency') return `${who}: ${isolate(text)}`;
  const seconds = ((Date.parse(ended) - Date.parse(time)) / 1000).toFixed(1);
  const remark = text ? `. ${text}` : '';
  if (received) return `Delayed: ${who} talked for ${seconds} s at ${clock(new Date(time))}, received at ${clock(new Date(received))}${remark}`;
  return `${who} talked for ${seconds} s${remark}`;
}

/**
 * Who has a message.
 * @param {Receipts} [receipts]
 */
export function delivery(receipts) {
  if (!receipts) return '';
  const {readers, received, have = [], lack = []} = receipts;
  /** @type {(names: string[], total: number) => string} */
  const some = (names, total) => listOf(names) + (total > names.length ? ` and ${total - names.length} more` : '');
  const sentences = [];
  if (received > 0) sentences.push(`Delivered to ${some(have, received)}.`);
  if (received < readers) sentences.push(`Not confirmed by ${some(lack, readers - received)}.`);
  return sentences.join(' ');
}

/**
 * A message as it is announced.
 * @param {Talkburst} radio
 * @param {Text} message
 */
export function preview(radio, {from, group, text, time, missed}) {
  const characters = [...text];
  const start = characters.length > previewLength ? `${characters.slice(0, previewLength).join('')}…` : text;
  const where = radio.groups.find((g) => g.id === group)?.name ?? 'Private';
  const when = missed ? ` at ${clock(new Date(time))}` : '';
  return `${isolate(from.name)} wrote${when}: ${isolate(start)} (${isolate(where)})`;
}

/**
 * What a call is called: by its group, or by who else is in it.
 * @param {Talkburst} radio
 * @param {Session} session
 */
export function title(radio, session) {
  const self = radio.calls.get(session.id)?.self.id ?? radio.user?.id;
  const others = [...radio.rosters.get(session.id)?.participants.values() ?? []].filter((p) => p.id !== self && !p.standby);
  const names = listOf(others.slice(0, 2).map((p) => p.name)) + (others.length > 2 ? ` +${others.length - 2}` : '');
  const caller = isolate(session.originator.name);
  const group = isolate(session.groupName ?? '');
  if (session.announcement) return `${caller} (${group})`;
  if (!session.group) return names || (session.originator.id === self ? 'Private call' : caller);
  return session.scope === 'sub-group' ? `${names || 'Sub-group'} (${group})` : group;
}

/**
 * The state of a call's floor, as a word for styles and a phrase for people.
 * @param {Talkburst} radio
 * @param {Call | undefined} call
 * @returns {{state: string, text: string}}
 */
export function floor(radio, call) {
  if (!call) return {state: 'none', text: 'Not in a call'};
  // A key that was held through a gap may belong to the call as it was before the gap.
  const keeping = radio.outbox.all.some(({state, session}) => state === 'recording' && session === call.session.id);
  if (keeping) return {state: 'keeping', text: 'Recording to send later'};
  if (radio.state !== 'ready') return {state: 'none', text: 'Connection lost'};
  const talker = call.talker ? `${isolate(call.talker.name)} is talking` : '';
  switch (call.key) {
    case 'talking': return {state: 'talking', text: radio.microphone.live ? 'You are talking' : 'You are talking, but your microphone is silent'};
    case 'requesting': return {state: 'requesting', text: 'Asking to talk…'};
    case 'queued': return {state: 'queued', text: `Queued: number ${call.position}. ${talker}`};
    default: return talker ? {state: 'listening', text: talker} : {state: 'idle', text: 'Nobody is talking'};
  }
}

/**
 * Whether a call's talk button should say that a press would be kept, and sent later.
 * @param {Talkburst} radio
 * @param {Call | undefined} call
 * @internal
 */
export function willKeep(radio, call) {
  return call !== undefined && floor(radio, call).state === 'none' && radio.outbox.wouldKeep(call);
}

/**
 * A problem's text. If the link is down and a press in the call would be kept, it says that too.
 * @param {Talkburst} radio
 * @param {Problem} problem
 * @param {Call | undefined} call
 * @internal
 */
export function warning(radio, {code, text}, call) {
  const kept = code === radio.health.link?.code && call && radio.outbox.wouldKeep(call);
  return kept ? `${text} If you talk, your speech is kept and sent later.` : text;
}

/**
 * A roster row's status, and a word for its style.
 * @param {Participant} p
 * @returns {{text: string, tone: string}}
 */
export function statusOf(p) {
  if (p.status === 'unresponsive') return {text: 'Unresponsive', tone: 'bad'};
  if (p.talking) return {text: 'Talking', tone: 'hear'};
  if (p.queued) return {text: `Queued ${p.queued}`, tone: 'warn'};
  if (p.status === 'cannot-hear') return {text: 'Cannot hear', tone: 'bad'};
  return {text: 'Connected', tone: 'good'};
}
