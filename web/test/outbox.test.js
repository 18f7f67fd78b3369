import assert from 'node:assert/strict';
import {test} from 'node:test';

import {settle} from './fakes/browser.js';
import {FakeSpeech} from './fakes/speech.js';
import {ann, bob, fleet, Page} from './page.js';
import {inCall} from './speaking.js';

const busy = {code: 'floor-taken', text: 'Someone else is talking.'};
const tailMs = 200;

const states = (page) => page.radio.outbox.all.map(({state}) => state);
const floor = (page, type, fields) => page.receive({type, session: fleet.id, press: page.lastSent('press').press, ...fields});
const setLink = (page, reachable) => page.receive({type: 'reachable', reachable});

/** Returns when an upload's recording began and ended, in milliseconds after a time. */
const spanOf = ({body}, since) => JSON.parse(new TextDecoder().decode(body)).map((at) => at - since);

async function hold(page, call, ms) {
  call.press();
  await page.stayOnline(ms);
  call.release();
  await page.stayOnline(tailMs);
}

async function holdWithNoLink(page, call, ms = 1000) {
  await setLink(page, false);
  page.takeTones();
  await hold(page, call, ms);
}

async function talk(page, call) {
  call.press();
  await page.grant();
  await page.stayOnline(1000);
  call.release();
  await page.stayOnline(500);
}

/** Asks for the take that was last offered, and returns its upload. */
async function want(page, speech, delayed = true) {
  await page.answer('take', {wanted: true, delayed});
  return speech.requests.at(-1);
}

async function finish(upload, status = 200, error = undefined) {
  upload.answer(status, {error});
  await settle();
}

test('a live burst is offered, and not uploaded or saved unless the server lacks some of it', async (t) => {
  const {page, call, speech} = await inCall(t);
  const pressed = Date.now();
  await talk(page, call);
  const {session, who, started, lengthMs, delayed} = page.lastSent('take');
  assert.deepEqual([session, who, Date.parse(started), lengthMs, delayed], [fleet.id, ann.id, pressed, 1200, false]);
  await page.answer('take', {wanted: false, delayed: false});
  await page.stayOnline(4000);
  assert.deepEqual([speech.requests, speech.saved.size, states(page), page.socket.sent('take').length], [[], 0, [], 1]);

  await talk(page, call);
  assert.deepEqual(spanOf(await want(page, speech, false), pressed), [5500, 6700]);
  assert.deepEqual(states(page), [], 'a copy needs nothing of the user');
});

test('a press with no link has its own tone, and is sent when the link is back', async (t) => {
  const {page, call, speech} = await inCall(t);
  await setLink(page, false);
  page.takeTones();
  const pressed = Date.now();
  call.press();
  assert.deepEqual([call.key, call.keeping, call.refusal.code, page.microphoneIsSent, states(page)], ['up', true, 'kept', false, ['recording']]);
  await page.stayOnline(1000);
  await setLink(page, true);
  await page.stayOnline(1000);
  assert.equal(call.keeping, true, 'a held key goes on recording');
  call.release();
  await page.stayOnline(tailMs);
  assert.deepEqual([page.takeTones(), page.socket.sent('press'), page.socket.sent('release')], [['kept'], [], []]);

  assert.equal(page.lastSent('take').delayed, true);
  const upload = await want(page, speech);
  assert.deepEqual([spanOf(upload, pressed), states(page), speech.saved.size], [[0, 2200], ['sending'], 1]);
  await finish(upload);
  assert.deepEqual([states(page), call.refusal, speech.saved.size], [['delivered'], null, 0]);
});

for (const heldMs of [1000, 4000]) {
  test(`a press of ${heldMs} ms that gets no answer is kept from its start, whatever grant comes later`, async (t) => {
    const {page, call, speech} = await inCall(t);
    const pressed = Date.now();
    call.press();
    setTimeout(() => call.release(), heldMs);
    await page.stayOnline(3000);
    await page.grant();
    await page.stayOnline(2000);
    assert.deepEqual([page.takeTones(), call.key, page.socket.sent('release').length], [['kept'], 'up', 1]);
    assert.equal(page.lastSent('take').delayed, true);
    assert.deepEqual(spanOf(await want(page, speech), pressed), [0, heldMs + tailMs]);
  });
}

test('a press is kept if the link turns out to be down before it is answered', async (t) => {
  const {page, call} = await inCall(t);
  call.press();
  await floor(page, 'deny', {error: {code: 'connection', text: 'The connection was interrupted.'}});
  assert.deepEqual([call.keeping, page.takeTones()], [true, ['kept']]);
  call.release();
  call.press();
  await page.dropSocket();
  assert.deepEqual([call.keeping, page.takeTones()], [true, ['lost', 'kept']]);
});

test('an unanswered tap is not kept', async (t) => {
  const {page, call} = await inCall(t);
  await hold(page, call, 100);
  await page.stayOnline(4000);
  assert.deepEqual([page.takeTones(), page.socket.sent('take')], [[], []]);
});

