import assert from 'node:assert/strict';
import {test} from 'node:test';

import {settle} from './fakes/browser.js';
import {bob, fleet, watch} from './page.js';
import {inCall} from './speaking.js';

const ago = (ms) => new Date(Date.now() - ms).toISOString();
const burst = (id, ageMs, fields) => ({id, kind: 'burst', group: 'fleet', time: ago(ageMs), recorded: true, ...fields});
const listed = (page) => page.radio.inbox.all.map(({id}) => id);
const played = (speech) => speech.files.map(({id}) => id);
const bobTalks = (page) => page.receive({type: 'taken', session: fleet.id, ...bob});

async function serve(speech, status = 200) {
  speech.requests.at(-1).answer(status);
  await settle();
}

async function miss(page, entries) {
  await page.receive({type: 'gap', from: ago(3000), to: ago(0)});
  await page.answer('missed', {entries});
}

test('a gap that the server reports is looked into once the burst that overlaps it has ended', async (t) => {
  const {page, speech} = await inCall(t);
  await bobTalks(page);
  const gap = {from: ago(2000), to: ago(0)};
  await page.receive({type: 'gap', ...gap});
  await page.stayOnline(2000);
  assert.deepEqual(page.socket.sent('missed'), []);
  await bobTalks(page); // the next burst
  const {since, until} = page.lastSent('missed');
  assert.deepEqual({from: since, to: until}, gap);

  await page.answer('missed', {entries: [burst(2, 3000), burst(1, 4000)]});
  await page.receive({type: 'idle', session: fleet.id});
  await miss(page, [burst(2, 3000)]);
  await page.stayOnline(2000);
  assert.deepEqual(page.events.missed.map(({text}) => text), ['You missed 2 bursts of speech in fleet while you were out of touch.']);
  assert.deepEqual([listed(page), speech.requests], [[1, 2], []], 'missed speech never plays by itself');
});

test('a listener is told if they may have missed more bursts than the server lists', async (t) => {
  const {page} = await inCall(t);
  await miss(page, Array.from({length: 100}, (_, i) => burst(i + 1, 1000)));
  assert.match(page.events.missed[0].text, /^You missed at least 100 bursts/);
});

test('missed speech plays in order, past sound that has gone', async (t) => {
  const {page, speech} = await inCall(t);
  await miss(page, [burst(1, 1000), burst(4, 1500, {recorded: false}), burst(2, 2000, {recorded: false, held: true}), burst(3, 3000)]);
  const playing = watch(page.radio.inbox.play());
  await serve(speech);
  assert.deepEqual([played(speech), speech.requests.length], [[3], 1]);
  speech.files[0].end();
  await settle();
  await serve(speech, 404);
  await serve(speech);
  speech.files[1].end();
  await settle();
  assert.deepEqual([played(speech), listed(page), playing.code, page.radio.inbox.playing], [[3, 1], [4], 'no-recording', 0]);
});

test('speech that is stopped stays listed', async (t) => {
  const {page, speech} = await inCall(t);
  await miss(page, [burst(1, 2000), burst(2, 1000)]);
  const playing = watch(page.radio.inbox.play());
  await serve(speech);
  page.radio.inbox.stop();
  await settle();
  assert.deepEqual([speech.files[0].stopped, listed(page), playing.state, speech.requests.length], [true, [1, 2], 'resolved', 1]);
});

test('missed speech is fetched as Opus, and as WAV once the browser has failed to decode that', async (t) => {
  const {page, speech} = await inCall(t);
  await miss(page, [burst(1, 3000), burst(2, 2000), burst(3, 1000)]);
  const playing = watch(page.radio.inbox.play());
  await serve(speech);
  t.mock.method(AudioContext.prototype, 'decodeAudioData', () => Promise.reject(new DOMException('', 'EncodingError')), {times: 1});
  speech.files[0].end();
  await settle();
  await serve(speech);
  for (const i of [1, 2]) {
    await serve(speech);
    speech.files[i].end();
    await settle();
  }
  assert.deepEqual(speech.requests.map(({url}) => url.searchParams.get('format')), ['opus', 'opus', 'wav', 'wav']);
  assert.deepEqual([played(speech), playing.state], [[1, 2, 3], 'resolved']);
});

