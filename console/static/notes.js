import {faultsOf, isolate, listOf} from '../sdk/wording.js';

/** @import {Call, Ending, Missed, Participant, Roster, Session} from '../sdk/talkburst.js' */
/** @import {Desk} from './console.js' */

// These faults get no note.
// Members switch between groups all day, and every page waits for its microphone at first. The roster shows both.
const everyday = ['not-listening', 'microphone-waiting'];
const maxNames = 6;

/** @type {Record<string, string>} */
const linkNotes = {
  'link-weak': 'had a weak link, and may have missed words or not been heard',
  'link-poor': 'had a poor link, so words may have been lost',
};

/**
 * Puts into words the comings and goings that this console sees.
 * @param {Desk} desk
 * @param {(where: string, text: string) => void} note
 */
export function takeNotes({radio, lines}, note) {
  /** @type {Map<string, Map<string, Participant>>} */
  let seen = new Map();
  radio.addEventListener('call', (event) => {
    const {session, self} = /** @type {CustomEvent<Call>} */ (event).detail;
    note(where(session), session.originator.id === self.id ? 'You are in the call' : `Call from ${isolate(session.originator.name)}`);
  });
  radio.addEventListener('ended', (event) => {
    const {session, text} = /** @type {CustomEvent<Ending>} */ (event).detail;
    note(where(session), text);
  });
  radio.addEventListener('missed', (event) => {
    const {group, text} = /** @type {CustomEvent<Missed>} */ (event).detail;
    note(radio.groups.find(({id}) => id === group)?.name ?? '', text);
  });
  lines.addEventListener('failed', (event) => note('', /** @type {CustomEvent<string>} */ (event).detail));
  lines.addEventListener('change', () => {
    const before = seen;
    seen = new Map();
    for (const roster of radio.rosters.values()) {
      const earlier = before.get(roster.session.id);
      seen.set(roster.session.id, new Map(roster.participants));
      if (!earlier) continue;
      for (const text of changes(earlier, roster)) note(where(roster.session), text);
    }
  });
}

/** @param {Session} session */
function where({groupName, scope, announcement}) {
  if (announcement) return 'Announcement';
  if (scope === 'sub-group') return `Part of ${isolate(groupName ?? '')}`;
  return groupName ?? 'Private';
}

/**
 * @param {Map<string, Participant>} before
 * @param {Roster} roster
 */
function changes(before, {participants, expelled}) {
  const now = [...participants.values()];
  const gone = [...before.values()].filter((p) => !participants.has(p.id));
  const wasExpelled = (/** @type {Participant} */ p) => expelled.some(({id}) => id === p.id);
  /** @type {[Participant[], string][]} */
  const kinds = [
    [now.filter((p) => !before.has(p.id)), 'joined'],
    [gone.filter((p) => !wasExpelled(p) && p.status !== 'unresponsive'), 'left'],
    [gone.filter((p) => !wasExpelled(p) && p.status === 'unresponsive'), 'lost contact and dropped out'],
    [gone.filter(wasExpelled), 'expelled'],
    [now.filter((p) => p.status === 'unresponsive' && before.get(p.id)?.status !== p.status), 'stopped responding'],
    [now.filter((p) => p.status !== 'unresponsive' && before.get(p.id)?.status === 'unresponsive'), 'came back'],
    [now.filter((p) => p.dispatcher && [...before.values()].some((was) => was.dispatcher && was.id !== p.id)), 'took over as dispatcher'],
  ];
  for (const code of new Set(now.flatMap((p) => p.faults ?? []))) {
    const affected = now.filter((p) => p.faults?.includes(code) && !before.get(p.id)?.faults?.includes(code));
    if (!everyday.includes(code)) kinds.push([affected, linkNotes[code] ?? `had a fault: ${faultsOf([code])}`]);
  }
  return kinds.filter(([who]) => who.length > 0).map(([who, what]) => `${namesOf(who)} ${what}`);
}

/** @param {Participant[]} participants */
function namesOf(participants) {
  if (participants.length > maxNames) return `${participants.length} participants`;
  return listOf(participants.map((p) => p.name));
}
