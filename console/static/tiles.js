import {bindTalkButton, together} from '../sdk/talkburst.js';
import {List, part, set} from '../sdk/dom.js';
import {count, floor, isolate, willKeep} from '../sdk/wording.js';
import {destinationOf} from '../static/lines.js';

/** @import {Line} from '../static/lines.js' */
/** @import {Desk} from './console.js' */

const kinds = {'dispatch': 'Dispatch', 'prearranged': 'Pre-arranged', 'chat': 'Chat', '1-1': 'Private', 'adhoc': 'Ad hoc'};
const meterMs = 80;

/**
 * Shows a tile for each group and each call beside them.
 * @param {Desk} desk
 */
export function showTiles(desk) {
  const {radio, lines, layout} = desk;
  let selected = '';
  const list = new List(part(document, 'tiles'), (/** @type {Line} */ line) => line.key, (tile, current) => {
    const [select, start, talk, mute, multi] = ['select', 'start', 'talk', 'mute', 'multi'].map((name) => part(tile, name));
    const volume = part(tile, 'volume', HTMLInputElement);
    select.onclick = () => lines.select(current().key);
    start.onclick = () => begin(desk, current());
    mute.onclick = () => layout.setTile(current().key, {muted: !layout.tile(current().key).muted});
    multi.onclick = () => layout.setTile(current().key, {marked: !layout.tile(current().key).marked});
    volume.oninput = () => layout.setTile(current().key, {volume: volume.valueAsNumber / 100});
    tile.addEventListener('removed', bindTalkButton(talk, () => current().call));
    const runMeter = driveMeter(part(tile, 'level', HTMLMeterElement), current);
    return (line) => {
      const {state, text} = floor(radio, line.call);
      const own = layout.tile(line.key);
      const emergency = line.permanent && radio.emergencies.all.some((e) => e.group === line.key);
      const badge = badgeOf(line, emergency);
      set(tile, {'data-state': state, 'data-emergency': emergency});
      set(select, {'aria-pressed': String(line.key === selected)});
      set(part(tile, 'name'), {text: line.name, title: line.name});
      set(part(tile, 'kind'), {'text': badge.text, 'data-tone': badge.tone});
      set(part(tile, 'state'), {'text': line.call ? text : idleText(desk, line), 'data-state': state});
      set(part(tile, 'summary'), {text: summary(line)});
      set(mute, {'text': own.muted ? 'Muted' : 'Mute', 'aria-label': `${own.muted ? 'Muted' : 'Mute'} ${line.name}`, 'aria-pressed': String(own.muted)});
      set(multi, {'aria-label': `Multi: mark ${line.name}`, 'aria-pressed': String(own.marked)});
      set(volume, {'aria-label': `Volume of ${line.name}`});
      volume.valueAsNumber = own.volume * 100;
      const action = startText(line);
      set(start, {'text': action, 'aria-label': `${action} ${line.name}`, 'hidden': Boolean(line.call), 'disabled': radio.state !== 'ready'});
      set(talk, {'aria-label': `Push to talk: ${line.name}`, 'hidden': !line.call, 'aria-disabled': String(!line.call)});
      set(talk, {'data-state': state, 'data-will-keep': willKeep(radio, line.call)});
      runMeter(Boolean(line.call?.talker));
    };
  });
  lines.addEventListener('change', () => {
    const {all} = lines;
    selected = lines.selected?.key ?? '';
    list.show(all);
    set(part(document, 'no-groups'), {hidden: all.length > 0 || !radio.user});
  });
  showSeveral(desk);
}

/**
 * Returns the switch of a tile's level meter, which runs only while someone talks.
 * @param {HTMLMeterElement} meter
 * @param {() => Line} current
 */
function driveMeter(meter, current) {
  let timer = 0;
  const show = () => {
    if (meter.isConnected) meter.value = current().call?.level ?? 0;
    else run(false); // the tile has gone
  };
  const run = (/** @type {boolean} */ on) => {
    const running = timer !== 0;
    if (on === running) return;
    clearInterval(timer);
    meter.value = 0;
    timer = on ? setInterval(show, meterMs) : 0;
  };
  return run;
}

/**
 * The calls whose tiles are marked.
 * @param {Desk} desk
 */
function markedCalls({lines, layout}) {
  return lines.all.flatMap(({key, call}) => call && layout.tile(key).marked ? call : []);
}

/**
 * The target that talks to all the marked calls at once.
 * @param {Desk} desk
 */
