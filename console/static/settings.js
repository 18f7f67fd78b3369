import {load, save} from '../sdk/storage.js';
import {learnPedal} from '../sdk/talkburst.js';
import {List, part, set} from '../sdk/dom.js';

/** @import {Pedal} from '../sdk/talkburst.js' */
/** @import {Desk} from './console.js' */

// Devices belong to the desk, not to whoever sits at it.
const devices = load('localStorage', 'devices', {'microphone': '', 'selected-device': '', 'other-device': ''});
const labels = load('localStorage', 'device-labels', /** @type {Record<string, string>} */ ({}));

/**
 * Runs the settings dialog, and applies what it sets.
 * @param {Desk} desk
 */
export function showSettings(desk) {
  const {radio, lines, layout} = desk;
  const dialog = part(document, 'settings', HTMLDialogElement);
  const [split, manual, silence, level, echo] = ['split', 'manual', 'silence-while-keyed', 'level-speech', 'cancel-echo'].map((name) => part(dialog, name, HTMLInputElement));
  const scheme = part(dialog, 'scheme', HTMLSelectElement);
  const note = (/** @type {string} */ text) => set(part(dialog, 'note'), {text});
  split.onchange = () => layout.set({split: split.checked});
  manual.onchange = () => layout.set({manualAnswer: manual.checked});
  silence.onchange = () => layout.set({silenceWhileKeyed: silence.checked});
  level.onchange = () => layout.set({levelSpeech: level.checked});
  echo.onchange = () => {
    save('localStorage', 'cancel-echo', echo.checked);
    radio.microphone.cancelEcho(echo.checked);
  };
  echo.checked = load('localStorage', 'cancel-echo', false);
  radio.microphone.cancelEcho(echo.checked);
  scheme.onchange = () => layout.set({scheme: scheme.value});
  part(dialog, 'test').onclick = () => {
    note('Speak for three seconds. You will hear it back; nobody else will.');
    radio.microphone.test().then(() => note(''), (error) => note(error.message));
  };
  const listDevices = pickDevices(desk, dialog);
  part(document, 'open-settings').onclick = () => {
    const meter = setInterval(() => {
      part(dialog, 'level', HTMLMeterElement).value = radio.microphone.level;
    }, 80);
    dialog.addEventListener('close', () => clearInterval(meter), {once: true});
    note('');
    listDevices();
    dialog.showModal();
  };
  pickPedal(desk, dialog, note);
  lines.addEventListener('change', () => {
    split.checked = layout.saved.split;
    silence.checked = layout.saved.silenceWhileKeyed;
    level.checked = layout.saved.levelSpeech;
    set(part(dialog, 'microphone-in-use'), {text: radio.microphone.label || 'none'});
    manual.checked = layout.saved.manualAnswer;
    radio.manualAnswer = layout.saved.manualAnswer;
    scheme.value = layout.saved.scheme;
    document.documentElement.dataset.scheme = layout.saved.scheme;
    route(desk);
  });
}

/**
 * Sends the selected call to one ear or device, and the rest to the other.
 * @param {Desk} desk
 */
function route({radio, lines, layout}) {
  const selected = lines.selected?.key;
  const oneDevice = devices['selected-device'] === devices['other-device'];
  const splitEars = layout.saved.split && oneDevice && radio.calls.size > 1;
  const forSelected = {pan: splitEars ? -1 : 0, device: devices['selected-device']};
  const forOthers = {pan: splitEars ? 1 : 0, device: devices['other-device']};
  const {silenceWhileKeyed, levelSpeech} = layout.saved;
  radio.setSound({devices: [devices['selected-device'], devices['other-device']], silenceWhileKeyed, levelSpeech});
  for (const {key, call} of lines.all) {
    const {volume, muted} = layout.tile(key);
    const output = key === selected ? forSelected : forOthers;
    call?.setOutput({...output, volume: muted ? 0 : volume});
  }
}

/**
 * @param {Desk} desk
 * @param {HTMLElement} dialog
 * @returns {() => void} Lists the devices again.
 */
function pickDevices({radio, lines}, dialog) {
  const pickers = /** @type {const} */ (['microphone', 'selected-device', 'other-device']).map((name) => {
    const select = part(dialog, name, HTMLSelectElement);
    const list = new List(select, (/** @type {{deviceId: string, label: string}} */ d) => d.deviceId,
      (option) => ({deviceId, label}) => set(option, {value: deviceId, text: label}));
    select.onchange = () => {
      devices[name] = select.value;
      labels[name] = select.selectedOptions[0].text;
      save('localStorage', 'devices', devices);
      save('localStorage', 'device-labels', labels);
      radio.microphone.use(devices.microphone);
      lines.changed();
    };
    return (/** @type {MediaDeviceInfo[]} */ all) => {
      const kind = name === 'microphone' ? 'audioinput' : 'audiooutput';
      const found = all.filter((d) => d.kind === kind && d.deviceId && d.deviceId !== 'default');
      const options = [{deviceId: '', label: 'The system’s default'}, ...found];
      // The choice stays while its device is away, and so can be seen and changed.
      const away = devices[name] && !found.some((d) => d.deviceId === devices[name]);
      if (away) options.push({deviceId: devices[name], label: `${labels[name] ?? 'The chosen device'} (not connected)`});
      list.show(options);
      select.value = devices[name];
    };
  });
  const listDevices = async () => {
    const all = await navigator.mediaDevices?.enumerateDevices() ?? [];
    pickers.forEach((show) => show(all));
  };
  navigator.mediaDevices?.addEventListener('devicechange', listDevices);
  let problems = '';
  radio.addEventListener('change', () => {
    // Some systems report no change of devices, which then shows only as a problem coming or going.
    const now = radio.problems.map(({code}) => code).join();
    if (now !== problems) listDevices();
    problems = now;
  });
  radio.microphone.use(devices.microphone);
  return listDevices;
}

/**
 * @param {Desk} desk
 * @param {HTMLElement} dialog
 * @param {(text: string) => void} note
 */
function pickPedal({radio, lines}, dialog, note) {
  let unbind = () => {};
  let learning = new AbortController();
  /** @param {Pedal | {name?: undefined}} pedal */
  const use = (pedal) => {
    unbind();
    unbind = pedal.name === undefined ? () => {} : radio.usePedal(pedal, () => lines.target);
    save('localStorage', 'pedal', pedal);
    set(part(dialog, 'pedal'), {text: pedal.name ?? 'none'});
  };
  for (const kind of /** @type {const} */ (['hid', 'gamepad', 'key'])) {
    part(dialog, `learn-${kind}`).onclick = () => {
      learning.abort();
      learning = new AbortController();
      const {signal} = learning;
      note('Press the pedal or button once, and let go.');
      learnPedal(kind, signal).then((pedal) => {
        use(pedal);
        note('Learnt. It now talks to the selected group.');
      }, (error) => {
        if (!signal.aborted) note(error.message);
      });
    };
  }
  part(dialog, 'forget').onclick = () => use({});
  dialog.addEventListener('close', () => learning.abort());
  use(load('localStorage', 'pedal', {}));
}
