// Gives a page a microphone whose tone can be switched, and notes when a tone starts in a track.
(() => {
  const bench = {onsets: {}};
  window.bench = bench;
  const pause = (/** @type {number} */ ms) => new Promise((resolve) => setTimeout(resolve, ms));

  /**
   * Notes in bench.onsets when a tone starts in a track.
   * @param {MediaStreamTrack} track
   * @param {string} name
   */
  bench.watch = (track, name) => void new MediaStreamTrackProcessor({track}).readable.pipeTo(new WritableStream({
    write(data) {
      const samples = new Float32Array(data.numberOfFrames);
      data.copyTo(samples, {planeIndex: 0, format: 'f32-planar'});
      const at = samples.findIndex((sample) => Math.abs(sample) > 0.1);
      if (at >= 0) {
        // A block comes when its last sample is due, so the tone began a little before now.
        const age = (samples.length - at) / data.sampleRate * 1000;
        bench.onsets[name] ??= performance.timeOrigin + performance.now() - age;
      }
      data.close();
    },
  })).catch(() => {});

  /** @param {boolean} dispatcher */
  bench.connect = async (dispatcher) => {
    const context = new AudioContext();
    const tone = new OscillatorNode(context, {frequency: 700});
    const microphone = new MediaStreamAudioDestinationNode(context, {channelCount: 1});
    bench.voice = new GainNode(context, {gain: 0});
    tone.connect(bench.voice).connect(microphone);
    tone.start();
    [bench.microphone] = microphone.stream.getTracks();
    bench.watch(bench.microphone, 'mouth');
    navigator.mediaDevices.getUserMedia = async () => new MediaStream([bench.microphone]);
    const {Talkburst} = await import('/sdk/talkburst.js');
    bench.radio = new Talkburst({dispatcher});
  };

  /**
   * @param {boolean} pressing Whether to hold push-to-talk during the tone.
   * @returns {Promise<number>} When the tone began.
   */
  bench.speak = async (pressing) => {
    bench.onsets = {};
    if (pressing) bench.call.press();
    bench.voice.gain.value = 0.4;
    await pause(150);
    bench.voice.gain.value = 0;
    if (pressing) bench.call.release();
    return bench.onsets.mouth;
  };

  let buffered = {jitterBufferTargetDelay: 0, jitterBufferEmittedCount: 0};

  /** @param {RTCPeerConnection} connection */
  bench.bufferTarget = async (connection) => {
    const before = buffered;
    buffered = [...(await connection.getStats()).values()].find((s) => s.type === 'inbound-rtp' && s.packetsReceived > 0);
    const samples = buffered.jitterBufferEmittedCount - before.jitterBufferEmittedCount;
    return 1000 * (buffered.jitterBufferTargetDelay - before.jitterBufferTargetDelay) / samples;
  };

  async function describe() {
    await bench.direct.setLocalDescription();
    while (!bench.direct.localDescription.sdp.includes('a=candidate')) await pause(10);
    return bench.direct.localDescription.toJSON();
  }

  bench.offer = () => {
    bench.direct = new RTCPeerConnection();
    bench.direct.addTrack(bench.microphone);
    return describe();
  };

  /** @param {RTCSessionDescriptionInit} offer */
  bench.answer = async (offer) => {
    bench.direct = new RTCPeerConnection();
    bench.direct.ontrack = ({track}) => {
      Object.assign(new Audio(), {srcObject: new MediaStream([track])}).play();
      bench.watch(track, 'direct');
    };
    await bench.direct.setRemoteDescription(offer);
    return describe();
  };
})();
