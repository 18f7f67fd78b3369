import assert from 'node:assert/strict';
import {test} from 'node:test';

import {settle} from './fakes/browser.js';
import {ann, bob, fleet, loadPage, onlinePage, watch} from './page.js';

const position = {latitude: 51.5, longitude: -0.1, accuracy: 10};
const bobsEmergency = {id: 1, group: 'fleet', user: bob};

/** Returns a page whose user raised an emergency while it was offline. */
async function raisedOffline(t) {
  const page = await onlinePage(t);
  await page.dropSocket();
  watch(page.radio.emergencies.raise('fleet', position));
  await settle();
  return page;
}

test('an emergency is unconfirmed until its result comes, and is not repeated meanwhile', async (t) => {
  const page = await onlinePage(t);
  const {emergencies} = page.radio;
  await page.enter(fleet);
  await emergencies.raise('fleet', position);
  await page.receive({type: 'probe'});
  assert.deepEqual(emergencies.unconfirmed, {group: 'fleet', position});

  await page.answer('emergency');
  await page.receive({type: 'probe'});
  assert.equal(emergencies.unconfirmed, null);
  assert.equal(page.socket.sent('emergency').length, 1);
});

test('an emergency that was raised offline waits, and goes out after the reconnection', async (t) => {
  const page = await raisedOffline(t);
  await page.nextSocket();
  await page.connect();
  await page.receive({type: 'probe'});
  assert.equal(page.lastSent('emergency').group, 'fleet');
  assert.deepEqual(page.lastSent('emergency').position, position);
});

test('an emergency in flight when the socket drops is sent again', async (t) => {
  const page = await onlinePage(t);
  await page.enter(fleet);
  await page.radio.emergencies.raise('fleet');
  await page.reconnect();
  await page.receive({type: 'probe'});
  assert.equal(page.socket.sent('emergency').length, 1);
});

test('an emergency that the server could not store is sent again at each probe', async (t) => {
  const page = await onlinePage(t);
  await page.enter(fleet);
  await page.radio.emergencies.raise('fleet');
  for (const count of [2, 3]) {
    await page.answer('emergency', {error: {code: 'failed', text: 'The disk is full.'}});
    await page.receive({type: 'probe'});
    assert.equal(page.socket.sent('emergency').length, count);
  }
});

test('the result of one emergency does not confirm a later one', async (t) => {
  const page = await onlinePage(t);
  await page.enter(fleet);
  await page.radio.emergencies.raise('fleet');
  await page.radio.emergencies.raise('fleet', position);
  await page.answer('emergency');
  await page.receive({type: 'probe'});
  assert.deepEqual(page.lastSent('emergency').position, position);
});

test('an emergency that was raised before the first connection goes out after it', async (t) => {
  const page = await loadPage(t);
  watch(page.radio.emergencies.raise('fleet'));
  await page.connect();
  await page.receive({type: 'probe'});
  assert.equal(page.socket.sent('emergency').length, 1);
});

test('an unconfirmed emergency outlasts a reload, and a confirmed one does not', async (t) => {
  const first = await raisedOffline(t);
  const second = await first.reload();
  await second.connect();
  await second.receive({type: 'probe'});
  assert.deepEqual(second.lastSent('emergency').position, position);
  await second.answer('emergency');

  const third = await second.reload();
  await third.connect();
  assert.equal(third.radio.emergencies.unconfirmed, null);
});

test('an unconfirmed emergency is never sent in the name of another user', async (t) => {
  const page = await raisedOffline(t);
  await page.nextSocket();
  await page.connect({user: bob});
  await page.receive({type: 'probe'});
  assert.deepEqual(page.socket.sent('emergency'), []);
});

test('an emergency opens the microphone for ten seconds', async (t) => {
  const page = await onlinePage(t);
  const {emergencies} = page.radio;
  await page.enter(fleet);
  await emergencies.raise('fleet');
  await page.grant();
  await page.stayOnline(9999);
  assert.equal(emergencies.microphoneOpen, true);
  await page.stayOnline(1);
  assert.equal(emergencies.microphoneOpen, false);
  assert.equal(page.socket.sent('release').length, 1);
});

