import {bindTalkButton} from '../sdk/talkburst.js';
import {bindComposer, List, part, set} from '../sdk/dom.js';
import {count, faultsOf, floor, isolate, statusOf, willKeep} from '../sdk/wording.js';
import {confirm} from './confirm.js';

/** @import {Identity, Participant} from '../sdk/talkburst.js' */
/** @import {Line} from '../static/lines.js' */
/** @import {Desk} from './console.js' */

/**
 * Shows the selected line's call: its talk button, its commands and its roster.
 * @param {Desk} desk
 */
export function showCall(desk) {
  const {radio, lines} = desk;
  const panel = part(document, 'call');
  let view = viewOf(desk, undefined);
  const showDraft = keepDrafts(part(panel, 'composer'));

  const roster = new List(part(panel, 'roster'), (/** @type {Participant} */ p) => p.id, (row, current) => {
    const expel = part(row, 'expel');
    expel.onclick = () => desk.attempt(radio.expel(view.session, {users: [current().id]}));
    return (p) => {
      const {text, tone} = statusOf(p);
      set(row, {'data-talking': Boolean(p.talking)});
      set(part(row, 'name'), {text: p === view.self ? `${isolate(p.name)} (you)` : p.name, title: p.address});
      set(part(row, 'role'), {text: roleOf(p)});
      set(part(row, 'faults'), {text: faultsOf(p.faults)});
      set(part(row, 'status'), {text, 'data-tone': tone});
      set(expel, {'aria-label': `Expel participant ${p.name}`, 'hidden': !view.mayExpel || p === view.self});
    };
  });

  const expelled = new List(part(panel, 'expelled'), (/** @type {Identity} */ who) => who.id, (row, current) => {
    part(row, 'invite').onclick = () => desk.attempt(radio.invite(view.session, [current().id]));
    return ({name}) => {
      set(part(row, 'name'), {text: name});
      set(part(row, 'invite'), {'aria-label': `Invite again: ${name}`, 'hidden': !view.mayExpel});
    };
  });

  lines.addEventListener('change', () => {
    const line = lines.selected;
    const {state, text} = floor(radio, line?.call);
    view = viewOf(desk, line);
    const {participants, self, mayExpel} = view;
    set(part(panel, 'title'), {text: line?.name ?? 'No group', title: line?.name ?? ''});
    set(part(panel, 'role'), {text: line?.call ? ownRoleText(self) : ''});
    set(part(panel, 'recorded'), {hidden: !line?.session?.recorded});
    set(part(panel, 'talk'), {'data-state': state, 'data-will-keep': willKeep(radio, line?.call), 'aria-disabled': String(!line?.call)});
    set(part(panel, 'floor'), {text, 'data-state': state});
    const elsewhere = line?.absence?.cause === 'elsewhere' ? line.absence : null;
    set(part(panel, 'notice'), {text: desk.notices.text(line?.call?.refusal ?? elsewhere)});
    set(part(panel, 'expel-anonymous'), {disabled: !mayExpel || !participants.some((p) => p.anonymous)});
    set(part(panel, 'release-all'), {disabled: !mayExpel});
    const inCharge = isInCharge(line, self);
    set(part(panel, 'alert'), {disabled: !inCharge});
    set(part(panel, 'take-floor'), {disabled: !line?.call?.talker || !(inCharge || mayExpel)});
    set(part(panel, 'composer'), {hidden: !line?.permanent});
    showDraft(line);
    set(part(panel, 'leave'), {disabled: !line?.call || Boolean(self?.dispatcher)});
    set(part(panel, 'count'), {text: participants.length > 0 ? count(participants.length, 'participant') : 'Participants'});
    set(part(panel, 'no-roster'), {text: radio.state === 'ready' ? emptyText(line) : 'Not known while the connection is down.', hidden: participants.length > 1});
    roster.show(participants);
    expelled.show(line?.roster?.expelled ?? []);
  });
  bindTalkButton(part(panel, 'talk'), () => lines.target);
  part(panel, 'notice').onclick = () => desk.attempt(undefined);
  bindCommands(desk, panel);
}

/** @param {Participant} participant */
function roleOf({dispatcher, standby, anonymous}) {
  if (dispatcher) return 'Dispatcher';
  if (standby) return 'Standby';
  return anonymous ? 'Anonymous' : '';
}

