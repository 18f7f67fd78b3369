// A page whose media path has a data channel: the floor by datagram, and gaps that are ridden out.

import assert from 'node:assert/strict';
import {test} from 'node:test';

import {ann, fleet, onlinePage, probeMs, watch} from './page.js';
import {inCall as keepingSpeech} from './speaking.js';

const session = fleet.id;
const busy = {code: 'floor-taken', text: 'Someone else is talking.'};
const taken = {type: 'taken', session, name: 'Bob', address: 'sip:bob@poc.example'};
const lossy = {type: 'link', seq: 1, weak: false, narrow: false, bufferMs: 220, repeatMs: 40};

async function inCall(t) {
  const page = await onlinePage(t);
  return {page, channel: page.openChannel(), call: await page.enter(fleet)};
}

async function talking(t) {
  const scene = await inCall(t);
  scene.call.press();
  await scene.page.grant();
  scene.page.takeTones();
  return scene;
}

/** Welcomes the next socket to the media path that the page has. */
async function resume(page) {
  if (page.socket.readyState === WebSocket.CLOSED) await page.nextSocket();
  await page.welcome({peer: 1, sessions: [session]});
  await page.receive({type: 'reachable', reachable: true});
}

test('a press is repeated with its age until it is answered, and its release until that is confirmed', async (t) => {
  const {page, channel, call} = await inCall(t);
  await page.receive(lossy);
  call.press();
  await page.browser.wait(90);
  call.release();
  await page.browser.wait(50);
  assert.deepEqual(channel.sent('press').map(({ageMs}) => ageMs), [0, 40, 80, 90, 130]);
  assert.deepEqual(channel.sent('release'), [], 'it could overtake the press');

  await page.receiveDatagram({type: 'granted', session, press: 1, seq: 2});
  await page.browser.wait(50);
  await page.receiveDatagram({type: 'released', session, press: 1});
  await page.browser.wait(1000);
  assert.equal(channel.sent('press').length, 5);
  assert.deepEqual(channel.sent('release'), Array(2).fill({type: 'release', session, press: 1}));
  assert.deepEqual([page.socket.sent('press').length, page.socket.sent('release').length], [1, 1]);
  assert.deepEqual(channel.sent('got'), [{type: 'got', seq: 2}]);
});

test('a press is never repeated once the user has been told that it had no answer', async (t) => {
  const {page, channel, call} = await inCall(t);
  call.press();
  await page.stayOnline(3000);
  const presses = channel.sent('press').length;
  await page.stayOnline(2000);
  assert.equal(call.key, 'up');
  assert.equal(channel.sent('press').length, presses);
  assert.ok(channel.sent('release').length > 0);
});

test('the floor ends as the server left it, in whatever order its messages come', async (t) => {
  const story = [
    {type: 'idle', session, seq: 1},
    {type: 'granted', session, press: 1, seq: 2},
    {type: 'revoke', session, press: 1, error: busy, seq: 3},
    {...taken, seq: 4},
  ];
  for (let subset = 0; subset < 1 << story.length; subset++) {
    for (const reversed of [false, true]) {
      await t.test(`datagrams ${subset}, reversed: ${reversed}`, async (t) => {
        const {page, call} = await inCall(t);
        call.press();
        const datagrams = story.filter((_, i) => subset >> i & 1);
        if (reversed) datagrams.reverse();
        for (const message of datagrams) await page.receiveDatagram(message);
        for (const message of story) await page.receive(message);
        for (const message of datagrams) await page.receiveDatagram(message);
        assert.deepEqual([call.key, call.refusal, call.talker?.name, page.microphoneIsSent], ['up', busy, 'Bob', false]);
        assert.match(page.takeTones().join(), /^(permit,)?deny$/);
      });
    }
  }
});

test('a press whose answer was overtaken is not taken for unanswered', async (t) => {
  for (const answer of [{type: 'granted'}, {type: 'deny', error: busy}]) {
    await t.test(answer.type, async (t) => {
      const {page, call} = await keepingSpeech(t);
      call.press();
      await page.browser.wait(600);
      call.release();
      call.press();
      await page.receiveDatagram({type: 'deny', session, press: 2, error: busy, seq: 2});
      await page.receive({...answer, session, press: 1, seq: 1});
      await page.stayOnline(4000);
      assert.deepEqual(page.takeTones(), ['deny']);
      assert.deepEqual(page.radio.outbox.all, []);
    });
  }
});

