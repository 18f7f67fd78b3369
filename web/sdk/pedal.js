// A foot pedal or a headset's button. Unlike a key, one read by WebHID keeps
// working while another window has the focus.

import {bindTalkKey} from './inputs.js';
import {TalkburstError} from './problems.js';

/** @import {TalkTarget} from './inputs.js' */

/**
 * What learnPedal found out. It is plain data, to be saved.
 * @typedef {{name: string, hid: {vendorId: number, productId: number, reportId: number, byte: number, mask: number, down: number}}
 *   | {name: string, gamepad: {id: string, button: number}}
 *   | {name: string, key: string}} Pedal
 */

/** @typedef {(fault: 'pedal-missing' | 'pedal-unfocused' | null) => void} PedalReport */

/**
 * The little of WebHID that is used here, which TypeScript's own library lacks.
 * @typedef {EventTarget & {vendorId: number, productId: number, productName: string, opened: boolean, open(): Promise<void>}} HIDDevice
 * @typedef {Event & {reportId: number, data: DataView, device: HIDDevice}} HIDEvent
 * @typedef {EventTarget & {getDevices(): Promise<HIDDevice[]>, requestDevice(options: object): Promise<HIDDevice[]>}} HID
 */

const pollMs = 20;
const settleMs = 400;
const learnMs = 15_000;
// The page needs these for itself.
const reservedKeys = ['Escape', 'Tab', 'Enter', 'NumpadEnter', 'Space', 'ShiftLeft', 'ShiftRight', ''];

function hid() {
  return /** @type {{hid?: HID}} */ (/** @type {unknown} */ (navigator)).hid;
}

function pressedButtons() {
  const found = [];
  for (const pad of navigator.getGamepads()) {
    if (!pad) continue; // an empty slot
    for (const [button, {pressed}] of pad.buttons.entries()) {
      if (pressed) found.push({id: pad.id, button});
    }
  }
  return found;
}

/**
 * Waits for the user to press and release a pedal. Call it from a click, as the
 * browser asks which HID device to use. A pedal that acts as a keyboard is learnt
 * as a key, whatever the kind. It rejects if nothing is pressed for 15 seconds.
 * @param {'hid' | 'gamepad' | 'key'} kind
 * @param {AbortSignal} signal
 * @returns {Promise<Pedal>}
 */
export async function learnPedal(kind, signal) {
  const devices = kind === 'hid' ? await hid()?.requestDevice({filters: []}) : [];
  if (!devices) throw new TalkburstError({code: 'no-hid', text: 'This browser cannot read USB pedals. Use Chrome or Edge on a computer.'});
  if (kind === 'hid' && devices.length === 0) throw new TalkburstError({code: 'cancelled', text: 'No device was chosen. A pedal that acts as a keyboard is not listed there: learn it as a key.'});
  const unopened = devices.filter((device) => !device.opened);
  await Promise.allSettled(unopened.map((device) => device.open())); // a keyboard's interface cannot be opened
  const done = new AbortController();
  const until = done.signal;
  return new Promise((resolve, reject) => {
    const cancel = () => reject(new TalkburstError({code: 'cancelled', text: 'No pedal was learnt.'}));
    signal.addEventListener('abort', cancel, {signal: until});
    if (signal.aborted) cancel();
    const timer = setTimeout(() => reject(new TalkburstError({code: 'no-press', text: 'No press came from a pedal in 15 seconds. Check its plug, and try again.'})), learnMs);
    until.addEventListener('abort', () => clearTimeout(timer));
    learnKey(resolve, until);
    if (kind === 'gamepad') learnGamepad(resolve, until);
    for (const device of devices) learnHID(device, resolve, until);
  }).finally(() => done.abort());
}

/**
 * @param {(pedal: Pedal) => void} learnt
 * @param {AbortSignal} signal
 */
function learnKey(learnt, signal) {
  let held = '';
  window.addEventListener('keydown', (event) => {
    if (reservedKeys.includes(event.code)) return;
    event.preventDefault();
    held = event.code;
  }, {capture: true, signal});
  window.addEventListener('keyup', ({code}) => {
    if (held && code === held) learnt({name: `Key ${code.replace(/^(Key|Digit)/, '')}`, key: code});
  }, {capture: true, signal});
}

/**
 * @param {(pedal: Pedal) => void} learnt
 * @param {AbortSignal} signal
 */
function learnGamepad(learnt, signal) {
  /** @type {{id: string, button: number} | undefined} */
  let held;
  const timer = setInterval(() => {
    const [now] = pressedButtons();
    if (held && !now) learnt({name: held.id, gamepad: held});
    held = now;
  }, pollMs);
  signal.addEventListener('abort', () => clearInterval(timer));
}

/**
 * Of the last two different reports, the later is "up". That also holds for a
 * device that repeats its state all the time.
 * @param {HIDDevice} device
 * @param {(pedal: Pedal) => void} learnt
 * @param {AbortSignal} signal
 */
