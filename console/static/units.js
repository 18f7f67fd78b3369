import {ContactPicker} from '../static/contacts.js';
import {bindComposer, part, set} from '../sdk/dom.js';
import {faultsOf, isolate, listOf, place} from '../sdk/wording.js';
import {confirm} from './confirm.js';

/** @import {Contact, Group} from '../sdk/talkburst.js' */
/** @import {Desk} from './console.js' */

/**
 * Shows the selected group's members, and what can be done with those chosen.
 * @param {Desk} desk
 */
export function showUnits(desk) {
  const {radio, lines, attempt} = desk;
  const panel = part(document, 'units');
  const picker = new ContactPicker(panel, render, (contact) => describeUnit(desk, contact));
  /** @type {{group?: Group, ready?: boolean, presence?: string, groups?: Group[]}} */
  let listed = {};
  /**
   * The group whose members are in the list. It lags behind the selection while the connection is down.
   * @type {Group | undefined}
   */
  let shown;

  async function refresh() {
    const {group} = lines.selected ?? {};
    const contacts = await radio.contacts(group?.id).catch(() => null); // asked again once connected
    if (!contacts || group !== lines.selected?.group) return;
    shown = group;
    picker.show(contacts);
    render();
  }

  function render() {
    const {group, call, roster} = lines.selected ?? {};
    const now = {group, groups: radio.groups, ready: radio.state === 'ready', presence: presenceKey(desk)};
    const outdated = group !== listed.group || now.groups !== listed.groups || !listed.ready;
    if (now.ready && outdated) refresh();
    if (now.presence !== listed.presence || now.ready !== listed.ready) picker.render();
    listed = now;
    const {chosen} = picker;
    const none = !now.ready || chosen.length === 0;
    const inCharge = Boolean(call && roster?.participants.get(call.self.id)?.dispatcher);
    let title = shown ? `Units of ${isolate(shown.name)}` : 'Units';
    if (chosen.length > 0) title += `: ${chosen.length} chosen`;
    set(part(panel, 'title'), {text: title});
    set(part(panel, 'call-chosen'), {disabled: none || !group?.dispatcher});
    set(part(panel, 'call-privately'), {disabled: none});
    set(part(panel, 'add-chosen'), {disabled: none || !call || Boolean(group && !group.invite && !inCharge)});
    set(part(panel, 'transfer'), {disabled: !inCharge || chosen.length !== 1 || !chosen[0].dispatcher, title: 'Choose one other dispatcher, who is online'});
    set(part(panel, 'clear-chosen'), {disabled: chosen.length === 0});
  }

  /**
   * @param {string} name
   * @param {(users: string[], names: string) => Promise<unknown> | undefined} act
   */
  const bind = (name, act) => part(panel, name).addEventListener('click', () => {
    const {chosen} = picker;
    picker.clear();
    attempt(act(chosen.map((c) => c.id), listOf(chosen.map((c) => c.name))));
  });
  bind('call-chosen', (users, names) => lines.place({group: listed.group?.id, users, dispatcher: true}, `Calling ${names}`));
  bind('call-privately', (users, names) => lines.place({users}, `Calling ${names}`));
  bind('add-chosen', (users) => radio.invite(lines.selected?.session?.id ?? '', users));
  bind('clear-chosen', () => undefined);
  bind('transfer', async ([user], name) => {
    const {session, group} = lines.selected ?? {};
    const question = () => ({
      title: `Hand over ${isolate(group?.name ?? '')}?`,
      text: 'All the group’s calls will go to this dispatcher, and you will stay on as a standby:',
      who: [name],
      yes: 'Hand over',
    });
    if (session && await confirm(desk, question)) await radio.transfer(session.id, user);
  });
  bindComposer(part(panel, 'composer', HTMLFormElement), attempt, async (text) => {
    if (picker.chosen.length === 0) throw new Error('Choose the units to write to first.');
    for (const {id} of picker.chosen) await radio.sendText(id, text);
  });
  lines.addEventListener('change', render);
  radio.addEventListener('contacts-changed', refresh);
}

/**
 * Changes whenever the list must be drawn again.
 * @param {Desk} desk
 */
function presenceKey({radio}) {
  const connected = [...radio.rosters.values()].map(({participants}) => [...participants.values()].filter((p) => p.status === 'connected').map((p) => p.id));
  return JSON.stringify([[...radio.presence], connected]);
}

/**
 * @param {Desk} desk
 * @param {Contact} contact
 */
function describeUnit({radio}, {id, dispatcher}) {
  // Presence lags, and hides someone who was anonymous. A name on a roster gives nothing away.
  const named = [...radio.rosters.values()].some(({participants}) => participants.get(id)?.status === 'connected');
  const {availability, position, faults} = radio.presence.get(id) ?? {};
  const detail = [faultsOf(faults), dispatcher && 'Dispatcher', position && place(position)].filter(Boolean).join(', ');
  if (availability === 'unreachable') return {status: 'Unreachable', tone: 'warn', detail};
  if (availability === 'online' || named) return {status: 'Online', tone: faults ? 'warn' : 'good', detail};
  return {status: radio.state === 'ready' ? 'Offline' : 'Not known', tone: '', detail};
}
