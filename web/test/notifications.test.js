import assert from 'node:assert/strict';
import {test} from 'node:test';

import {open, show} from '../worker/notifications.js';

const scope = 'https://radio.example/talk/';

/** Clicks a notification for a page, among windows at these addresses, and says what happened. */
async function click(page, addresses) {
  const done = [];
  const clients = {
    matchAll: async () => addresses.map((url) => ({url: scope + url, focus: () => done.push(`focus ${url}`)})),
    openWindow: (url) => done.push(`open ${url}`),
  };
  await open(clients, {data: scope + page, close: () => done.push('close')});
  return done;
}

test('a click brings the window of the same page and user to the front', async () => {
  assert.deepEqual(await click('?as=ann', ['admin', '?as=bob', 'console?as=ann', '?as=ann']), ['close', 'focus ?as=ann']);
});

test('a click opens the page if no window has it', async () => {
  assert.deepEqual(await click('console', ['', 'admin']), ['close', `open ${scope}console`]);
});

test('a push that cannot be read still shows a notification', () => {
  for (const data of [null, {json: () => JSON.parse('{')}]) {
    const shown = show({scope, showNotification: (title, options) => [title, options.data]}, data);
    assert.deepEqual(shown, ['Talkburst', scope]);
  }
});