const delayed = (page, id, ageMs) => page.receive({type: 'unheard', entry: burst(id, ageMs, {received: ago(0)})});

test('fresh delayed speech plays by itself, and stops for live speech', async (t) => {
  const {page, speech} = await inCall(t);
  await delayed(page, 1, 9000);
  await delayed(page, 1, 9000);
  await serve(speech);
  assert.deepEqual([page.radio.inbox.playing, played(speech)], [1, []], 'it waits for the tone');
  await page.stayOnline(400);
  assert.deepEqual([page.takeTones(), played(speech)], [['delayed'], [1]]);
  await bobTalks(page);
  assert.deepEqual([speech.files[0].stopped, listed(page)], [true, [1]]);
});

test('delayed speech that started by itself does not go on later, if the browser stops the sound', async (t) => {
  const {page, speech} = await inCall(t);
  await delayed(page, 1, 1000);
  await serve(speech);
  await page.stayOnline(400);
  const [context] = page.browser.audioContexts;
  context.state = 'suspended';
  context.onstatechange();
  await settle();
  assert.deepEqual([speech.files[0].stopped, listed(page)], [true, [1]]);
});

for (const [why, ageMs, prepare] of [
  ['is over ten seconds old', 10_001, () => {}],
  ['would talk over someone', 1000, bobTalks],
  ['is of a muted call', 1000, (page, call) => call.setOutput({volume: 0})],
]) {
  test(`delayed speech that ${why} is only listed, with a tone`, async (t) => {
    const {page, call, speech} = await inCall(t);
    await prepare(page, call);
    await delayed(page, 1, ageMs);
    await page.stayOnline(2000);
    assert.deepEqual([page.takeTones(), listed(page), speech.requests], [['delayed'], [1], []]);
  });
}

test('delayed speech that grows old while it is fetched does not play', async (t) => {
  const {page, speech} = await inCall(t);
  await delayed(page, 1, 8000);
  await page.stayOnline(2001);
  await serve(speech);
  assert.deepEqual([played(speech), listed(page), page.radio.inbox.playing], [[], [1], 0]);
});

test('a burst that was completed is listed, and never plays by itself', async (t) => {
  const {page, speech} = await inCall(t);
  await page.receive({type: 'unheard', entry: burst(1, 3000, {completed: true})});
  await page.stayOnline(2000);
  assert.deepEqual([page.takeTones(), listed(page), speech.requests], [['delayed'], [1], []]);
});

test('a new socket asks for the delayed speech that the last may have lost', async (t) => {
  const {page} = await inCall(t);
  const welcomed = ago(0);
  await page.stayOnline(4000);
  await delayed(page, 1, 60_000);
  await page.reconnect({sessions: [fleet.id]});
  const {since, delayed: delayedOnly} = page.lastSent('missed');
  await page.answer('missed', {entries: [2, 1].map((id) => burst(id, 50_000, {received: ago(0)}))});
  assert.deepEqual([since, delayedOnly, listed(page)], [welcomed, true, [1, 2]]);
});

test('a burst that began once the page was back in its call is not missed', async (t) => {
  const {page} = await inCall(t);
  await page.receive({type: 'reachable', reachable: false});
  await page.stayOnline(2000);
  await page.receive({type: 'reachable', reachable: true});
  await page.stayOnline(400);
  const session = [...page.radio.calls.keys()][0];
  await page.answer('missed', {entries: [burst(1, 1000, {session}), burst(2, 200, {session}), burst(3, 100, {session: 'not joined yet'})]});
  assert.deepEqual(listed(page), [1, 3]);
});
