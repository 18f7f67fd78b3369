import {List, part, set} from '../sdk/dom.js';
import {isPlayable} from '../sdk/inbox.js';
import {clock, delivery, describe} from '../sdk/wording.js';
import {takeNotes} from './notes.js';

/** @import {Entry, Search} from '../sdk/talkburst.js' */
/** @import {Desk} from './console.js' */

const pageSize = 100;
const maxRows = 1000;

/** @typedef {{key: string, kind: string, time: Date, where: string, text: string, entry?: Entry}} Row */

/**
 * Shows the server's activity log, newest first, with this console's own notes between its rows.
 * @param {Desk} desk
 */
export function showActivity(desk) {
  const {radio, lines} = desk;
  const panel = part(document, 'log');
  const form = part(panel, 'search', HTMLFormElement);
  /** @type {Entry[]} */
  let entries = [];
  /** @type {Row[]} */
  let notes = [];
  let limit = pageSize;
  let searchCount = 0;
  let noteCount = 0;
  let shown = {ready: false, playing: 0};

  const groups = new List(part(form, 'groups'), (/** @type {{id: string, name: string}} */ g) => g.id,
    (option) => ({id, name}) => set(option, {value: id, text: name}));
  const list = new List(part(panel, 'entries'), (/** @type {Row} */ row) => row.key, (element, current) => {
    const id = () => current().entry?.id ?? 0;
    part(element, 'replay').onclick = () => {
      if (radio.activity.playing === id()) radio.activity.stop();
      else desk.attempt(radio.activity.replay(id()));
    };
    return ({kind, time, where, text, entry}) => {
      const playing = radio.activity.playing === entry?.id;
      const action = playing ? 'Stop' : 'Replay';
      set(element, {'data-kind': kind});
      set(part(element, 'time'), {text: clock(time)});
      set(part(element, 'where'), {text: where});
      set(part(element, 'text'), {text});
      set(part(element, 'delivery'), {'text': delivery(entry?.receipts), 'data-lacking': Boolean(entry?.receipts?.lack)});
      set(part(element, 'replay'), {'text': action, 'aria-label': `${action} ${text}`, 'aria-pressed': String(playing), 'hidden': !entry || !isPlayable(entry)});
      set(part(element, 'save'), {'href': entry?.recorded ? radio.activity.audioURL(entry.id) : false, 'aria-label': `Save ${text}`, 'hidden': !entry?.recorded});
      const live = entry?.recorded && entry.completed ? radio.activity.audioURL(entry.id, {live: true}) : false;
      set(part(element, 'save-live'), {'href': live, 'aria-label': `Save live: ${text}`, 'hidden': !live});
    };
  });

  function render() {
    const search = searchOf(form);
    const filtered = Object.keys(search).length > 0;
    const rows = entries.map((entry) => ({
      key: String(entry.id), kind: entry.kind, time: new Date(entry.time), text: describe(entry), entry,
      where: radio.groups.find((g) => g.id === entry.group)?.name ?? entry.group ?? 'Private',
    }));
    const shownNotes = filtered ? [] : notes;
    const all = [...rows, ...shownNotes].sort((a, b) => Number(b.time) - Number(a.time));
    list.show(all);
    set(part(panel, 'none'), {text: emptyText(search), hidden: all.length > 0});
    set(part(panel, 'more'), {hidden: entries.length < limit || limit >= maxRows});
    for (const format of /** @type {const} */ (['csv', 'zip'])) set(part(form, format), {href: radio.activity.exportURL(format, search)});
  }

  async function refresh() {
    searchCount++;
    const turn = searchCount;
    const found = await radio.activity.search({...searchOf(form), limit}).catch(() => entries); // asked again once connected
    if (turn !== searchCount) return; // a later search has overtaken this one
    entries = found;
    render();
  }

  form.onsubmit = (event) => event.preventDefault();
  form.oninput = () => {
    limit = pageSize;
    refresh();
  };
  part(panel, 'more').onclick = () => {
    limit = Math.min(limit * 2, maxRows);
    refresh();
  };
  radio.addEventListener('activity', refresh);
  lines.addEventListener('change', () => {
    const now = {ready: radio.state === 'ready', playing: radio.activity.playing};
    groups.show([{id: '', name: 'All groups'}, ...radio.groups]);
    if (now.ready && !shown.ready) refresh();
    if (now.playing !== shown.playing) render();
    shown = now;
  });
  takeNotes(desk, (where, text) => {
    noteCount++;
    const note = {key: `note ${noteCount}`, kind: 'note', time: radio.now(), where, text};
    notes = [note, ...notes.slice(0, pageSize)];
    render();
  });
}

/**
 * @param {HTMLFormElement} form
 * @returns {Search}
 */
function searchOf(form) {
  /** @type {Record<string, string | Date>} */
  const search = {};
  for (const [name, entered] of new FormData(form)) {
    const value = String(entered).trim();
    if (!value) continue;
    if (name === 'from') search.from = new Date(value);
    else if (name === 'to') search.to = new Date(`${value}:59.999`); // the whole of the minute that is named
    else search[name] = value;
  }
  return search;
}

/** @param {Search} search One that has found nothing. */
function emptyText(search) {
  if (Object.keys(search).length === 0) return 'Nothing yet. Call a group to begin.';
  if (Number(search.from) > Number(search.to)) return 'From is later than To.';
  return 'Nothing matches. Widen the search.';
}