for (const [when, denyAtMs, outcome] of [['while the key is down', 500, []], ['after the key is up', 2000, []], ['after the page has given up', 3001, ['failed']]]) {
  test(`a Deny ${when} discards the speech`, async (t) => {
    const {page, call, speech} = await inCall(t);
    call.press();
    setTimeout(() => call.release(), 1000);
    await page.stayOnline(denyAtMs);
    await floor(page, 'deny', {error: busy});
    if (outcome.length > 0) await page.answer('take', {wanted: true, delayed: true});
    await page.stayOnline(4000);
    assert.deepEqual([states(page), speech.requests, speech.saved.size, call.refusal], [outcome, [], 0, busy]);
    assert.equal(page.socket.sent('take').length, outcome.length);
  });
}

test('a take starts anew with a grant from the queue, and stops at a Revoke', async (t) => {
  const {page, call, speech} = await inCall(t);
  const pressed = Date.now();
  call.press();
  await floor(page, 'queued', {position: 1});
  await page.stayOnline(4000);
  await page.grant();
  await page.stayOnline(700);
  await floor(page, 'revoke', {error: busy});
  await page.stayOnline(1000);
  assert.equal(page.socket.sent('take').length, 1);
  assert.deepEqual(spanOf(await want(page, speech, false), pressed), [4000, 4700]);
});

for (const [code, lengthMs] of [['preempted', 3500], ['no-sound', 5200], ['connection', 5200]]) {
  test(`a press that is being kept lasts ${lengthMs} ms if a late Revoke says ${code}`, async (t) => {
    const {page, call, speech} = await inCall(t);
    const pressed = Date.now();
    call.press();
    await page.stayOnline(3500);
    await floor(page, 'revoke', {error: {code, text: 'Stop.'}});
    await page.stayOnline(1500);
    call.release();
    await page.stayOnline(tailMs);
    assert.deepEqual(spanOf(await want(page, speech), pressed), [0, lengthMs]);
    assert.equal(page.takeTones().includes('deny'), code === 'preempted');
  });
}

test('a take stops when a granted press loses its link', async (t) => {
  const {page, call, speech} = await inCall(t);
  const pressed = Date.now();
  call.press();
  await page.grant();
  await page.stayOnline(900);
  await setLink(page, false);
  await page.stayOnline(1000);
  await setLink(page, true);
  assert.deepEqual(spanOf(await want(page, speech, false), pressed), [0, 900]);
});

test('kept speech stops at the talk limit, after a warning', async (t) => {
  const {page, call} = await inCall(t);
  await setLink(page, false);
  page.takeTones();
  call.press();
  await page.stayOnline(8000);
  assert.deepEqual([page.takeTones(), call.keeping, call.refusal.code], [['kept', 'timeLimit', 'deny'], false, 'kept-too-long']);
  assert.deepEqual(page.radio.outbox.all.map(({state, seconds}) => [state, seconds]), [['waiting', 8]]);
});

test('a held key goes on recording when the page learns that the call has ended', async (t) => {
  const {page, call} = await inCall(t);
  await page.dropSocket();
  call.press();
  await page.nextSocket();
  await page.connect({sessions: []});
  assert.deepEqual([page.radio.calls.size, states(page)], [0, ['recording']]);
  call.release();
  await page.stayOnline(tailMs);
  assert.equal(page.lastSent('take').session, fleet.id);
});

test('a press that cannot be kept is refused with the reason', async (t) => {
  const {page, call} = await inCall(t);
  const isRefused = (reason) => {
    page.takeTones();
    call.press();
    assert.deepEqual([page.takeTones(), call.keeping, call.refusal.code], [['deny'], false, 'no-media-path']);
    assert.match(call.refusal.text, reason);
  };
  for (let i = 0; i < 20; i++) await holdWithNoLink(page, call, 10);
  isRefused(/Too much speech is waiting/);
  t.mock.method(MediaRecorder, 'isTypeSupported', () => false);
  isRefused(/This browser cannot keep speech/);
  page.radio.groups = [{id: 'fleet', listenOnly: true}];
  isRefused(/only listen/);
  assert.equal(states(page).length, 20);
});

test('cancelled speech is never sent, and a cancel that may be too late says so', async (t) => {
  const {page, call, speech} = await inCall(t);
  const cancel = () => page.radio.outbox.cancel(page.radio.outbox.all[0].id);
  await holdWithNoLink(page, call);
  await hold(page, call, 500);
  await setLink(page, true);
  cancel();
  await want(page, speech);
  assert.deepEqual([speech.requests, page.lastSent('take').lengthMs], [[], 700]);

  const upload = await want(page, speech);
  cancel();
  await settle();
  assert.deepEqual([upload.signal.aborted, page.radio.outbox.all[0].problem.code, speech.saved.size], [true, 'cancelled-late', 0]);
});