export function markedTarget(desk) {
  const marked = markedCalls(desk);
  return marked.length > 0 ? together(marked) : desk.lines.refusal('No running call is marked, so nobody can hear you.');
}

/**
 * Shows what can be done with several groups at once.
 * @param {Desk} desk
 */
function showSeveral(desk) {
  const {radio, lines} = desk;
  const bar = part(document, 'several');
  const patched = () => [lines.selected, ...lines.all].find((line) => line?.call && line.roster?.patch);
  bindTalkButton(part(bar, 'talk'), () => markedTarget(desk));
  part(bar, 'patch').onclick = () => desk.attempt(radio.patch(markedCalls(desk).map((call) => call.session.id)));
  part(bar, 'unpatch').onclick = () => desk.attempt(radio.unpatch(patched()?.session?.id ?? ''));
  lines.addEventListener('change', () => {
    const marked = markedCalls(desk);
    const talking = marked.filter((call) => call.key === 'talking').length;
    const patch = patched()?.roster?.patch;
    let text = marked.length > 1 ? `${count(marked.length, 'call')} marked.` : 'Mark two running calls with Multi to key or patch them together.';
    if (talking > 0 && marked.length > 1) text = `Talking to ${talking} of ${marked.length} marked calls.`;
    if (patch) {
      const names = lines.all.filter((line) => line.roster?.patch === patch).map((line) => isolate(line.name));
      const remark = talking > 0 ? text : 'Who hears whom is kept.';
      text = `Patched: ${names.join(' + ')}. ${remark}`;
    }
    set(part(bar, 'text'), {text, title: text});
    const idleState = radio.state === 'ready' ? 'idle' : 'none';
    set(part(bar, 'talk'), {
      'hidden': marked.length < 2,
      'data-state': talking > 1 ? 'talking' : idleState,
      'data-will-keep': marked.every((call) => radio.outbox.wouldKeep(call)),
    });
    set(part(bar, 'patch'), {disabled: marked.length < 2 || marked.some((call) => radio.rosters.get(call.session.id)?.patch)});
    set(part(bar, 'unpatch'), {disabled: !patch});
  });
}

/**
 * @param {Line} line
 * @param {boolean} emergency
 */
function badgeOf(line, emergency) {
  if (emergency) return {text: 'Emergency', tone: 'bad'};
  if (line.roster?.patch) return {text: 'Patched', tone: 'warn'};
  return {text: kindOf(line), tone: ''};
}

/** @param {Line} line */
function kindOf({session, group}) {
  if (session?.announcement) return 'Listen only';
  if (group?.incident) return 'Incident';
  if (session?.scope === 'sub-group') return 'Sub-group';
  const kind = session?.kind ?? group?.kind;
  return kind ? kinds[kind] : '';
}

/**
 * @param {Desk} desk
 * @param {Line} line
 */
function idleText({radio}, {placing, session, roster, absence}) {
  if (placing) return 'Calling…';
  if (absence?.cause === 'elsewhere') return 'Open in another window';
  if (absence && !session) return 'Running without you';
  if (!session) return radio.state === 'ready' ? 'No call' : 'Not known';
  const dispatcher = [...roster?.participants.values() ?? []].find((p) => p.dispatcher);
  if (!dispatcher) return 'Waiting for a dispatcher';
  return dispatcher.id === radio.user?.id ? 'Open in another window' : `Run by ${isolate(dispatcher.name)}`;
}

/** @param {Line} line */
function summary({roster}) {
  if (!roster) return '\u00a0';
  const all = [...roster.participants.values()];
  const unreachable = all.filter((p) => p.status !== 'connected').length;
  const faulty = all.filter((p) => p.status === 'connected' && p.faults).length;
  const parts = [`${all.length} in call`];
  if (unreachable > 0) parts.push(`${unreachable} unreachable`);
  if (faulty > 0) parts.push(count(faulty, 'warning'));
  if (roster.calling) parts.push(`calling ${roster.calling}`);
  return parts.join(', ');
}

/** @param {Line} line */
function startText(line) {
  if (line.placing) return 'Cancel call';
  if (line.session || line.absence) return 'Join call';
  return line.group?.kind === 'chat' ? 'Join group' : 'Call group';
}

/**
 * Calls a line's group, joins its call, or gives up calling.
 * @param {Desk} desk
 * @param {Line} line
 */
export function begin({lines, attempt}, line) {
  const {key, placing, group} = line;
  if (placing) {
    placing.abort();
    return;
  }
  lines.select(key);
  attempt(lines.place({...destinationOf(line), dispatcher: group?.dispatcher}));
}
