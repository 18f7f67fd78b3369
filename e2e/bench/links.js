// Gives a page a scripted microphone, an ear for numbered tones, and a direct call to compare Talkburst with.
// Times are those of Date.now(), which all the browsers share.
(() => {
  const links = {
    heard: {mouth: [], through: [], direct: []}, // each 10 ms in which a tone was found
    drops: 0, // how often the client's state has left 'ready'
    callsLost: 0,
  };
  window.links = links;

  const rate = 48000;
  const pieceSamples = rate / 100;
  // Tone n has 400 + 100n hertz, so that even a narrow-band codec carries them all. links_tones.go has the same count.
  const toneCount = 30;
  // How long a press or a question waits for its answer. One that gets none counts as having taken this long.
  const longestWaitMs = 5000;

  const pause = (/** @type {number} */ ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const currentCall = () => [...links.radio.calls.values()][0];

  /** @param {number} tone */
  const radiansPerSample = (tone) => 2 * Math.PI * (400 + 100 * tone) / rate;
  const waves = Array.from({length: toneCount}, (_, tone) => ({
    sin: Float32Array.from({length: pieceSamples}, (_, i) => Math.sin(i * radiansPerSample(tone))),
    cos: Float32Array.from({length: pieceSamples}, (_, i) => Math.cos(i * radiansPerSample(tone))),
  }));

  /**
   * @param {Float32Array} a
   * @param {Float32Array} b
   */
  function meanProduct(a, b) {
    let sum = 0;
    for (let i = 0; i < pieceSamples; i++) sum += a[i] * b[i];
    return sum / pieceSamples;
  }

  /**
   * Returns the tone that has most of the power in 10 ms of sound, or -1. Sound that has faded to a quarter is no tone.
   * @param {Float32Array} piece
   */
  function toneIn(piece) {
    const power = meanProduct(piece, piece);
    if (power < 0.05 ** 2) return -1;
    return waves.findIndex(({sin, cos}) => 2 * (meanProduct(piece, sin) ** 2 + meanProduct(piece, cos) ** 2) > power / 2);
  }

  /**
   * Notes a track's tones under a name in links.heard.
   * @param {MediaStreamTrack} track
   * @param {string} name
   */
  function listen(track, name) {
    const piece = new Float32Array(pieceSamples);
    let filled = 0;
    const write = (/** @type {AudioData} */ data) => {
      for (let frameOffset = 0; links.listening && frameOffset < data.numberOfFrames;) {
        const frameCount = Math.min(pieceSamples - filled, data.numberOfFrames - frameOffset);
        data.copyTo(piece.subarray(filled), {planeIndex: 0, format: 'f32-planar', frameOffset, frameCount});
        frameOffset += frameCount;
        filled = (filled + frameCount) % pieceSamples;
        const tone = filled === 0 ? toneIn(piece) : -1;
        if (tone >= 0) links.heard[name].push({at: Date.now(), tone});
      }
      data.close();
    };
    new MediaStreamTrackProcessor({track, maxBufferSize: 500}).readable.pipeTo(new WritableStream({write})).catch(() => {}); // it has ended
  }

  // The connections by which sound can come: Talkburst's latest, and the direct call's.
  const connections = {};
  const PlainConnection = RTCPeerConnection;
  window.RTCPeerConnection = class extends PlainConnection {
    constructor(...args) {
      super(...args);
      connections.through = this;
      this.addEventListener('track', ({track}) => listen(track, 'through'));
    }
  };

  let context;
  let mouth;

  /**
   * Plays sound into the microphone.
   * @param {AudioBuffer} buffer
   * @param {boolean} loop
   */
  function play(buffer, loop) {
    const source = new AudioBufferSourceNode(context, {buffer, loop});
    source.connect(mouth);
    source.start();
    return source;
  }

  /**
   * @param {number} ms
   * @param {(i: number) => number} sample
   */
  function sound(ms, sample) {
    const buffer = context.createBuffer(1, ms * rate / 1000, rate);
    buffer.copyToChannel(Float32Array.from({length: buffer.length}, (_, i) => sample(i)), 0);
    return buffer;
  }

  /** @param {boolean} dispatcher */
  links.connect = async (dispatcher) => {
    context = new AudioContext({sampleRate: rate, latencyHint: 0.02});
    mouth = new MediaStreamAudioDestinationNode(context, {channelCount: 1});
    play(sound(1000, () => (Math.random() - 0.5) / 500), true); // a quiet room, as the SDK takes silence for a broken microphone
    [links.microphone] = mouth.stream.getTracks();
    listen(links.microphone, 'mouth');
    navigator.mediaDevices.getUserMedia = async () => new MediaStream([links.microphone.clone()]);
    const {Talkburst} = await import('/sdk/talkburst.js');
    links.radio = new Talkburst({dispatcher});
    countTroubles(links.radio);
  };

  /** @param {import('../../web/sdk/talkburst.js').Talkburst} radio */
  function countTroubles(radio) {
    let wasReady = false;
    let lastCall;
    radio.addEventListener('change', () => {
      if (wasReady && radio.state !== 'ready') links.drops++;
      if (lastCall && lastCall !== currentCall()) links.callsLost++;
      wasReady = radio.state === 'ready';
      lastCall = currentCall();
    });
  }

  /** Whether the page is in a call in which it could talk now. */
  links.free = () => links.radio.state === 'ready' && Boolean(currentCall()) && !currentCall().talker;

  /**
   * Calls a group as its dispatcher, and again whenever that call has ended.
   * @param {string} group
   */
  links.keepCalling = async (group) => {
    for (;; await pause(250)) {
      if (links.radio.state !== 'ready' || currentCall()) continue;
      await links.radio.call({group, dispatcher: true}).catch(() => {}); // the link has failed again
    }
  };

  /**
   * Presses, and speaks until links.stopSpeech is called.
   * @param {string} wav In base64.
   */
  links.startSpeech = async (wav) => {
    const speech = await context.decodeAudioData(Uint8Array.from(atob(wav), (c) => c.charCodeAt(0)).buffer);
    const call = currentCall();
    call?.press();
    const source = play(speech, true);
    links.stopSpeech = () => {
      source.stop();
      call?.release();
    };
  };

  /**
   * Presses, says numbered tones at once, and releases. It says them all, whatever becomes of the press.
   * A timed press is also held until it is answered, and a question goes to the direct call at the same moment.
   * @param {{first: number, count: number, toneMs: number, timed: boolean}} burst
   */
  links.sayTones = async ({first, count, toneMs, timed}) => {
    const toneAt = (/** @type {number} */ i) => (first + Math.floor(1000 * i / rate / toneMs)) % toneCount;
    const tones = sound(count * toneMs, (i) => 0.3 * Math.sin(i * radiansPerSample(toneAt(i))));
    const call = currentCall();
    const at = Date.now();
    let permitMs = longestWaitMs;
    const notePermit = (/** @type {CustomEvent<string>} */ {detail}) => {
      if (detail === 'permit') permitMs = Math.min(permitMs, Date.now() - at);
    };
    links.radio.addEventListener('tone', notePermit);
    call?.press();
    play(tones, false);
    const answered = timed ? ask(at) : 0;
    await pause(count * toneMs);
    while (timed && call?.key === 'requesting' && Date.now() - at < longestWaitMs) await pause(5);
    call?.release();
    links.radio.removeEventListener('tone', notePermit);
    return {at, permitMs, answerMs: await answered};
  };

  let questions;

  /**
   * Repeats a question on the direct call's data channel, and returns how long its answer took.
   * @param {number} at When it is first asked.
   * @returns {Promise<number>}
   */
  async function ask(at) {
    const send = () => questions.readyState === 'open' && questions.send(JSON.stringify({question: at}));
    send();
    const repeating = setInterval(send, 50);
    const done = new AbortController();
    const answer = new Promise((resolve) => {
      const receive = (/** @type {MessageEvent} */ {data}) => JSON.parse(data).answer === at && resolve(Date.now() - at);
      questions.addEventListener('message', receive, {signal: done.signal});
    });
    const ms = await Promise.race([answer, pause(longestWaitMs).then(() => longestWaitMs)]);
    clearInterval(repeating);
    done.abort();
    return ms;
  }

  /** Prepares one end of a direct call that prefers RED, and has an unreliable data channel. */
  links.openDirect = () => {
    const direct = new PlainConnection({bundlePolicy: 'max-bundle'});
    connections.direct = direct;
    direct.ontrack = ({track}) => {
      links.loudspeaker = Object.assign(new Audio(), {srcObject: new MediaStream([track])});
      links.loudspeaker.play();
      listen(track, 'direct');
    };
    direct.addTrack(links.microphone);
    const {codecs} = RTCRtpReceiver.getCapabilities('audio');
    direct.getTransceivers()[0].setCodecPreferences(['audio/red', 'audio/opus'].map((type) => codecs.find((c) => c.mimeType === type)));
    questions = direct.createDataChannel('questions', {negotiated: true, id: 0, ordered: false, maxRetransmits: 0});
    questions.addEventListener('message', ({data}) => {
      const {question} = JSON.parse(data);
      if (question) questions.send(JSON.stringify({answer: question}));
    });
  };

  /** Returns this end's offer or answer. */
  links.describeDirect = async () => {
    const {direct} = connections;
    await direct.setLocalDescription();
    while (!direct.localDescription.sdp.includes('a=candidate')) await pause(10);
    return direct.localDescription.toJSON();
  };

  /**
   * Takes the other end's offer or answer. Chromium uses NACK for sound only if that asks for it.
   * @param {RTCSessionDescriptionInit} description
   */
  links.acceptDirect = ({type, sdp}) => {
    const withNACK = sdp.replace(/a=rtpmap:(\d+) opus.*\r\n/, (line, payloadType) => `${line}a=rtcp-fb:${payloadType} nack\r\n`);
    return connections.direct.setRemoteDescription({type, sdp: withNACK});
  };

  links.directIsUp = () => questions.readyState === 'open';

  /** @param {boolean} sending */
  links.sendDirect = (sending) => connections.direct.getSenders()[0].replaceTrack(sending ? links.microphone : null);

  /**
   * Returns the counters of a way's streams that have had packets.
   * @param {string} way
   */
  async function sample(way) {
    const connection = connections[way];
    const stats = await connection.getStats().catch(() => new Map()); // it has closed
    const streams = [...stats.values()].filter((s) => s.type === 'inbound-rtp' && s.packetsReceived > 0);
    return {at: Date.now(), connection, streams};
  }

  /** Returns what was played between two samples. Time in which no stream played counts as concealed. */
  function playedBetween(before, after) {
    const all = after.streams.flatMap((stream) => {
      const earlier = before.connection === after.connection && before.streams.find(({id}) => id === stream.id);
      if (!earlier) return [];
      const growth = (/** @type {string} */ counter) => (stream[counter] ?? 0) - (earlier[counter] ?? 0);
      return {
        samples: growth('totalSamplesReceived'), concealed: growth('concealedSamples'),
        bytes: growth('bytesReceived'), nacks: growth('nackCount'),
      };
    });
    const real = (played) => played.samples - played.concealed;
    const [best] = all.filter(({samples}) => samples > 0).sort((a, b) => real(b) - real(a));
    const samples = (after.at - before.at) * rate / 1000;
    return best ?? {samples, concealed: samples, bytes: 0, nacks: 0};
  }

  /**
   * Adds up what comes by a way for some time.
   * @param {string} way
   * @param {number} ms
   */
  links.watch = async (way, ms) => {
    const steps = Math.ceil(ms / 500);
    const total = {samples: 0, concealed: 0, bytes: 0, nacks: 0};
    const first = await sample(way);
    let before = first;
    for (let step = 1; step <= steps; step++) {
      await pause(first.at + ms * step / steps - Date.now());
      const after = await sample(way);
      for (const [counter, growth] of Object.entries(playedBetween(before, after))) total[counter] += growth;
      before = after;
    }
    return total;
  };

  /** Returns the id of the latest burst in the log, or 0. */
  links.latestBurst = async () => Math.max(0, ...(await links.radio.activity.search({kind: 'burst'})).map(({id}) => id));

  /**
   * Returns, for each recording after an entry of the log, how many milliseconds of each tone it holds.
   * @param {number} after
   */
  links.recordings = async (after) => {
    const {activity} = links.radio;
    const entries = (await activity.search({kind: 'burst'})).filter(({id, recorded}) => id > after && recorded);
    return Promise.all(entries.map(async ({id}) => {
      const response = await fetch(activity.audioURL(id), {cache: 'no-store'});
      if (!response.ok) throw new Error(`recording ${id}: ${await response.text()}`);
      const samples = (await context.decodeAudioData(await response.arrayBuffer())).getChannelData(0);
      const ms = Array(toneCount).fill(0);
      for (let at = 0; at + pieceSamples <= samples.length; at += pieceSamples) {
        const tone = toneIn(samples.subarray(at, at + pieceSamples));
        if (tone >= 0) ms[tone] += 10;
      }
      return ms;
    }));
  };
})();