test('a queued user who raises an emergency asks for the floor anew', async (t) => {
  const page = await onlinePage(t);
  const call = await page.enter(fleet);
  call.press();
  await page.receive({type: 'queued', session: fleet.id, press: 1, position: 3});
  await page.radio.emergencies.raise('fleet');
  assert.equal(page.lastSent('press').press, 2);
});

test('an anonymous user joins again under their real name before they talk', async (t) => {
  const page = await onlinePage(t);
  page.radio.anonymous = true;
  await page.enter(fleet, {id: 'anonymous-1', anonymous: true});
  watch(page.radio.emergencies.raise('fleet'));
  const {session, anonymous} = page.lastSent('call');
  assert.deepEqual({session, anonymous}, {session: fleet.id, anonymous: false});
  assert.deepEqual(page.socket.sent('press'), []);

  await page.receive({type: 'disconnect', session: fleet, cause: 'replaced', text: 'You joined elsewhere.'});
  const call = await page.enter(fleet, ann);
  await page.answer('call', {session: fleet.id});
  assert.equal(call.key, 'requesting');
});

test('a console sounds the alarm at each probe until the emergency is acknowledged', async (t) => {
  const page = await onlinePage(t, {dispatcher: true});
  await page.receive({type: 'emergencies', emergencies: [bobsEmergency]});
  await page.receive({type: 'probe'});
  assert.deepEqual(page.takeTones(), ['alarm', 'alarm']);

  await page.receive({type: 'emergencies', emergencies: [{...bobsEmergency, acknowledgedBy: ann.id}]});
  await page.receive({type: 'probe'});
  assert.deepEqual(page.takeTones(), []);
});

test('while someone talks, a console sounds only for a new emergency', async (t) => {
  const page = await onlinePage(t, {dispatcher: true});
  await page.enter(fleet);
  await page.receive({type: 'taken', session: fleet.id, name: bob.name, address: bob.address});
  await page.receive({type: 'emergencies', emergencies: [bobsEmergency]});
  await page.receive({type: 'probe'});
  assert.deepEqual(page.takeTones(), ['alarm']);
});

test('the page of a member in an emergency stays quiet', async (t) => {
  const page = await onlinePage(t);
  await page.receive({type: 'emergencies', emergencies: [{id: 1, group: 'fleet', user: ann}]});
  await page.receive({type: 'probe'});
  assert.equal(page.radio.emergencies.all.length, 1);
  assert.deepEqual(page.takeTones(), []);
});

/** Returns a page that took an emergency as Ann's before its first connection. */
async function raisedAsAnn(t) {
  const page = await loadPage(t);
  page.radio.emergencies.presume(ann.id);
  watch(page.radio.emergencies.raise('fleet'));
  await settle();
  return page;
}

test('a presumed user’s emergency goes out as soon as the server names that user', async (t) => {
  const page = await raisedAsAnn(t);
  await page.welcome();
  assert.equal(page.lastSent('emergency').group, 'fleet');
});

test('a presumed user’s emergency is not sent, and starts no call, on a socket whose user is unknown', async (t) => {
  const page = await raisedAsAnn(t);
  page.socket.accept();
  watch(page.radio.emergencies.raise('fleet'));
  await page.receive({type: 'probe'});
  assert.deepEqual([...page.socket.sent('emergency'), ...page.socket.sent('call')], []);
});

test('a presumed user’s emergency is dropped for good if the server names another user', async (t) => {
  const page = await raisedAsAnn(t);
  await page.connect({user: bob});
  await page.receive({type: 'probe'});
  assert.deepEqual(page.socket.sent('emergency'), []);

  const next = await page.reload();
  await next.connect();
  assert.equal(next.radio.emergencies.unconfirmed, null);
});

test('a presumed user’s emergency goes to their first group if they have left its own', async (t) => {
  const page = await raisedAsAnn(t);
  page.socket.accept();
  await page.receive({type: 'directory', user: ann, role: 'member', groups: [{id: 'yard'}, {id: 'dock'}]});
  assert.equal(page.lastSent('emergency').group, 'yard');
});
