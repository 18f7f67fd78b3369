import {ContactPicker} from '../static/contacts.js';
import {part, set} from '../static/dom.js';

/** @import {Group} from '../sdk/talkburst.js' */
/** @import {Desk} from './console.js' */

/**
 * Shows the selected group's members, to call or to add to its call.
 * @param {Desk} desk
 */
export function showUnits({radio, lines, attempt}) {
  const panel = part(document, 'units');
  const picker = new ContactPicker(panel, render);
  /** @type {{group?: Group, ready?: boolean}} */
  let listed = {};

  function render() {
    const {group, call, roster} = lines.selected ?? {};
    const ready = radio.state === 'ready';
    if (ready && (group !== listed.group || !listed.ready)) {
      // Asked again at the next change if it fails: only a lost connection can fail it.
      radio.contacts(group?.id).then((contacts) => group === listed.group && picker.show(contacts), () => {});
    }
    listed = {group, ready};
    const none = !ready || picker.chosen.length === 0;
    const mayInvite = call && (!group || group.invite || roster?.participants.get(call.self.id)?.dispatcher);
    set(part(panel, 'title'), {text: group ? `Units of ${group.name}` : 'Units'});
    set(part(panel, 'call-chosen'), {disabled: none || !group?.dispatcher});
    set(part(panel, 'call-privately'), {disabled: none});
    set(part(panel, 'add-chosen'), {disabled: none || !mayInvite});
  }

  /**
   * @param {string} name
   * @param {(users: string[]) => Promise<unknown>} act
   */
  const bind = (name, act) => part(panel, name).addEventListener('click', () => {
    const users = picker.chosen;
    picker.clear();
    attempt(act(users));
  });
  bind('call-chosen', (users) => lines.place({group: listed.group?.id, users, dispatcher: true}, `Calling ${users.join(', ')}`));
  bind('call-privately', (users) => lines.place({users}, `Calling ${users.join(', ')}`));
  bind('add-chosen', (users) => radio.invite(lines.selected?.session?.id ?? '', users));
  lines.addEventListener('change', render);
}
