// Defines <talkburst-ptt> and <talkburst-dispatch>.

import {List, part, set} from './dom.js';
import {make, TalkburstElement} from './element.js';
import {count, faultsOf, isolate, listOf, place, statusOf} from './wording.js';

/** @import {Emergency, Participant} from './types.js' */

/** A talk button, with who is talking. */
export class TalkburstPtt extends TalkburstElement {}

/** A talk button, with the call's roster, its emergencies and the dispatcher's commands. */
export class TalkburstDispatch extends TalkburstElement {
  #roster;
  #alarms;
  /**
   * The expulsion that the user was last asked to confirm.
   * @type {{session: string, whom: {anonymous?: boolean, all?: boolean}} | null}
   */
  #asked = null;

  constructor() {
    super();
    const {root} = this;
    root.append(
      make('ul', 'alarms', make('template', '', make('li', 'alarm', make('span', 'name'), make('button', 'attend')))),
      make('ul', 'roster', make('template', '', make('li', 'participant', make('span', 'name'), make('span', 'faults'), make('span', 'status'), make('button', 'expel', 'Expel')))),
      make('div', 'commands', make('button', 'expel-anonymous', 'Expel anonymous'), make('button', 'release-all', 'Release all')),
      make('dialog', 'confirm', make('p', 'question'), make('div', 'actions', make('button', 'cancel', 'Cancel'), make('button', 'yes'))));
    set(part(root, 'roster'), {'aria-label': 'Roster'});
    set(part(root, 'alarms'), {'aria-live': 'assertive'});
    this.#roster = new List(part(root, 'roster'), (/** @type {Participant} */ p) => p.id, (row, current) => {
      part(row, 'expel').onclick = () => this.attempt(this.radio?.expel(this.#view().session, {users: [current().id]}));
      return (p) => {
        const self = p.id === this.call?.self.id;
        set(part(row, 'name'), {text: self ? `${isolate(p.name)} (you)` : p.name});
        set(part(row, 'faults'), {text: faultsOf(p.faults)});
        set(part(row, 'status'), {text: statusOf(p).text});
        set(part(row, 'expel'), {'aria-label': `Expel participant ${p.name}`, 'hidden': self || !this.#view().mayExpel});
      };
    });
    this.#alarms = new List(part(root, 'alarms'), (/** @type {Emergency} */ e) => String(e.id), (row, current) => {
      part(row, 'attend').onclick = () => {
        const {id, acknowledgedBy} = current();
        if (acknowledgedBy) this.attempt(this.radio?.emergencies.clear(id));
        else this.attempt(this.radio?.emergencies.acknowledge(id));
      };
      return ({id, user, group, position, acknowledgedBy}) => {
        const where = this.radio?.groups.find((g) => g.id === group)?.name ?? group;
        const at = position ? `, at ${place(position)}` : '';
        set(part(row, 'name'), {text: `EMERGENCY: ${isolate(user.name)} in ${isolate(where)}${at}`});
        set(part(row, 'attend'), {text: acknowledgedBy ? 'Clear emergency' : 'Acknowledge', hidden: id < 0});
      };
    });
    this.#bindConfirmation();
  }

  #bindConfirmation() {
    const dialog = part(this.root, 'confirm', HTMLDialogElement);
    for (const [name, whom] of /** @type {const} */ ([['expel-anonymous', {anonymous: true}], ['release-all', {all: true}]])) {
      part(this.root, name).onclick = () => {
        this.#asked = {session: this.#view().session, whom};
        this.render();
        dialog.showModal();
      };
    }
    part(dialog, 'cancel').onclick = () => dialog.close();
    part(dialog, 'yes').onclick = () => {
      dialog.close();
      if (this.#asked) this.attempt(this.radio?.expel(this.#asked.session, this.#asked.whom));
    };
  }

  /**
   * @protected
   * @override
   */
  get dispatches() {
    return true;
  }

  #view() {
    const {radio, call, talkGroup: group} = this;
    const session = call?.session.id ?? '';
    const participants = [...radio?.rosters.get(session)?.participants.values() ?? []];
    const isDispatcher = participants.some((p) => p.dispatcher && p.id === call?.self.id);
    const mayExpel = Boolean(call && (group?.expel || isDispatcher));
    return {session, participants, mayExpel};
  }

  /**
   * @protected
   * @override
   */
  render() {
    super.render();
    const {root, radio} = this;
    const {participants, mayExpel} = this.#view();
    // The emergencies of every group are shown, as the connection sounds its alarm for them all.
    const emergencies = radio?.emergencies.all ?? [];
    this.#roster.show(participants);
    this.#alarms.show(emergencies);
    set(part(root, 'expel-anonymous'), {disabled: !mayExpel || !participants.some((p) => p.anonymous)});
    set(part(root, 'release-all'), {disabled: !mayExpel});
    if (this.#asked) {
      const {session, whom} = this.#asked;
      const who = [...radio?.rosters.get(session)?.participants.values() ?? []].filter((p) => whom.all || p.anonymous).map((p) => p.name);
      const yes = whom.all ? 'Release all' : 'Expel anonymous';
      set(part(root, 'confirm'), {'aria-label': `${yes}?`});
      set(part(root, 'question'), {text: `${whom.all ? 'The call will end for' : 'This will remove'} ${count(who.length, 'participant')}: ${listOf(who)}.`});
      set(part(root, 'yes'), {text: yes});
    }
    this.tell('roster', participants);
    this.tell('emergencies', emergencies);
  }
}

if (!customElements.get('talkburst-ptt')) {
  customElements.define('talkburst-ptt', TalkburstPtt);
  customElements.define('talkburst-dispatch', TalkburstDispatch);
}
