import {List, part, set} from '../static/dom.js';
import {clock, title} from '../static/wording.js';

/** @import {Call, Ending, Participant} from '../sdk/talkburst.js' */
/** @import {Desk} from './console.js' */

const maxEntries = 300;

/** @typedef {{id: number, time: Date, where: string, text: string}} Entry */

/**
 * Shows what this console has seen happen, newest first.
 * @param {Desk} desk
 */
export function showActivity({radio, lines}) {
  /** @type {Entry[]} */
  let entries = [];
  /** @type {Map<string, Map<string, Participant>>} */
  let seen = new Map();
  const list = new List(part(document, 'activity'), (/** @type {Entry} */ e) => String(e.id), (row) => ({time, where, text}) => {
    set(part(row, 'time'), {text: clock(time)});
    set(part(row, 'where'), {text: where});
    set(part(row, 'text'), {text});
  });

  /**
   * @param {string} where
   * @param {string} text
   */
  function log(where, text) {
    entries = [{id: (entries[0]?.id ?? 0) + 1, time: new Date(), where, text}, ...entries.slice(0, maxEntries - 1)];
    list.show(entries);
    set(part(document, 'no-activity'), {hidden: true});
  }

  radio.addEventListener('call', (event) => {
    const {session, self} = /** @type {CustomEvent<Call>} */ (event).detail;
    log(title(radio, session), session.originator.id === self.id ? 'You are in the call' : `Call from ${session.originator.name}`);
  });
  radio.addEventListener('ended', (event) => {
    const {session, text} = /** @type {CustomEvent<Ending>} */ (event).detail;
    log(title(radio, session), text);
  });
  lines.addEventListener('change', () => {
    const before = seen;
    seen = new Map();
    for (const {name, roster} of lines.all) {
      if (!roster) continue;
      const earlier = before.get(roster.session.id);
      seen.set(roster.session.id, new Map(roster.participants));
      if (earlier) for (const text of changes(earlier, roster.participants)) log(name, text);
    }
  });
}

/**
 * @param {Map<string, Participant>} before
 * @param {Map<string, Participant>} after
 */
function changes(before, after) {
  const now = [...after.values()];
  /** @type {[Participant[], string][]} */
  const kinds = [
    [now.filter((p) => !before.has(p.id)), 'joined'],
    [[...before.values()].filter((p) => !after.has(p.id)), 'left'],
    [now.filter((p) => p.status === 'unresponsive' && before.get(p.id)?.status !== p.status), 'stopped responding'],
    [now.filter((p) => p.talking && !before.get(p.id)?.talking), 'talked'],
  ];
  return kinds.filter(([who]) => who.length > 0)
    .map(([who, what]) => `${who.length > 6 ? `${who.length} participants` : who.map((p) => p.name).join(', ')} ${what}`);
}