test('an upload gives way to live speech, and is tried again until the server refuses it for good', async (t) => {
  const {page, call, speech} = await inCall(t);
  await holdWithNoLink(page, call);
  await page.receive({type: 'taken', session: fleet.id, ...bob});
  await setLink(page, true);
  await want(page, speech);
  await page.stayOnline(4000);
  assert.deepEqual(speech.requests, [], 'it waits while the user listens');

  await page.receive({type: 'idle', session: fleet.id});
  const first = await want(page, speech);
  call.press();
  await settle();
  assert.equal(first.signal.aborted, true, 'it stops when the user talks');
  await floor(page, 'deny', {error: busy});
  await page.stayOnline(1000);
  await finish(await want(page, speech), 503, {code: 'try-later', text: 'Not now.'});
  assert.deepEqual(states(page), ['waiting']);

  await page.stayOnline(2000);
  page.takeTones();
  const expelled = {code: 'forbidden', text: 'You were removed from the call.'};
  await finish(await want(page, speech), 403, expelled);
  assert.deepEqual([page.radio.outbox.all[0].problem, page.takeTones(), speech.requests.length, speech.saved.size], [expelled, ['warning'], 3, 0]);
});

test('an upload that has given way many times goes on as soon as the user stops talking', async (t) => {
  const {page, call, speech} = await inCall(t);
  await holdWithNoLink(page, call);
  await setLink(page, true);
  for (let i = 1; i <= 5; i++) {
    await want(page, speech);
    call.press();
    await settle();
    await floor(page, 'deny', {error: busy});
    await page.stayOnline(200);
    assert.deepEqual([speech.requests.length, page.socket.sent('take').length], [i, i + 1]);
  }
});

test('uploads that failed as the link went down do not delay the next once it is back', async (t) => {
  const {page, call, speech} = await inCall(t);
  await holdWithNoLink(page, call);
  await setLink(page, true);
  for (const waitMs of [400, 800, 1600, 0]) {
    await finish(await want(page, speech), 503, {code: 'try-later', text: 'The upload did not arrive whole.'});
    await page.stayOnline(waitMs);
  }
  assert.equal(page.socket.sent('take').length, 4);
  await setLink(page, false);
  await setLink(page, true);
  assert.equal(page.socket.sent('take').length, 5);
});

test('a copy is offered every second for as long as its burst is not over', async (t) => {
  const {page, call} = await inCall(t);
  await talk(page, call);
  for (let offers = 1; offers <= 6; offers++) {
    assert.equal(page.socket.sent('take').length, offers);
    await page.receive({type: 'result', id: page.lastSent('take').id, error: {code: 'try-later', text: 'The burst is not over.'}});
    await page.stayOnline(1000);
  }
});

test('an unrecorded call’s speech is never saved, and is given up after five minutes even by a device that slept', async (t) => {
  const {page, call, speech} = await inCall(t, fleet);
  await holdWithNoLink(page, call);
  assert.deepEqual([speech.saved.size, page.radio.outbox.all[0].saved], [0, false]);
  page.takeTones();
  page.browser.sleep(5 * 60_000);
  await setLink(page, true);
  assert.deepEqual([page.radio.outbox.all[0].problem.code, page.takeTones(), page.socket.sent('take')], ['expired-unrecorded', ['warning'], []]);
});

/** Closes a page, and connects another in the same browser. */
async function nextPage(t, page, speech, user) {
  page.radio.close();
  await settle();
  page.browser.newDocument();
  speech.install();
  const next = new Page(page.browser);
  t.after(() => next.radio.close());
  await settle();
  await next.connect({user});
  return next;
}

test('a recorded call’s speech outlasts its page, but only for the same user', async (t) => {
  const {page, call, speech} = await inCall(t);
  const pressed = Date.now();
  await holdWithNoLink(page, call);
  const anns = await nextPage(t, page, speech, ann);
  assert.deepEqual(spanOf(await want(anns, speech), pressed), [0, 1200]);

  const bobs = await nextPage(t, anns, speech, bob);
  assert.deepEqual([speech.saved.size, states(bobs), bobs.socket.sent('take')], [0, [], []]);
});

test('speech that another tab holds is left to that tab until it has gone', async (t) => {
  const speech = new FakeSpeech();
  const label = {id: 'a', server: 'https://radio.example/', user: ann.id, recorded: true, delayed: true, started: Date.parse('2030-01-01T11:00:00Z')};
  speech.saved.set('a', {...label, file: new Uint8Array(1)});
  speech.locks.add('talkburst-take:a');
  const {page} = await inCall(t, fleet, speech);
  assert.deepEqual(states(page), []);
  speech.locks.clear();
  await page.stayOnline(5000);
  assert.deepEqual(states(page), ['waiting']);
});

test('being signed out deletes all that the page holds', async (t) => {
  const {page, call, speech} = await inCall(t);
  await holdWithNoLink(page, call);
  call.press();
  assert.equal(speech.saved.size, 1);
  await page.receive({type: 'goodbye', error: {code: 'signed-out', text: 'You have been signed out.'}});
  assert.deepEqual([speech.saved.size, states(page), call.keeping], [0, [], false]);
});