test('a late end of a call leaves alone the call that has taken its place', async (t) => {
  const {page} = await inCall(t);
  const end = {type: 'disconnect', session: fleet, cause: 'replaced', text: '', seq: 5};
  await page.receive(end);
  await page.receiveDatagram({...taken, seq: 7}); // ahead of its call
  await page.receive({type: 'connect', session: fleet, self: ann, slot: 0, seq: 6});
  await page.receive({...taken, seq: 7});
  await page.receiveDatagram(end);
  assert.equal(page.radio.calls.get(session).talker.name, 'Bob');
});

test('a gap of 4 s is shown as a weak link, and the next socket keeps the media path', async (t) => {
  const {page} = await inCall(t);
  await page.browser.wait(probeMs + 4000);
  assert.deepEqual([page.radio.state, page.problems], ['ready', ['link-weak']]);
  await page.receiveDatagram({type: 'probe'});
  await resume(page);
  assert.equal(page.lastSent('hello').peer, 1);
  assert.deepEqual([page.radio.state, page.problems, page.takeTones(), page.browser.peers.length, page.peer.closed], ['ready', [], [], 1, false]);
});

test('a longer gap is told with a tone, and the data channel alone ends it', async (t) => {
  const {page, channel} = await inCall(t);
  await page.browser.wait(probeMs + 4500);
  assert.deepEqual([page.radio.state, page.problems, page.takeTones()], ['interrupted', ['offline'], ['lost']]);
  await page.receiveDatagram({type: 'probe'});
  assert.deepEqual([page.radio.state, channel.sent('alive')], ['ready', [{type: 'alive', hearing: true}]]);
});

test('a held key outlasts a gap of 3 s, and no more', async (t) => {
  const {page, call} = await talking(t);
  await page.browser.wait(3500);
  await page.receiveDatagram({type: 'probe'});
  assert.deepEqual([call.key, page.microphoneIsSent, page.takeTones()], ['talking', true, []]);
  await page.browser.wait(3800);
  assert.deepEqual([call.key, call.refusal.code, page.microphoneIsSent, page.takeTones()], ['up', 'link-gap', false, ['deny']]);
});

test('a new socket is given the release and the request that had none', async (t) => {
  const {page, call} = await talking(t);
  await page.dropSocket();
  assert.equal(call.key, 'talking');
  call.release();
  const request = watch(page.radio.sendText('fleet', 'On my way'));
  await resume(page);
  await page.answer('text');
  assert.deepEqual([page.lastSent('release').press, request.state], [1, 'resolved']);
});

test('a server that has lost the media path ends the press', async (t) => {
  const {page, call} = await talking(t);
  await page.dropSocket();
  await page.nextSocket();
  await page.welcome({sessions: [session]});
  assert.deepEqual([page.radio.state, call.key, page.peer.closed], ['interrupted', 'up', true]);
});

test('a server that is gone is noticed sooner than a gap', async (t) => {
  const {page} = await inCall(t);
  page.browser.status = null;
  await page.dropSocket();
  await page.browser.wait(3000);
  assert.deepEqual([page.radio.state, page.problems], ['interrupted', ['offline']]);
});

test('with no socket, a page in a call warns and goes on, and any other is offline and says nothing', async (t) => {
  for (const [calls, want] of [[[fleet], ['ready', ['no-socket'], true]], [[], ['interrupted', ['offline'], false]]]) {
    await t.test(`${calls.length} calls`, async (t) => {
      const page = await onlinePage(t);
      const channel = page.openChannel();
      for (const call of calls) await page.enter(call);
      for (let i = 0; i < 6; i++) {
        await page.browser.wait(probeMs);
        await page.receiveDatagram({type: 'probe'});
      }
      assert.deepEqual([page.radio.state, page.problems, channel.sent('alive').length === 6], want);
    });
  }
});

test('an idle page waits for a probe as long as the server has said', async (t) => {
  const page = await onlinePage(t);
  page.openChannel();
  await page.receive({type: 'probe', nextMs: 6000});
  await page.browser.wait(6500);
  assert.deepEqual([page.radio.state, page.problems, page.browser.sockets.length], ['ready', [], 1]);
  await page.browser.wait(2000);
  assert.equal(page.radio.state, 'interrupted');
});

test('the page buffers and speaks as the server advises, until the link is clean again', async (t) => {
  const page = await onlinePage(t);
  const offer = 'a=fmtp:111 useinbandfec=1;maxaveragebitrate=20000\r\n';
  await page.receive({type: 'offer', peer: 1, sdp: offer, iceServers: []});
  await page.receive({...lossy, narrow: true});
  assert.equal(page.peer.receiver.jitterBufferTarget, 220);
  assert.match(page.peer.offer, /maxaveragebitrate=10000.*\r\na=ptime:60\r\n$/);
  await page.receive({...lossy, seq: 2, bufferMs: 0});
  assert.deepEqual([page.peer.receiver.jitterBufferTarget, page.peer.offer], [null, offer]);
});
