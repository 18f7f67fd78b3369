import assert from 'node:assert/strict';
import {test} from 'node:test';

import {settle} from './fakes/browser.js';
import {bob, fleet, loadPage, onlinePage, privateCall} from './page.js';

test('a page is ready only once its media path is up', async (t) => {
  const page = await loadPage(t);
  assert.equal(page.socket.url, 'wss://radio.example/ws');
  await page.welcome();
  await page.receive({type: 'offer', peer: 7, sdp: 'offer', iceServers: []});
  assert.deepEqual(page.lastSent('answer'), {type: 'answer', peer: 7, sdp: 'answer to offer'});
  assert.equal(page.radio.state, 'connecting');

  await page.receive({type: 'reachable', reachable: true});
  assert.equal(page.radio.state, 'ready');
  assert.deepEqual(page.problems, []);
});

test('a lost socket is shown and sounded, and what the server will repeat is forgotten', async (t) => {
  const page = await onlinePage(t);
  const {radio} = page;
  radio.manualAnswer = true;
  await page.receive({type: 'invitation', session: privateCall, from: bob});
  await page.receive({type: 'roster', session: fleet, full: true, changed: [bob], gone: []});
  await page.receive({type: 'presence', changed: {bob: {availability: 'online'}}});
  await page.receive({type: 'absences', absences: [{session: fleet, cause: 'left'}]});
  const sizes = () => [radio.invitations.size, radio.rosters.size, radio.presence.size, radio.absences.size];
  assert.deepEqual(sizes(), [1, 1, 1, 1]);
  page.takeTones();

  await page.dropSocket();
  assert.equal(radio.state, 'interrupted');
  assert.deepEqual(page.problems, ['offline']);
  assert.deepEqual(page.takeTones(), ['lost']);
  assert.deepEqual(sizes(), [0, 0, 0, 0]);
  assert.ok(page.peer.closed);

  await page.nextSocket();
  await page.connect();
  assert.equal(radio.state, 'ready');
  assert.deepEqual(page.problems, []);
});

test('the wait before a retry doubles up to two seconds, and a welcome resets it', async (t) => {
  const page = await onlinePage(t);
  const waits = [];
  for (let attempt = 0; attempt < 6; attempt++) {
    await page.dropSocket();
    waits.push(await page.nextSocket());
    page.socket.accept();
  }
  assert.deepEqual(waits, [150, 300, 600, 1200, 2000, 2000]);

  await page.connect();
  await page.dropSocket();
  assert.equal(await page.nextSocket(), 150);
});

test('jitter takes up to half off the wait', async (t) => {
  const page = await onlinePage(t);
  page.browser.random = 0;
  await page.dropSocket();
  assert.equal(await page.nextSocket(), 75);
});

test('the return of the network cuts a long wait short', async (t) => {
  const page = await loadPage(t);
  page.browser.status = null;
  await page.dropSocket();
  await page.browser.wait(4300);

  page.browser.status = 204;
  window.dispatchEvent(new Event('online'));
  assert.equal(await page.nextSocket(), 150);
});

for (const status of [null, 502]) {
  test(`an outage in which requests give ${status} is waited out with plain requests, not sockets`, async (t) => {
    const page = await loadPage(t);
    const {browser} = page;
    const start = Date.now();
    browser.status = status;
    await page.dropSocket();
    await browser.wait(7000);
    assert.deepEqual(browser.requests.map(({time}) => time - start), [150, 450, 1050, 2250, 4250, 6250]);
    assert.equal(browser.sockets.length, 1);

    browser.status = 204;
    assert.equal(await page.nextSocket(), 1250);
  });
}

test('plain requests that hang on a dead connection do not hold back the socket', async (t) => {
  const page = await loadPage(t);
  page.browser.status = 'hang';
  await page.dropSocket();
  assert.equal(await page.nextSocket(), 2150);
});

test('a replay that hangs on a dead connection fails, and says why', async (t) => {
  const page = await onlinePage(t);
  page.browser.status = 'hang';
  const failure = assert.rejects(page.radio.activity.replay(1), {code: 'no-answer'});
  await page.browser.wait(25_000);
  await failure;
  assert.equal(page.radio.activity.playing, 0);
});

test('a page on another origin retries with sockets while no plain request has got through', async (t) => {
  const page = await loadPage(t, {server: 'https://other.example'});
  page.browser.status = null;
  await page.dropSocket();
  assert.equal(await page.nextSocket(), 150);
});

