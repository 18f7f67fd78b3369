import assert from 'node:assert/strict';
import {test} from 'node:test';

import {bob, fleet, onlinePage, Page, yard} from './page.js';

test('a new socket offers the newest resume key, and says when the page was last in touch', async (t) => {
  const page = await onlinePage(t);
  assert.equal(page.lastSent('hello').resume, '');
  assert.equal(page.lastSent('hello').since, undefined);

  await page.stayOnline(3000);
  const lastInTouch = new Date().toISOString();
  await page.reconnect({resume: 'resume-2'});
  const {resume, rejoin, since} = page.lastSent('hello');
  assert.deepEqual({resume, rejoin, since}, {resume: 'resume-1', rejoin: true, since: lastInTouch});

  await page.reconnect();
  assert.equal(page.lastSent('hello').resume, 'resume-2');
});

test('a page reconnects as its own user, whoever has signed in since', async (t) => {
  const page = await onlinePage(t);
  await page.reconnect();
  assert.equal(page.socket.url, 'wss://radio.example/ws?as=ann');
});

test('a call that outlived the socket goes on, and one that did not ends with a notice', async (t) => {
  const page = await onlinePage(t);
  const kept = await page.enter(fleet);
  await page.enter(yard);
  await page.reconnect({sessions: [fleet.id]});
  await page.enter(fleet);
  assert.equal(page.radio.calls.size, 1);
  assert.equal(page.radio.calls.get(fleet.id), kept);
  assert.equal(page.events.call.length, 2);
  assert.deepEqual(page.events.ended.map(({session, cause}) => [session.id, cause]), [[yard.id, 'lost-contact']]);
});

test('an old ending that is repeated to a new socket is no news', async (t) => {
  const page = await onlinePage(t);
  await page.dropSocket();
  await page.nextSocket();
  await page.welcome();
  await page.receive({type: 'disconnect', session: fleet, cause: 'released', text: 'It is over.'});
  assert.deepEqual(page.events.ended, []);
});

test('a held press is never resumed', async (t) => {
  const page = await onlinePage(t);
  const call = await page.enter(fleet);
  call.press();
  await page.grant();
  await page.reconnect({sessions: [fleet.id]});
  assert.equal(call.key, 'up');
  assert.equal(call.refusal.code, 'offline');
  assert.equal(page.microphoneIsSent, false);
  assert.deepEqual(page.socket.sent('press'), []);
});

test('a reload hands the resume key to the next page, but not to a copy of that tab', async (t) => {
  const first = await onlinePage(t);
  await first.stayOnline(1000);
  const lastInTouch = new Date().toISOString();
  const second = await first.reload();
  await second.connect();
  assert.equal(second.lastSent('hello').resume, 'resume-1');
  assert.equal(second.lastSent('hello').since, lastInTouch);

  const copy = new Page(second.browser);
  await copy.connect();
  assert.equal(copy.lastSent('hello').resume, '');
});

test('the page goes by the clock of the server', async (t) => {
  const page = await onlinePage(t);
  await page.reconnect({now: '2031-06-01T08:00:00.000Z'});
  await page.browser.wait(1500);
  assert.equal(page.radio.now().toISOString(), '2031-06-01T08:00:01.500Z');
});

test('a text that comes twice is confirmed twice, but announced once', async (t) => {
  const page = await onlinePage(t);
  const text = {type: 'text', message: 'm1', from: bob, group: 'fleet', text: 'Gate 1', time: new Date().toISOString()};
  await page.receive(text);
  await page.receive({...text, missed: true});
  assert.deepEqual(page.socket.sent('received').map(({message}) => message), ['m1', 'm1']);
  assert.equal(page.events.text.length, 1);
  assert.deepEqual(page.takeTones(), ['text']);
});

test('the user is told of what others said during a gap', async (t) => {
  const page = await onlinePage(t);
  await page.stayOnline(2000);
  assert.deepEqual(page.socket.sent('missed'), []);
  const lastInTouch = new Date().toISOString();

  await page.reconnect();
  await page.stayOnline(2000);
  await page.answer('missed', {entries: []}); // for delayed speech alone
  assert.equal(page.lastSent('missed').since, lastInTouch);
  await page.answer('missed', {entries: [{id: 1, who: bob.id, group: 'fleet', time: lastInTouch}]});
  assert.deepEqual(page.events.missed, [
    {code: 'missed-speech', text: 'You missed 1 burst of speech in fleet while you were out of touch.', group: 'fleet'},
  ]);
});
