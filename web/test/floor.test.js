import assert from 'node:assert/strict';
import {test} from 'node:test';

import {bob, fleet, onlinePage} from './page.js';

const busy = {code: 'busy', text: 'Someone else is talking.'};

/** Returns a page in the fleet's call, and a function that sends it a floor message about its first press. */
async function inCall(t) {
  const page = await onlinePage(t);
  const call = await page.enter(fleet);
  const floor = (type, fields) => page.receive({type, session: fleet.id, press: 1, ...fields});
  return {page, call, floor};
}

test('the microphone is sent from the press until just after the release', async (t) => {
  const {page, call} = await inCall(t);
  assert.equal(page.microphoneIsSent, false);
  call.press();
  assert.equal(call.key, 'requesting');
  assert.equal(page.microphoneIsSent, true);
  assert.deepEqual(page.takeTones(), []);

  await page.grant();
  assert.equal(call.key, 'talking');
  assert.deepEqual(page.takeTones(), ['permit']);

  call.release();
  assert.equal(call.key, 'up');
  assert.equal(page.lastSent('release').session, fleet.id);
  await page.browser.wait(200);
  assert.equal(page.microphoneIsSent, true, 'the server still listens for the last word');
  await page.browser.wait(100);
  assert.equal(page.microphoneIsSent, false);
});

test('an idle floor stops the microphone without waiting for a timer', async (t) => {
  const {page, call, floor} = await inCall(t);
  call.press();
  await page.grant();
  call.release();
  await floor('idle');
  assert.equal(page.microphoneIsSent, false);
});

test('two inputs make one burst, which ends when both have let go', async (t) => {
  const {page, call} = await inCall(t);
  call.press('pedal');
  call.press('button');
  await page.grant();
  call.release('pedal');
  assert.equal(call.key, 'talking');
  call.release('button');
  assert.equal(page.socket.sent('press').length, 1);
  assert.equal(page.socket.sent('release').length, 1);
});

test('a queued press sends no sound until it is granted', async (t) => {
  const {page, call, floor} = await inCall(t);
  await floor('taken', {name: bob.name, address: bob.address});
  assert.deepEqual(call.talker, {name: bob.name, address: bob.address});
  call.press();
  await floor('queued', {position: 2});
  await floor('queued', {position: 1});
  await page.stayOnline(4000);
  assert.deepEqual([call.key, call.position, page.microphoneIsSent], ['queued', 1, false]);
  assert.deepEqual(page.takeTones(), ['queued']);

  await page.grant();
  assert.deepEqual([call.key, call.talker, page.microphoneIsSent], ['talking', null, true]);
});

test('leaving the queue sends no sound', async (t) => {
  const {page, call, floor} = await inCall(t);
  call.press();
  await floor('queued', {position: 1});
  call.release();
  assert.equal(page.microphoneIsSent, false);
});

for (const type of ['deny', 'revoke']) {
  test(`${type} ends the press and says why, until the next press`, async (t) => {
    const {page, call, floor} = await inCall(t);
    call.press();
    await floor(type, {error: busy});
    assert.deepEqual([call.key, call.refusal, page.microphoneIsSent], ['up', busy, false]);
    assert.deepEqual(page.takeTones(), ['deny']);

    call.press();
    assert.deepEqual([call.key, call.refusal], ['requesting', null]);
  });
}

test('after a quick tap a denial is still told, but a grant or a revocation is not', async (t) => {
  const {page, call, floor} = await inCall(t);
  call.press();
  call.release();
  await page.grant();
  await floor('revoke', {error: busy});
  assert.deepEqual([call.key, call.refusal], ['up', null]);
  await floor('deny', {error: busy});
  assert.deepEqual(call.refusal, busy);
});

test('the answer to an earlier press is ignored', async (t) => {
  const {call, floor} = await inCall(t);
  call.press();
  call.release();
  call.press();
  await floor('granted', {limitSeconds: 30});
  await floor('deny', {error: busy});
  assert.equal(call.key, 'requesting');
});

test('an input whose press was refused does not hold down the next press', async (t) => {
  const {call, floor} = await inCall(t);
  call.press('pedal');
  await floor('deny', {error: busy});
  call.press('button');
  call.release('button');
  assert.equal(call.key, 'up');
});

test('a press that gets no answer in three seconds is given up', async (t) => {
  const {page, call} = await inCall(t);
  call.press();
  await page.stayOnline(2999);
  assert.equal(call.key, 'requesting');
  await page.stayOnline(1);
  assert.deepEqual([call.key, call.refusal.code, page.microphoneIsSent], ['up', 'no-answer', false]);
  assert.equal(page.socket.sent('release').length, 1);
});

test('a talker is warned five seconds before the limit', async (t) => {
  const {page, call} = await inCall(t);
  call.press();
  await page.grant(8);
  await page.stayOnline(2999);
  assert.deepEqual(page.takeTones(), ['permit']);
  await page.stayOnline(1);
  assert.deepEqual(page.takeTones(), ['timeLimit']);
});

test('losing the media path ends a press, and refuses the next', async (t) => {
  const {page, call} = await inCall(t);
  call.press();
  await page.grant();
  await page.receive({type: 'reachable', reachable: false});
  assert.deepEqual([call.key, call.refusal.code, page.microphoneIsSent], ['up', 'no-media-path', false]);
  assert.equal(page.socket.sent('release').length, 1);

  call.press();
  assert.equal(call.key, 'up');
  assert.equal(page.socket.sent('press').length, 1);
});