test('a page on another origin waits with plain requests once one has got through', async (t) => {
  const page = await onlinePage(t, {server: 'https://other.example'});
  page.browser.status = null;
  await page.dropSocket();
  await page.nextSocket();
  await page.dropSocket();
  await page.browser.wait(3000);
  assert.equal(page.browser.sockets.length, 2);
});

test('the refusal of a plain request does not close a socket that has opened', async (t) => {
  const page = await loadPage(t, {server: 'https://other.example'});
  page.browser.status = 403;
  await page.connect();
  assert.equal(page.browser.requests.length, 1);
  assert.equal(page.radio.state, 'ready');
});

for (const [status, code] of [[401, 'signed-out'], [403, 'origin']]) {
  test(`a handshake that is refused with ${status} closes the client as ${code}`, async (t) => {
    const page = await loadPage(t);
    page.browser.status = status;
    await page.dropSocket();
    await page.browser.wait(3000);
    assert.equal(page.radio.state, 'closed');
    assert.deepEqual(page.problems, [code]);
    assert.equal(page.browser.requests.length, 1);
    assert.equal(page.browser.sockets.length, 1);
  });
}

for (const code of ['closed', 'overrun']) {
  test(`the page comes back after the goodbye ${code}`, async (t) => {
    const page = await onlinePage(t);
    await page.receive({type: 'goodbye', error: {code, text: 'Goodbye.'}});
    assert.equal(await page.nextSocket(), 150);
  });
}

test('any other goodbye is final, and frees the calls and the microphone', async (t) => {
  const page = await onlinePage(t);
  await page.enter(fleet);
  const error = {code: 'too-many-pages', text: 'Close one.'};
  await page.receive({type: 'goodbye', error});
  await page.browser.wait(3000);
  assert.equal(page.radio.state, 'closed');
  assert.deepEqual(page.radio.problems, [error]);
  assert.equal(page.radio.calls.size, 0);
  assert.equal(page.browser.devices.track.readyState, 'ended');
  assert.equal(page.browser.sockets.length, 1);
});

test('close says bye, sounds no warning and never reconnects', async (t) => {
  const page = await onlinePage(t);
  page.radio.close();
  page.radio.reconnect();
  await page.browser.wait(3000);
  assert.equal(page.socket.sent('bye').length, 1);
  assert.equal(page.radio.state, 'closed');
  assert.deepEqual(page.takeTones(), []);
  assert.equal(page.browser.sockets.length, 1);
});

test('a socket is dead after two probes and a quarter of silence', async (t) => {
  const page = await loadPage(t);
  await page.connect({probeMs: 1000});
  await page.browser.wait(2249);
  await page.receive({type: 'probe'});
  await page.browser.wait(2249);
  assert.equal(page.radio.state, 'ready');

  await page.browser.wait(1);
  assert.deepEqual(page.problems, ['offline']);
  assert.equal(page.socket.readyState, WebSocket.CLOSED);
  assert.equal(await page.nextSocket(), 150);
});

test('a handshake that hangs is given up after five seconds', async (t) => {
  const page = await loadPage(t);
  assert.equal(await page.nextSocket(), 5000 + 150);
});

test('a silent link is tried with sockets alone, so that no upload later waits behind a plain request', async (t) => {
  const page = await onlinePage(t);
  page.browser.status = 'hang';
  await page.browser.wait(30_000);
  assert.deepEqual(page.browser.requests, []);
  assert.ok(page.browser.sockets.length >= 5);
});

test('a socket that was given up is no longer listened to', async (t) => {
  const page = await onlinePage(t);
  const old = page.socket;
  page.radio.reconnect();
  await page.nextSocket();
  await page.connect();
  old.deliver({type: 'reachable', reachable: false});
  old.drop();
  assert.equal(page.radio.state, 'ready');
});

test('a page that wakes keeps its socket after a short sleep, and replaces it after a long one', async (t) => {
  const page = await onlinePage(t);
  const wakeAfter = async (ms) => {
    page.browser.sleep(ms);
    document.dispatchEvent(new Event('visibilitychange'));
    await settle();
  };
  await wakeAfter(4000);
  assert.equal(page.radio.state, 'ready');
  await wakeAfter(1000);
  assert.equal(page.radio.state, 'interrupted');
});

for (const [name, dispatcher, tones] of [
  ['an app sounds the lost tone once in an outage', false, 1],
  ['a console repeats the lost tone every ten seconds or so', true, 3],
]) {
  test(name, async (t) => {
    const page = await onlinePage(t, {dispatcher});
    page.browser.status = null;
    await page.dropSocket();
    await page.nextSocket();
    await page.dropSocket();
    await page.browser.wait(25_000);
    assert.deepEqual(page.takeTones(), Array(tones).fill('lost'));
  });
}
