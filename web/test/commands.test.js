import assert from 'node:assert/strict';
import {test} from 'node:test';

import {settle} from './fakes/browser.js';
import {fleet, loadPage, onlinePage, watch} from './page.js';

test('each result settles its own command, in whatever order they come', async (t) => {
  const page = await onlinePage(t);
  const loaded = watch(page.radio.load('layout'));
  const sent = watch(page.radio.sendText('fleet', 'Hello'));
  await page.answer('text', {error: {code: 'forbidden', text: 'No.'}});
  assert.deepEqual(sent, {state: 'rejected', code: 'forbidden'});
  assert.deepEqual(loaded, {state: 'pending'});

  await page.answer('load', {value: 42});
  assert.deepEqual(loaded, {state: 'resolved', value: 42});
});

test('commands in flight fail as offline when the socket drops, and are not sent again', async (t) => {
  const page = await onlinePage(t);
  const sent = watch(page.radio.sendText('fleet', 'Hello'));
  const called = watch(page.radio.call({group: 'fleet'}));
  await page.reconnect();
  assert.deepEqual(sent, {state: 'rejected', code: 'offline'});
  assert.deepEqual(called, {state: 'rejected', code: 'offline'});
  assert.deepEqual(page.socket.sent('text'), []);
  assert.deepEqual(page.socket.sent('call'), []);
});

test('commands in flight fail with the reason when the client is closed for good', async (t) => {
  const page = await onlinePage(t);
  const sent = watch(page.radio.sendText('fleet', 'Hello'));
  await page.receive({type: 'goodbye', error: {code: 'signed-out', text: 'Sign in again.'}});
  assert.deepEqual(sent, {state: 'rejected', code: 'signed-out'});
});

test('a command fails at once while there is no open socket', async (t) => {
  const page = await loadPage(t);
  const sent = watch(page.radio.sendText('fleet', 'Hello'));
  await settle();
  assert.deepEqual(sent, {state: 'rejected', code: 'offline'});
});

test('a call that is given up while it rings is cancelled by its id', async (t) => {
  const page = await onlinePage(t);
  const ringing = new AbortController();
  watch(page.radio.call({users: ['bob']}, ringing.signal));
  ringing.abort();
  assert.equal(page.lastSent('cancel').call, page.lastSent('call').id);

  const late = watch(page.radio.call({users: ['bob']}, ringing.signal));
  await settle();
  assert.deepEqual(late, {state: 'rejected', code: 'cancelled'});
  assert.equal(page.socket.sent('call').length, 1);
});

test('a call that ends before its result comes counts as cancelled', async (t) => {
  const page = await onlinePage(t);
  const called = watch(page.radio.call({group: 'fleet'}));
  await page.enter(fleet);
  await page.receive({type: 'disconnect', session: fleet, cause: 'released', text: 'It is over.'});
  await page.answer('call', {session: fleet.id});
  assert.deepEqual(called, {state: 'rejected', code: 'cancelled'});
});
