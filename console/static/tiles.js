import {bindTalkButton} from '../sdk/talkburst.js';
import {List, part, set} from '../static/dom.js';
import {count, floor} from '../static/wording.js';

/** @import {Line} from '../static/lines.js' */
/** @import {Desk} from './console.js' */

const kinds = {'dispatch': 'Dispatch', 'prearranged': 'Pre-arranged', 'chat': 'Chat', '1-1': 'Private', 'adhoc': 'Ad hoc'};

/**
 * Shows a tile for each group and each call beside them.
 * @param {Desk} desk
 */
export function showTiles(desk) {
  const {radio, lines} = desk;
  let selected = '';
  const list = new List(part(document, 'tiles'), (/** @type {Line} */ line) => line.key, (tile, current) => {
    const [select, start, talk] = ['select', 'start', 'talk'].map((name) => part(tile, name));
    select.onclick = () => lines.select(current().key);
    start.onclick = () => begin(desk, current());
    tile.addEventListener('removed', bindTalkButton(talk, () => current().call));
    return (line) => {
      const {state, text} = floor(radio, line.call);
      const kind = line.session?.kind ?? line.group?.kind;
      set(tile, {'data-state': state});
      set(select, {'aria-pressed': String(line.key === selected)});
      set(part(tile, 'name'), {text: line.name, title: line.name});
      set(part(tile, 'kind'), {text: line.session?.scope === 'sub-group' ? 'Sub-group' : kind ? kinds[kind] : ''});
      set(part(tile, 'state'), {text: line.call ? text : idleText(line), 'data-state': state});
      set(part(tile, 'summary'), {text: summary(line)});
      const action = startText(line);
      set(start, {'text': action, 'aria-label': `${action} ${line.name}`, 'hidden': Boolean(line.call), 'disabled': radio.state !== 'ready'});
      set(talk, {'aria-label': `Push to talk: ${line.name}`, 'hidden': !line.call, 'data-state': state, 'aria-disabled': String(state === 'none')});
    };
  });
  lines.addEventListener('change', () => {
    const {all} = lines;
    selected = lines.selected?.key ?? '';
    list.show(all);
    set(part(document, 'no-groups'), {hidden: all.length > 0 || !radio.user});
  });
}

/** @param {Line} line */
function dispatcherOf({roster}) {
  return [...roster?.participants.values() ?? []].find((p) => p.dispatcher);
}

/** @param {Line} line */
function idleText(line) {
  if (line.placing) return 'Calling…';
  if (!line.session) return 'No call';
  const dispatcher = dispatcherOf(line);
  return dispatcher ? `Run by ${dispatcher.name}` : 'Waiting for a dispatcher';
}

/** @param {Line} line */
function summary({roster}) {
  if (!roster) return '\u00a0';
  const trouble = [...roster.participants.values()].filter((p) => p.status !== 'connected').length;
  return [count(roster.participants.size, 'participant'), trouble && `${trouble} unreachable`, roster.calling && `calling ${roster.calling}`]
    .filter(Boolean).join(', ');
}

/** @param {Line} line */
function startText(line) {
  if (line.placing) return 'Cancel call';
  if (line.session) return 'Join call';
  return line.group?.kind === 'chat' ? 'Join group' : 'Call group';
}

/**
 * @param {Desk} desk
 * @param {Line} line
 */
function begin({lines, attempt}, {key, placing, session, group}) {
  if (placing) {
    placing.abort();
    return;
  }
  lines.select(key);
  attempt(lines.place({...session ? {session: session.id} : {group: key}, dispatcher: group?.dispatcher}));
}
