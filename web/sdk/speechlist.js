// The list of speech that waits to be sent or heard, as the app, the console and the components show it.

import {List, part, set} from './dom.js';
import {isPlayable} from './inbox.js';
import {clock, count, describe, isolate} from './wording.js';

/** @import {Talkburst} from './client.js' */
/** @import {Entry, Outgoing} from './types.js' */

/** @typedef {{label: string, act: () => Promise<unknown> | void}} Button */
/** @typedef {{key: string, text: string, main?: Button, other: Button}} Row */

/**
 * Runs a list whose template has the parts speech-text, speech-play and speech-dismiss.
 * @param {HTMLElement} container
 * @param {(action: Promise<unknown>) => void} attempt Shows why an action failed, if it does.
 * @returns {(radio: Talkburst | null, group?: string) => void} Renders it. With a group, it leaves out the other groups' speech.
 */
export function speechList(container, attempt) {
  const list = new List(container, (/** @type {Row} */ row) => row.key, (element, current) => {
    part(element, 'speech-play').onclick = () => attempt(Promise.resolve(current().main?.act()));
    part(element, 'speech-dismiss').onclick = () => current().other.act();
    return ({text, main, other}) => {
      set(part(element, 'speech-text'), {text});
      set(part(element, 'speech-play'), {'text': main?.label ?? '', 'aria-label': `${main?.label}: ${text}`, 'hidden': !main});
      set(part(element, 'speech-dismiss'), {'text': other.label, 'aria-label': `${other.label}: ${text}`});
    };
  });
  return (radio, group) => {
    if (!radio) {
      list.show([]);
      return;
    }
    const shown = (/** @type {{group?: string}} */ item) => !group || !item.group || item.group === group;
    list.show([...radio.outbox.all.filter(shown).map((item) => outgoingRow(radio, item)), ...unheardRows(radio, radio.inbox.all.filter(shown))]);
  };
}

/**
 * @param {Talkburst} radio
 * @param {string} [group]
 */
function nameOf(radio, group) {
  return group ? isolate(radio.groups.find(({id}) => id === group)?.name ?? group) : 'a private call';
}

/**
 * @param {Talkburst} radio
 * @param {Outgoing} item
 * @returns {Row}
 */
function outgoingRow(radio, item) {
  const over = item.state === 'delivered' || item.state === 'failed';
  return {key: item.id, text: outgoingText(radio, item), other: {label: over ? 'Dismiss' : 'Cancel', act: () => radio.outbox.cancel(item.id)}};
}

/**
 * @param {Talkburst} radio
 * @param {Outgoing} item
 */
function outgoingText(radio, {group, time, seconds, state, saved, delayed, problem}) {
  const where = nameOf(radio, group);
  const speech = `${seconds.toFixed(1)} s to ${where}, spoken at ${clock(new Date(time))}.`;
  switch (state) {
    case 'recording': return `Recording for ${where}.`;
    case 'waiting': return `Waiting to be sent: ${speech}${saved ? '' : ' Keep this page open.'}`;
    case 'sending': return `Sending: ${speech}`;
    case 'delivered': return `Delivered late: ${speech}`;
  }
  if (problem?.code === 'cancelled-late') return `Cancelled: ${speech} ${problem.text}`;
  return `${delayed ? 'Not delivered' : 'Not delivered whole'}: ${speech} ${problem?.text}`;
}

/**
 * Speech that came late has a row to itself. The first row stands for all the speech.
 * @param {Talkburst} radio
 * @param {Entry[]} entries
 * @returns {Row[]}
 */
function unheardRows(radio, entries) {
  const late = entries.filter((entry) => entry.received || entry.completed);
  const rows = late.map((entry) => {
    const spoken = entry.received ? '' : `At ${clock(new Date(entry.time))}, `;
    return unheardRow(radio, String(entry.id), `${spoken}${describe(entry)} (${nameOf(radio, entry.group)})`, 'Play', [entry]);
  });
  if (entries.length === 0 || (entries.length === 1 && late.length === 1)) return rows;
  const lost = entries.filter((entry) => !isPlayable(entry)).length;
  const text = `${count(entries.length, 'burst')} not heard live, from ${clock(new Date(entries[0].time))}.`;
  const remark = lost > 0 ? ` The sound of ${lost} is not kept.` : '';
  return [unheardRow(radio, 'all', text + remark, entries.length > 1 ? 'Play all' : 'Play', entries), ...rows];
}

/**
 * @param {Talkburst} radio
 * @param {string} key
 * @param {string} text
 * @param {string} label
 * @param {Entry[]} entries
 * @returns {Row}
 */
function unheardRow({inbox}, key, text, label, entries) {
  const ids = entries.map(({id}) => id);
  const other = {label: 'Dismiss', act: () => inbox.dismiss(ids)};
  if (ids.includes(inbox.playing)) return {key, text, other, main: {label: 'Stop', act: () => inbox.stop()}};
  if (!entries.some(isPlayable)) return {key, text, other};
  return {key, text, other, main: {label, act: () => inbox.play(ids)}};
}