/** @param {Participant | undefined} self */
function ownRoleText(self) {
  if (self?.dispatcher) return 'You are the dispatcher';
  return self?.standby ? 'You are on standby' : '';
}

/**
 * Whether the user may send the alert tone and take the floor in a line's call.
 * @param {Line | undefined} line
 * @param {Participant | undefined} self
 */
function isInCharge(line, self) {
  if (!line?.call || line.session?.upstream) return false;
  if (self?.dispatcher) return true;
  // In a dispatch group, only the holder of the role is in charge.
  return Boolean(line.group?.dispatches && line.group.kind !== 'dispatch');
}

/**
 * @param {Desk} desk
 * @param {Line | undefined} line
 */
function viewOf({radio}, line) {
  const participants = [...line?.roster?.participants.values() ?? []];
  const self = participants.find((p) => p.id === (line?.call?.self.id ?? radio.user?.id));
  const placedPrivateCall = !line?.group && line?.session?.originator.id === self?.id;
  const mayExpel = participants.length > 0 && Boolean(self?.dispatcher || line?.group?.expel || placedPrivateCall);
  return {session: line?.session?.id ?? '', participants, self, mayExpel};
}

/**
 * Keeps a draft for each group, and returns the function that shows a line's.
 * A message half written to one group must not go to the next that is selected.
 * @param {HTMLElement} composer
 */
function keepDrafts(composer) {
  const field = /** @type {HTMLInputElement} */ (composer.querySelector('input'));
  /** @type {Map<string, string>} */
  const drafts = new Map();
  let shown = '';
  return (/** @type {Line | undefined} */ line) => {
    if (!line?.permanent) return;
    set(field, {placeholder: `Message to ${isolate(line.name)}`});
    if (line.key === shown) return;
    drafts.set(shown, field.value);
    shown = line.key;
    field.value = drafts.get(shown) ?? '';
  };
}

/** @param {Line | undefined} line */
function emptyText(line) {
  if (line?.placing || line?.roster?.calling) return 'Calling…';
  if (line?.absence) return line.absence.cause === 'elsewhere' ? '' : line.absence.text;
  if (!line?.session) return 'No call is running here. Start one from its tile, or choose units to call.';
  return line.session.scope === 'entire-group' ? 'No unit is in the call yet. Each is called as soon as it signs in.' : 'Nobody else is in the call.';
}

/**
 * @param {Desk} desk
 * @param {HTMLElement} panel
 */
function bindCommands(desk, panel) {
  const {radio, lines} = desk;
  /**
   * @param {string} name
   * @param {(p: Participant) => boolean} affects
   * @param {(n: number, where: string) => {title: string, text: string, yes: string}} words
   * @param {(session: string) => Promise<unknown>} act
   */
  const bind = (name, affects, words, act) => part(panel, name).addEventListener('click', async () => {
    const {session, name: where} = lines.selected ?? {};
    if (!session || !where) return;
    const question = () => {
      const who = [...radio.rosters.get(session.id)?.participants.values() ?? []].filter(affects).map((p) => p.name);
      return {who, ...words(who.length, isolate(where))};
    };
    if (await confirm(desk, question)) desk.attempt(act(session.id));
  });
  bind('expel-anonymous', (p) => p.anonymous, (n, where) => ({
    title: `Expel anonymous from ${where}?`,
    text: `${count(n, 'participant')} will be removed, and cannot come back until invited:`,
    yes: 'Expel anonymous',
  }), (session) => radio.expel(session, {anonymous: true}));
  bind('release-all', () => true, (n, where) => ({
    title: `Release all from ${where}?`,
    text: `The call will end for ${count(n, 'participant')}:`,
    yes: 'Release all',
  }), (session) => radio.expel(session, {all: true}));
  part(panel, 'leave').onclick = () => desk.attempt(lines.selected?.call?.leave());
  part(panel, 'alert').onclick = () => desk.attempt(lines.selected?.call?.alert());
  part(panel, 'take-floor').onclick = () => desk.attempt(lines.selected?.call?.takeFloor());
  bindComposer(part(panel, 'composer', HTMLFormElement), desk.attempt, (text) => radio.sendText(lines.selected?.key ?? '', text));
}
