import {List, part, set} from '../sdk/dom.js';
import {keyOf} from '../static/lines.js';
import {clock, isolate, place} from '../sdk/wording.js';
import {confirm} from './confirm.js';

/** @import {Emergency} from '../sdk/talkburst.js' */
/** @import {Desk} from './console.js' */

/**
 * Pins each emergency until it has been acknowledged and cleared.
 * @param {Desk} desk
 */
export function showAlarms(desk) {
  const {radio, lines, layout} = desk;
  /** @type {Set<number>} */
  let waiting = new Set();
  const list = new List(part(document, 'alarms'), (/** @type {Emergency} */ e) => String(e.id), (row, current) => {
    part(row, 'show').onclick = () => {
      const roster = [...radio.rosters.values()].findLast(({session, participants}) => session.group === current().group && participants.has(current().user.id));
      lines.select(roster ? keyOf(roster.session) : current().group);
    };
    part(row, 'act').onclick = () => {
      if (current().acknowledgedBy) clear(desk, current());
      else desk.attempt(radio.emergencies.acknowledge(current().id));
    };
    return ({id, user, group, raised, position, acknowledgedBy}) => {
      const action = acknowledgedBy ? 'Clear' : 'Acknowledge';
      set(row, {'data-new': !acknowledgedBy});
      set(part(row, 'who'), {text: `${isolate(user.name)} in ${isolate(radio.groups.find((g) => g.id === group)?.name ?? group)}`});
      set(part(row, 'time'), {text: clock(new Date(raised))});
      set(part(row, 'position'), {text: position ? `At ${place(position)}` : 'Position unknown'});
      set(part(row, 'state'), {text: stateOf(current())});
      set(part(row, 'act'), {'text': action, 'aria-label': `${action} the emergency of ${user.name}`, 'hidden': id < 0});
    };
  });
  lines.addEventListener('change', () => {
    const {all} = radio.emergencies;
    const known = waiting;
    waiting = new Set(all.filter((e) => !e.acknowledgedBy).map((e) => e.id));
    list.show(all);
    for (const {group} of all.filter(({id}) => waiting.has(id) && !known.has(id))) listen(group);
  });

  /**
   * Whoever raised the emergency is talking now, so the group must be heard.
   * @param {string} key
   */
  function listen(key) {
    const line = lines.all.find((l) => l.key === key);
    if (layout.tile(key).muted) layout.setTile(key, {muted: false});
    const mustJoin = line?.group?.kind === 'chat' && !line.call;
    if (mustJoin && radio.state === 'ready') radio.call({group: key}).catch((error) => desk.tell(error.message));
  }
}

/** @param {Emergency} emergency */
function stateOf({id, acknowledgedBy}) {
  if (acknowledgedBy) return `Acknowledged by ${isolate(acknowledgedBy)}`;
  return id < 0 ? 'Not stored yet: the server’s disk has failed' : '';
}

/**
 * @param {Desk} desk
 * @param {Emergency} emergency
 */
async function clear(desk, {id}) {
  const {emergencies} = desk.radio;
  const question = () => ({
    title: 'Clear the emergency?',
    text: 'It will go from every console, and this unit will lose its priority:',
    who: emergencies.all.filter((e) => e.id === id).map((e) => e.user.name),
    yes: 'Clear emergency',
  });
  if (await confirm(desk, question)) desk.attempt(emergencies.clear(id));
}
