import assert from 'node:assert/strict';
import {test} from 'node:test';

import {FakeBrowser, settle} from './fakes/browser.js';
import {fleet, loadPage, onlinePage, Page} from './page.js';

test('a probe is answered at once, with no timer or promise between', async (t) => {
  const page = await onlinePage(t);
  const before = page.socket.sent('alive').length;
  page.socket.deliver({type: 'probe'});
  assert.deepEqual(page.socket.sent('alive').slice(before), [{type: 'alive', hearing: true, anonymous: false, faults: [], muted: []}]);
  await settle();
  assert.equal(page.socket.sent('alive').length, before + 1);
});

test('a media path that is not up three seconds after the welcome is a problem', async (t) => {
  const page = await loadPage(t);
  await page.welcome();
  await page.stayOnline(2999);
  assert.deepEqual(page.problems, []);
  await page.stayOnline(1);
  assert.deepEqual(page.problems, ['no-media-path']);
  assert.deepEqual(page.lastSent('alive').faults, [], 'the server sees for itself that the path is down');

  await page.receive({type: 'reachable', reachable: true});
  assert.deepEqual(page.problems, []);
});

test('a muted microphone ends the press, warns once, and is reported without waiting for a probe', async (t) => {
  const page = await onlinePage(t);
  const call = await page.enter(fleet);
  call.press();
  page.browser.devices.track.setMuted(true);
  await settle();
  assert.deepEqual([call.key, call.refusal.code], ['up', 'microphone-muted']);
  assert.deepEqual(page.lastSent('alive').faults, ['microphone-muted']);
  await page.receive({type: 'idle', session: fleet.id});
  assert.deepEqual(page.takeTones(), ['deny', 'warning']);

  page.browser.devices.track.setMuted(false);
  await settle();
  assert.equal(call.refusal, null);
  assert.deepEqual(page.problems, []);
  assert.deepEqual(page.lastSent('alive').faults, []);
});

test('a refused microphone is in the hello, and keeps a press from the server', async (t) => {
  const browser = new FakeBrowser(t);
  browser.devices.allowed = false;
  const page = new Page(browser);
  await settle();
  await page.connect();
  assert.deepEqual(page.lastSent('hello').faults, ['microphone-refused']);

  const call = await page.enter(fleet);
  call.press();
  assert.equal(call.refusal.code, 'microphone-refused');
  assert.deepEqual(page.socket.sent('press'), []);
});

test('digital silence is a fault only during a press, and the talker is told when it starts and ends', async (t) => {
  const page = await onlinePage(t);
  const {track} = page.browser.devices;
  const call = await page.enter(fleet);
  track.level = 0;
  await page.stayOnline(2000);
  assert.deepEqual(page.problems, []);

  call.press();
  await page.grant();
  await page.stayOnline(1600);
  assert.deepEqual(page.lastSent('alive').faults, ['microphone-silent']);
  track.level = 0.2;
  await page.stayOnline(200);
  assert.deepEqual(page.problems, []);
  assert.deepEqual(page.takeTones(), ['permit', 'deny', 'permit']);
});

test('blocked sound is reported as not hearing, until a tap turns it on', async (t) => {
  const page = await onlinePage(t);
  const [context] = page.browser.audioContexts;
  context.block();
  await page.browser.wait(1000);
  assert.deepEqual(page.problems, ['sound-blocked']);
  assert.equal(page.lastSent('alive').hearing, false);

  context.allowed = true;
  document.dispatchEvent(new Event('pointerup'));
  await settle();
  assert.equal(page.lastSent('alive').hearing, true);
});

test('a loudspeaker that goes without an event is found at the next probe', async (t) => {
  const page = await onlinePage(t);
  page.browser.devices.hasLoudspeaker = false;
  await page.receive({type: 'probe'});
  assert.equal(page.radio.hearing, false);
  assert.deepEqual(page.lastSent('alive').faults, ['output-missing']);
});

test('a link is poor after two poor measurements in a row, and not after one', async (t) => {
  const page = await onlinePage(t);
  const faultsAfter = async (roundTripSeconds) => {
    page.peer.roundTripSeconds = roundTripSeconds;
    await page.receive({type: 'probe'});
    return page.lastSent('alive').faults;
  };
  assert.deepEqual(await faultsAfter(0.7), []);
  assert.deepEqual(await faultsAfter(0.02), []);
  assert.deepEqual(await faultsAfter(0.7), []);
  assert.deepEqual(await faultsAfter(0.7), ['link-poor']);
  assert.deepEqual(await faultsAfter(0.02), []);
});

test('quality grades the loss since it was last asked', async (t) => {
  const page = await onlinePage(t);
  page.peer.packets = {packetsReceived: 80, packetsLost: 20};
  assert.deepEqual(await page.radio.quality(), {grade: 'poor', loss: 0.2, roundTripMs: 20});
  page.peer.packets = {packetsReceived: 175, packetsLost: 25};
  assert.deepEqual(await page.radio.quality(), {grade: 'fair', loss: 0.05, roundTripMs: 20});
  assert.deepEqual(await page.radio.quality(), {grade: 'good', loss: 0, roundTripMs: 20});
});

test('the server is told which calls are muted', async (t) => {
  const page = await onlinePage(t);
  const call = await page.enter(fleet);
  call.setOutput({volume: 0});
  await settle();
  assert.deepEqual(page.lastSent('alive').muted, [fleet.id]);
});

test('problems come worst first', async (t) => {
  const page = await onlinePage(t);
  await page.reconnect({build: 'build-2'});
  await page.receive({type: 'sign-in-ending', ends: '2030-01-02T00:00:00Z'});
  await page.receive({type: 'warning', text: 'The disk is full.'});
  page.radio.keepAwake(true);
  page.browser.devices.track.setMuted(true);
  page.browser.devices.hasLoudspeaker = false;
  await page.receive({type: 'probe'});
  await page.dropSocket();
  assert.deepEqual(page.problems, ['offline', 'output-missing', 'microphone-muted', 'screen-may-sleep', 'storage', 'sign-in-ending', 'outdated']);
});

test('a browser without WebRTC is told so, and opens no socket', async (t) => {
  const browser = new FakeBrowser(t);
  window.RTCPeerConnection = undefined;
  const page = new Page(browser);
  assert.equal(page.radio.state, 'closed');
  assert.deepEqual(page.problems, ['unsupported']);
  assert.equal(browser.sockets.length, 0);
});