function learnHID(device, learnt, signal) {
  /**
   * By report id: the latest bytes, how often they have changed, and whether the first report showed the pedal up.
   * @type {Map<number, {bytes: number[], changes: number, startedUp: boolean}>}
   */
  const reports = new Map();
  let timer = 0;
  device.addEventListener('inputreport', (event) => {
    const {reportId, data} = /** @type {HIDEvent} */ (event);
    const bytes = [...new Uint8Array(data.buffer, data.byteOffset, data.byteLength)];
    const last = reports.get(reportId);
    if (!last) {
      reports.set(reportId, {bytes, changes: 0, startedUp: false});
      return;
    }
    const byte = bytes.findIndex((value, i) => value !== last.bytes[i]);
    if (byte < 0) {
      // A first report that is repeated was no press.
      reports.set(reportId, {...last, bytes, startedUp: last.startedUp || last.changes === 0});
      return;
    }
    const changes = last.changes + 1;
    reports.set(reportId, {...last, bytes, changes});
    clearTimeout(timer);
    const backAtStart = changes % 2 === 0;
    const up = last.startedUp ? backAtStart : !backAtStart;
    if (!up) return;
    const mask = bytes[byte] ^ last.bytes[byte];
    const {vendorId, productId, productName: name} = device;
    timer = setTimeout(() => learnt({name, hid: {vendorId, productId, reportId, byte, mask, down: last.bytes[byte] & mask}}), settleMs);
  }, {signal});
}

/**
 * Makes a pedal talk while it is down. Unplugging it lets go.
 * @param {Pedal} pedal
 * @param {() => TalkTarget | null | undefined} target Asked at each press.
 * @param {PedalReport} [report] Is told why the pedal cannot work, or null once it can.
 * @returns {() => void} Undoes it.
 */
export function bindPedal(pedal, target, report = () => {}) {
  const binding = new AbortController();
  const {signal} = binding;
  /** @type {TalkTarget | null | undefined} */
  let held;
  let down = false;
  /** @param {boolean} now */
  const set = (now) => {
    if (now === down) return;
    down = now;
    held?.release(binding);
    held = now ? target() : null;
    held?.press(binding);
  };
  signal.addEventListener('abort', () => set(false));
  /** @type {Parameters<PedalReport>[0] | undefined} */
  let told;
  /** @type {PedalReport} */
  const tell = (fault) => {
    if (fault === told || signal.aborted) return;
    told = fault;
    report(fault);
  };
  if ('hid' in pedal) watchHID(pedal.hid, set, tell, signal);
  else if ('gamepad' in pedal) watchGamepad(pedal.gamepad, set, tell, signal);
  else watchKey(pedal.key, target, tell, signal);
  return () => {
    tell(null);
    binding.abort();
  };
}

/**
 * @param {string} code
 * @param {() => TalkTarget | null | undefined} target
 * @param {PedalReport} report
 * @param {AbortSignal} signal
 */
function watchKey(code, target, report, signal) {
  const check = () => report(document.hasFocus() ? null : 'pedal-unfocused');
  signal.addEventListener('abort', bindTalkKey(target, code));
  window.addEventListener('focus', check, {signal});
  window.addEventListener('blur', check, {signal});
  check();
}

/**
 * @param {Extract<Pedal, {gamepad: object}>['gamepad']} pedal
 * @param {(down: boolean) => void} set
 * @param {PedalReport} report
 * @param {AbortSignal} signal
 */
function watchGamepad(pedal, set, report, signal) {
  const poll = () => {
    // A hidden page is not told of a gamepad's changes, so it would never see the release.
    set(!document.hidden && pressedButtons().some(({id, button}) => id === pedal.id && button === pedal.button));
    if (document.hidden) report('pedal-unfocused');
    else report(navigator.getGamepads().some((pad) => pad?.id === pedal.id) ? null : 'pedal-missing');
  };
  const timer = setInterval(poll, pollMs);
  document.addEventListener('visibilitychange', poll, {signal});
  signal.addEventListener('abort', () => clearInterval(timer));
}

/**
 * @param {Extract<Pedal, {hid: object}>['hid']} pedal
 * @param {(down: boolean) => void} set
 * @param {PedalReport} report
 * @param {AbortSignal} signal
 */
function watchHID(pedal, set, report, signal) {
  /** @type {Set<HIDDevice>} */
  const open = new Set();
  const check = () => report(open.size > 0 ? null : 'pedal-missing');
  /** @param {HIDDevice} device */
  const matches = (device) => device.vendorId === pedal.vendorId && device.productId === pedal.productId;
  /** @param {Event} event */
  const read = (event) => {
    const {reportId, data} = /** @type {HIDEvent} */ (event);
    if (reportId !== pedal.reportId || pedal.byte >= data.byteLength) return;
    const bits = data.getUint8(pedal.byte) & pedal.mask;
    set(bits === pedal.down);
  };
  /** @param {HIDDevice[]} devices */
  const listen = async (devices) => {
    // An interface that cannot be opened is passed over, as the pedal may report on another.
    await Promise.allSettled(devices.filter(matches).map(async (device) => {
      device.addEventListener('inputreport', read, {signal});
      if (!device.opened) await device.open();
      open.add(device);
    }));
    check();
  };
  // Chromium forgets a device with no serial number once it is unplugged, and then does not list it.
  Promise.resolve(hid()?.getDevices() ?? []).then(listen, check);
  hid()?.addEventListener('connect', (event) => listen([/** @type {HIDEvent} */ (event).device]), {signal});
  hid()?.addEventListener('disconnect', (event) => {
    const {device} = /** @type {HIDEvent} */ (event);
    if (!matches(device)) return;
    set(false);
    open.delete(device);
    check();
  }, {signal});
}
