import assert from 'node:assert/strict';
import {test} from 'node:test';

import {ann, bob, fleet, loadPage, onlinePage} from './page.js';

/** Returns a source that gives token1, token2 and so on. */
function numberedTokens(t) {
  let count = 0;
  return t.mock.fn(async () => `token${++count}`);
}

test('the token goes in the subprotocols, and serves for later sockets too', async (t) => {
  const token = numberedTokens(t);
  const page = await onlinePage(t, {token});
  await page.reconnect();
  assert.deepEqual(page.socket.protocols, ['talkburst', 'bearer.token1']);
  assert.equal(page.socket.url, 'wss://radio.example/ws');
  assert.equal(token.mock.callCount(), 1);
});

test('an expiring token is renewed once, on the same socket', async (t) => {
  const token = numberedTokens(t);
  const page = await onlinePage(t, {token});
  await page.receive({type: 'expiring'});
  await page.receive({type: 'expiring'});
  await page.answer('identify', {user: ann.id});
  assert.equal(page.lastSent('renew').token, 'token2');
  await page.answer('renew');
  assert.equal(token.mock.callCount(), 2);
  assert.equal(page.browser.sockets.length, 1);

  await page.reconnect();
  assert.deepEqual(page.socket.protocols, ['talkburst', 'bearer.token2']);
});

test('a renewal that fails is tried again when the server next asks', async (t) => {
  const token = numberedTokens(t);
  const page = await onlinePage(t, {token});
  token.mock.mockImplementationOnce(() => Promise.reject(new Error('the back end is down')));
  await page.receive({type: 'expiring'});
  assert.equal(page.radio.state, 'ready');
  assert.deepEqual(page.socket.sent('identify'), []);

  await page.receive({type: 'expiring'});
  await page.answer('identify', {user: ann.id});
  assert.equal(page.lastSent('renew').token, 'token2');
});

test('a token of another user leaves the calls, and connects anew as that user', async (t) => {
  const page = await onlinePage(t, {token: numberedTokens(t)});
  await page.enter(fleet);
  await page.receive({type: 'expiring'});
  await page.answer('identify', {user: bob.id});
  assert.equal(page.socket.sent('bye').length, 1);
  assert.deepEqual(page.socket.sent('renew'), []);
  assert.equal(page.radio.calls.size, 0);

  await page.nextSocket();
  assert.deepEqual(page.socket.protocols, ['talkburst', 'bearer.token2']);
});

test('after the goodbye token-expired, the page comes back with a new token', async (t) => {
  const page = await onlinePage(t, {token: numberedTokens(t)});
  await page.receive({type: 'goodbye', error: {code: 'token-expired', text: 'It ran out.'}});
  await page.nextSocket();
  assert.deepEqual(page.socket.protocols, ['talkburst', 'bearer.token2']);
});

/** Has the server refuse the page's token at its next handshake, and waits for the socket after that. */
async function refuseToken(page) {
  page.browser.status = 401;
  await page.dropSocket();
  await page.nextSocket();
  await page.dropSocket();
  await page.nextSocket();
}

test('a token that ran out during an outage is replaced', async (t) => {
  const page = await onlinePage(t, {token: numberedTokens(t)});
  await refuseToken(page);
  assert.deepEqual(page.browser.requests[0].headers, {Authorization: 'Bearer token1'});
  assert.deepEqual(page.socket.protocols, ['talkburst', 'bearer.token2']);
});

test('a renewed token that runs out while the socket cannot open is replaced too', async (t) => {
  const page = await onlinePage(t, {token: numberedTokens(t)});
  await page.receive({type: 'expiring'});
  await page.answer('identify', {user: ann.id});
  await page.answer('renew');
  await refuseToken(page);
  assert.deepEqual(page.socket.protocols, ['talkburst', 'bearer.token3']);
});

test('a page with a token is not told to sign in when it is signed out', async (t) => {
  const page = await onlinePage(t, {token: numberedTokens(t)});
  await page.receive({type: 'goodbye', error: {code: 'signed-out', text: 'Sign in again.'}});
  assert.equal(page.radio.state, 'closed');
  assert.match(page.radio.problems[0].text, /access to Talkburst has been withdrawn/);
});

test('a new token that is refused closes the client, as another would do no better', async (t) => {
  const token = numberedTokens(t);
  const page = await loadPage(t, {token});
  page.browser.status = 401;
  await page.dropSocket();
  await page.browser.wait(3000);
  assert.equal(page.radio.state, 'closed');
  assert.match(page.radio.problems[0].text, /access to Talkburst has been withdrawn/);
  assert.equal(token.mock.callCount(), 1);
});

for (const [name, source, reason] of [
  ['fails', () => Promise.reject(new Error('the back end is down')), /the back end is down/],
  ['gives an API key', () => 'tbk_abc', /must never reach a browser/],
  ['gives an object', () => ({token: 'abc'}), /not the string/],
]) {
  test(`a source that ${name} is reported, and asked again`, async (t) => {
    const token = numberedTokens(t);
    token.mock.mockImplementationOnce(source);
    const page = await loadPage(t, {token});
    assert.deepEqual(page.problems, ['no-token']);
    assert.match(page.radio.problems[0].text, reason);
    assert.equal(page.browser.sockets.length, 0);

    await page.nextSocket();
    assert.deepEqual(page.socket.protocols, ['talkburst', 'bearer.token1']);
  });
}

test('a source that never answers is given ten seconds', async (t) => {
  const token = numberedTokens(t);
  token.mock.mockImplementationOnce(() => new Promise(() => {}));
  const page = await loadPage(t, {token});
  assert.equal(await page.nextSocket(), 10_000 + 150);
});

test('a token that comes after close opens no socket', async (t) => {
  let give;
  const late = new Promise((resolve) => {
    give = resolve;
  });
  const page = await loadPage(t, {token: () => late});
  page.radio.close();
  give('late');
  await page.browser.wait(1000);
  assert.equal(page.browser.sockets.length, 0);
});
