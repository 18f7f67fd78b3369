// A foot pedal or a headset's button. Unlike a key, one read by WebHID keeps
// working while another window has the focus.

import {TalkburstError} from './problems.js';

/** @import {Keyable} from './inputs.js' */

/**
 * What learnPedal found out. It is plain data, to be saved.
 * @typedef {{name: string, hid: {vendorId: number, productId: number, reportId: number, byte: number, mask: number, down: number}}
 *   | {name: string, gamepad: {id: string, button: number}}} Pedal
 */

/**
 * The little of WebHID that is used here, which TypeScript's own library lacks.
 * @typedef {EventTarget & {vendorId: number, productId: number, productName: string, opened: boolean, open(): Promise<void>}} HIDDevice
 * @typedef {Event & {reportId: number, data: DataView, device: HIDDevice}} HIDEvent
 * @typedef {EventTarget & {getDevices(): Promise<HIDDevice[]>, requestDevice(options: object): Promise<HIDDevice[]>}} HID
 */

const pollMs = 20;
const settleMs = 400;

function hid() {
  return /** @type {{hid?: HID}} */ (/** @type {unknown} */ (navigator)).hid;
}

function pressedButtons() {
  return navigator.getGamepads().flatMap((pad) => pad?.buttons.flatMap(({pressed}, button) => pressed ? {id: pad.id, button} : []) ?? []);
}

/**
 * Waits for the user to press and release a pedal. Call it from a click, as the
 * browser asks which HID device to use.
 * @param {'hid' | 'gamepad'} kind
 * @param {AbortSignal} signal
 * @returns {Promise<Pedal>}
 */
export async function learnPedal(kind, signal) {
  const devices = kind === 'hid' ? await hid()?.requestDevice({filters: []}) : [];
  if (!devices) throw new TalkburstError({code: 'no-hid', text: 'This browser cannot read USB pedals. Use Chrome or Edge on a computer.'});
  if (kind === 'hid' && devices.length === 0) throw new TalkburstError({code: 'cancelled', text: 'No device was chosen.'});
  await Promise.all(devices.map((device) => device.opened || device.open()));
  const done = new AbortController();
  const until = AbortSignal.any([signal, done.signal]);
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(new TalkburstError({code: 'cancelled', text: 'No pedal was learnt.'})));
    if (kind === 'gamepad') learnGamepad(resolve, until);
    for (const device of devices) learnHID(device, resolve, until);
  }).finally(() => done.abort());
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
  /** @type {Map<number, {bytes: number[], changes: number, idle: boolean}>} */
  const reports = new Map();
  let timer = 0;
  device.addEventListener('inputreport', (event) => {
    const {reportId, data} = /** @type {HIDEvent} */ (event);
    const bytes = [...new Uint8Array(data.buffer, data.byteOffset, data.byteLength)];
    const last = reports.get(reportId) ?? {bytes, changes: -1, idle: false};
    const byte = bytes.findIndex((value, i) => value !== last.bytes[i]);
    const idle = last.idle || byte < 0 && last.changes === 0; // the first report was repeated, so it was no press
    const changes = Math.max(last.changes, 0) + (byte < 0 ? 0 : 1);
    reports.set(reportId, {bytes, changes, idle});
    if (byte < 0) return;
    clearTimeout(timer);
    if (changes % 2 !== (idle ? 0 : 1)) return; // it is down
    const mask = bytes[byte] ^ last.bytes[byte];
    const {vendorId, productId, productName: name} = device;
    timer = setTimeout(() => learnt({name, hid: {vendorId, productId, reportId, byte, mask, down: last.bytes[byte] & mask}}), settleMs);
  }, {signal});
}

/**
 * Makes a pedal talk while it is down. Unplugging it lets go.
 * @param {Pedal} pedal
 * @param {() => Keyable | null | undefined} target Asked at each press.
 * @returns {() => void} Undoes it.
 */
export function bindPedal(pedal, target) {
  const binding = new AbortController();
  const {signal} = binding;
  /** @type {Keyable | null | undefined} */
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
  if ('hid' in pedal) {
    watchHID(pedal.hid, set, signal);
  } else {
    // A hidden page is not told of a gamepad's changes, so it would never see the release.
    const poll = () => set(!document.hidden && pressedButtons().some(({id, button}) => id === pedal.gamepad.id && button === pedal.gamepad.button));
    const timer = setInterval(poll, pollMs);
    document.addEventListener('visibilitychange', poll, {signal});
    signal.addEventListener('abort', () => clearInterval(timer));
  }
  return () => binding.abort();
}

/**
 * @param {Extract<Pedal, {hid: object}>['hid']} pedal
 * @param {(down: boolean) => void} set
 * @param {AbortSignal} signal
 */
function watchHID(pedal, set, signal) {
  /** @param {HIDDevice} device */
  const matches = (device) => device.vendorId === pedal.vendorId && device.productId === pedal.productId;
  /** @param {HIDDevice} device */
  const listen = (device) => {
    if (!matches(device)) return;
    device.addEventListener('inputreport', (event) => {
      const {reportId, data} = /** @type {HIDEvent} */ (event);
      if (reportId === pedal.reportId && pedal.byte < data.byteLength) set((data.getUint8(pedal.byte) & pedal.mask) === pedal.down);
    }, {signal});
    if (!device.opened) device.open().catch(() => {}); // another of its interfaces may be the one
  };
  hid()?.getDevices().then((devices) => devices.forEach(listen));
  hid()?.addEventListener('connect', (event) => listen(/** @type {HIDEvent} */ (event).device), {signal});
  hid()?.addEventListener('disconnect', (event) => matches(/** @type {HIDEvent} */ (event).device) && set(false), {signal});
}
