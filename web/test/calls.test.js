import assert from 'node:assert/strict';
import {test} from 'node:test';

import {ann, bob, fleet, onlinePage, privateCall, watch, yard} from './page.js';

test('call gives the Call that the server connected', async (t) => {
  const page = await onlinePage(t);
  page.radio.anonymous = true;
  const called = watch(page.radio.call({group: 'yard'}));
  assert.equal(page.lastSent('call').anonymous, true);
  const call = await page.enter(yard);
  await page.answer('call', {session: yard.id});
  assert.equal(called.value, call);
  assert.equal(page.events.call[0], call);
});

test('a call that another user started sounds a tone, and ends an absence from it', async (t) => {
  const page = await onlinePage(t);
  await page.receive({type: 'absences', absences: [{session: fleet, cause: 'elsewhere'}]});
  await page.receive({type: 'connect', session: yard, self: bob, slot: 0});
  assert.deepEqual(page.takeTones(), [], 'nobody is called into a chat group');
  await page.receive({type: 'connect', session: fleet, self: ann, slot: 1});
  assert.deepEqual(page.takeTones(), ['call']);
  assert.equal(page.radio.absences.size, 0);
});

test('an anonymous user answers a group under an alias, but a private call by name', async (t) => {
  const page = await onlinePage(t);
  page.radio.anonymous = true;
  await page.receive({type: 'invitation', session: fleet, from: bob});
  await page.receive({type: 'invitation', session: privateCall, from: bob});
  const accepted = page.socket.sent('accept').map(({session, anonymous}) => [session, anonymous]);
  assert.deepEqual(accepted, [[fleet.id, true], [privateCall.id, false]]);
});

test('with manualAnswer a call rings, and is missed if it is withdrawn', async (t) => {
  const page = await onlinePage(t);
  page.radio.manualAnswer = true;
  await page.receive({type: 'invitation', session: privateCall, from: bob});
  assert.equal(page.lastSent('ringing').session, privateCall.id);
  assert.deepEqual(page.socket.sent('accept'), []);
  assert.deepEqual(page.takeTones(), ['call']);
  assert.equal(page.events.invitation.length, 1);

  await page.receive({type: 'withdrawn', session: privateCall.id});
  assert.equal(page.radio.invitations.size, 0);
  assert.deepEqual(page.events.missed.map(({code}) => code), ['missed-call']);
});

test('a call that was declined is not missed', async (t) => {
  const page = await onlinePage(t);
  page.radio.manualAnswer = true;
  await page.receive({type: 'invitation', session: privateCall, from: bob});
  watch(page.radio.decline(privateCall.id));
  await page.receive({type: 'withdrawn', session: privateCall.id});
  assert.equal(page.lastSent('decline').session, privateCall.id);
  assert.deepEqual(page.events.missed, []);
});

for (const [name, invitation] of Object.entries({
  'a dispatch call': {session: fleet},
  'an incident': {session: {...yard, incident: 'F-1'}},
  'an announcement': {session: {...yard, announcement: true}},
  'a call that the user was in before': {session: privateCall, returning: true},
})) {
  test(`${name} is answered at once in spite of manualAnswer`, async (t) => {
    const page = await onlinePage(t);
    page.radio.manualAnswer = true;
    await page.receive({type: 'invitation', from: bob, ...invitation});
    assert.equal(page.lastSent('accept').session, invitation.session.id);
    assert.equal(page.radio.invitations.size, 0);
  });
}

test('the end of a call stops the microphone, and is sounded unless the user left', async (t) => {
  const page = await onlinePage(t);
  await page.enter(yard);
  const call = await page.enter(fleet);
  call.press();
  await page.receive({type: 'disconnect', session: fleet, cause: 'expelled', text: 'You were removed.'});
  assert.equal(call.key, 'up');
  assert.equal(page.microphoneIsSent, false);
  assert.deepEqual(page.takeTones(), ['ended']);
  call.press();
  assert.equal(page.socket.sent('press').length, 1);

  await page.receive({type: 'disconnect', session: yard, cause: 'left', text: 'You left.'});
  assert.deepEqual(page.takeTones(), []);
  assert.deepEqual(page.events.ended.map(({cause}) => cause), ['expelled', 'left']);
});

test('being replaced is news only if this page did not ask for it', async (t) => {
  const page = await onlinePage(t);
  const replaced = {type: 'disconnect', session: fleet, cause: 'replaced', text: 'You joined elsewhere.'};
  await page.enter(fleet);
  watch(page.radio.call({session: fleet.id}));
  await page.receive(replaced);
  await page.enter(fleet);
  await page.answer('call', {session: fleet.id});
  assert.deepEqual(page.events.ended, []);

  await page.receive(replaced);
  assert.equal(page.events.ended.length, 1);
});

test('a roster follows its differences until a whole one replaces it, or the session ends', async (t) => {
  const page = await onlinePage(t, {dispatcher: true});
  const update = (fields) => page.receive({type: 'roster', session: fleet, full: false, changed: [], gone: [], ...fields});
  const ids = () => [...page.radio.rosters.get(fleet.id).participants.keys()];
  await update({full: true, changed: [ann]});
  await update({changed: [bob]});
  assert.deepEqual(ids(), ['ann', 'bob']);
  await update({gone: ['ann']});
  assert.deepEqual(ids(), ['bob']);
  await update({full: true, changed: [ann]});
  assert.deepEqual(ids(), ['ann']);

  await page.receive({type: 'disconnect', session: fleet, cause: 'left', text: 'You left.'});
  assert.deepEqual(ids(), ['ann'], 'a console sees into a dispatch call that it is not in');
  await page.receive({type: 'ended', session: fleet.id});
  assert.equal(page.radio.rosters.size, 0);
});

test('a console is dispatching only while its roster gives it the role', async (t) => {
  const page = await onlinePage(t, {dispatcher: true});
  await page.enter(fleet);
  for (const dispatcher of [true, false]) {
    await page.receive({type: 'roster', session: fleet, full: true, changed: [{...ann, dispatcher}], gone: []});
    assert.equal(page.radio.dispatching, dispatcher);
  }
});

test('presence follows its differences', async (t) => {
  const page = await onlinePage(t, {dispatcher: true});
  await page.receive({type: 'presence', changed: {ann: {availability: 'online'}, bob: {availability: 'online'}}});
  await page.receive({type: 'presence', changed: {ann: null}});
  assert.deepEqual([...page.radio.presence.keys()], ['bob']);
});

test('messages that come together make one change event, and an unknown one does no harm', async (t) => {
  const page = await onlinePage(t);
  const before = page.events.change.length;
  page.socket.deliver({type: 'presence', changed: {}});
  page.socket.deliver({type: 'from-a-later-version'});
  await page.receive({type: 'absences', absences: []});
  assert.equal(page.events.change.length, before + 1);
});
