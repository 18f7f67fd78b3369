import {bindComposer, List, part, set} from '../sdk/dom.js';
import {isPlayable} from '../sdk/inbox.js';
import {clock, delivery, describe, isolate} from '../sdk/wording.js';

/** @import {Entry, Talkburst} from '../sdk/talkburst.js' */
/** @import {Lines} from '../static/lines.js' */
/** @import {Notices} from '../static/notices.js' */

// Receipts come in while the list is open.
const refreshMs = 2000;

/**
 * Runs the list of recent bursts and messages, from which one can be replayed or answered.
 * @param {Talkburst} radio
 * @param {Lines} lines
 * @param {Notices} notices
 */
export function showRecent(radio, lines, notices) {
  const dialog = part(document, 'recent', HTMLDialogElement);
  const open = part(document, 'open-recent');
  /** @type {Entry[]} */
  let entries = [];
  let unread = 0;
  let to = {id: '', name: ''};
  const note = (/** @type {string} */ text) => set(part(dialog, 'note'), {text});
  const attempt = (/** @type {Promise<unknown>} */ action) => action.catch((error) => note(error.message));

  const list = new List(part(dialog, 'entries'), (/** @type {Entry} */ e) => String(e.id), (row, current) => {
    part(row, 'act').onclick = () => {
      const {id, kind, who, name} = current();
      if (kind === 'text') writeTo({id: who, name});
      else if (radio.activity.playing === id) radio.activity.stop();
      else attempt(radio.activity.replay(id));
    };
    return (entry) => {
      const action = actionOf(entry);
      const offered = entry.kind === 'text' ? entry.who !== radio.user?.id : isPlayable(entry);
      const where = radio.groups.find((g) => g.id === entry.group)?.name ?? 'Private';
      set(part(row, 'when'), {text: [`${clock(new Date(entry.time))}, ${isolate(where)}`, delivery(entry.receipts)].filter(Boolean).join('. ')});
      set(part(row, 'text'), {text: describe(entry)});
      set(part(row, 'act'), {'text': action, 'aria-label': `${action}: ${describe(entry)}`, 'hidden': !offered});
    };
  });

  /** @param {Entry} entry */
  function actionOf({kind, id}) {
    if (kind === 'text') return 'Reply';
    return radio.activity.playing === id ? 'Stop' : 'Replay';
  }

  /** @param {{id: string, name: string}} recipient */
  function writeTo(recipient) {
    to = recipient;
    set(part(dialog, 'field'), {'aria-label': `Message to ${to.name}`, 'placeholder': `Message to ${isolate(to.name)}`});
  }

  async function refresh() {
    // Asked apart, so that a busy group's bursts cannot push a message out of sight.
    const found = await Promise.all(/** @type {const} */ (['text', 'burst']).map((kind) => radio.activity.search({kind, limit: 25})));
    entries = found.flat().sort((a, b) => Date.parse(b.time) - Date.parse(a.time) || b.id - a.id);
    list.show(entries);
  }

  function show() {
    attempt(refresh().then(() => note(entries.length > 0 ? '' : 'Nothing yet. What you hear and what is written to you will be here.')));
  }

  open.onclick = () => {
    unread = 0;
    writeTo(lines.selected?.group ?? radio.groups[0] ?? to);
    show();
    dialog.showModal();
    notices.dismissNews();
    lines.changed();
  };
  setInterval(() => {
    if (dialog.open) refresh().catch(() => {}); // the page says when it is offline
  }, refreshMs);
  part(dialog, 'close').onclick = () => dialog.close();
  dialog.onclose = () => radio.activity.stop();
  bindComposer(part(dialog, 'composer', HTMLFormElement), attempt, (text) => radio.sendText(to.id, text).then(show));
  radio.addEventListener('text', () => {
    if (dialog.open) {
      show();
      notices.dismissNews();
    } else {
      unread++;
    }
    lines.changed();
  });
  lines.addEventListener('change', () => {
    set(open, {text: unread ? `Recent (${unread})` : 'Recent'});
    if (dialog.open) list.show(entries);
  });
}
