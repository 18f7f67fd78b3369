// Loaded into a page under test before its own scripts. It records what the page
// receives, and which tones come out of the audio it plays.
(() => {
  const rig = window.rig = {heard: {}, peak: {}, levels: {}, received: [], sent: [], connections: [], tones: [], violations: []};
  document.addEventListener('securitypolicyviolation', (event) => rig.violations.push(`${event.violatedDirective} ${event.blockedURI}`));

  // Adds 10 ms to the tone that makes up most of each 10 ms of sound.
  function listen(samples, rate, gain, ear) {
    const step = rate / 100;
    for (let at = 0; at + step <= samples.length; at += step) {
      const window = samples.subarray(at, at + step);
      const rms = Math.sqrt(window.reduce((sum, x) => sum + x * x, 0) / step);
      if (rms * gain < 0.01) continue;
      for (let hz = 400; hz <= 1600; hz += 100) {
        const c = 2 * Math.cos(2 * Math.PI * hz / rate);
        let a = 0, b = 0;
        for (const x of window) [a, b] = [x + c * a - b, a];
        if (2 * Math.sqrt(a * a + b * b - c * a * b) / step <= rms) continue;
        rig.heard[`${ear} ${hz}`] = (rig.heard[`${ear} ${hz}`] ?? 0) + 10;
        rig.peak[hz] = Math.max(rig.peak[hz] ?? 0, rms * gain);
        (rig.levels[hz] ??= []).push(rms * gain);
      }
    }
  }

  // The median level at which a tone has come out.
  rig.usual = (hz) => rig.levels[hz].toSorted((a, b) => a - b)[rig.levels[hz].length >> 1];

  const source = Object.getOwnPropertyDescriptor(HTMLMediaElement.prototype, 'srcObject');
  Object.defineProperty(HTMLMediaElement.prototype, 'srcObject', {
    get: source.get,
    set(stream) {
      source.set.call(this, stream);
      if (!stream) return;
      (rig.elements ??= []).push(this);
      new MediaStreamTrackProcessor({track: stream.getAudioTracks()[0], maxBufferSize: 500}).readable.pipeTo(new WritableStream({
        write: (data) => {
          const samples = new Float32Array(data.numberOfFrames);
          data.copyTo(samples, {planeIndex: 0, format: 'f32-planar'});
          for (const ear of ['left', 'right']) listen(samples, data.sampleRate, this.paused || this.muted || !this.srcObject ? 0 : this.volume, ear);
          data.close();
        },
      })).catch(() => {});
    },
  });

  // What Web Audio sends to the speakers is measured for each ear, apart from the page's own tones.
  const connect = AudioNode.prototype.connect;
  AudioNode.prototype.connect = function (to, ...rest) {
    if (this instanceof OscillatorNode) to.isTone = true;
    if (to instanceof AudioDestinationNode && !this.isTone) {
      const {context} = this;
      if (!context.tap) {
        connect.call(context.tap = context.createScriptProcessor(4096, 2, 2), to);
        context.tap.onaudioprocess = ({inputBuffer}) =>
          ['left', 'right'].forEach((ear, channel) => listen(inputBuffer.getChannelData(channel), context.sampleRate, 1, ear));
      }
      connect.call(this, context.tap);
    }
    return connect.call(this, to, ...rest);
  };

  const setValue = AudioParam.prototype.setValueAtTime;
  AudioParam.prototype.setValueAtTime = function (value, when) {
    rig.tones.push(value);
    return setValue.call(this, value, when);
  };

  window.WebSocket = class extends WebSocket {
    constructor(...args) {
      super(...args);
      rig.socket = this;
      this.addEventListener('message', (event) => rig.received.push(event.data));
    }
    send(data) {
      rig.sent.push(data);
      super.send(data);
    }
  };
  window.RTCPeerConnection = class extends RTCPeerConnection {
    constructor(...args) {
      super(...args);
      rig.connections.push(this);
    }
  };
  rig.microphoneIsSent = () => rig.connections.at(-1).signalingState !== 'closed' && rig.connections.at(-1).getSenders().some((sender) => sender.track);
  rig.count = (list, type) => rig[list].filter((text) => JSON.parse(text).type === type).length;

  const all = (node) => [...node.querySelectorAll('*')].flatMap((e) => e.shadowRoot ? [e, ...all(e.shadowRoot)] : e);
  rig.text = () => [document.body, ...all(document).flatMap((e) => [...e.shadowRoot?.children ?? []])].filter((e) => e?.checkVisibility()).map((e) => e.innerText).join('\n');

  // A warning that comes or goes can move a control from under the mouse. The page then gets none of that click.
  for (const type of ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click']) {
    addEventListener(type, (event) => {
      if (!rig.aim || !event.isTrusted) return;
      const {left, right, top, bottom} = rig.aim.getBoundingClientRect();
      const beside = event.x < left || event.x > right || event.y < top || event.y > bottom;
      if (beside && (type === 'pointerdown' || type === 'click' && rig.aim.checkVisibility())) rig.missed = true;
      if (!rig.missed) return;
      event.preventDefault();
      event.stopImmediatePropagation();
    }, {capture: true});
  }

  // Finds a control that can be used, by the start of its accessible name.
  rig.control = (name) => {
    const root = all(document).find((e) => e.matches('dialog:modal')) ?? document;
    return all(root).find((e) => e.matches('button, a, input, select, textarea, summary') && e.checkVisibility({visibilityProperty: true}) && !e.disabled &&
      e.ariaDisabled !== 'true' && (e.ariaLabel ?? (e.labels?.[0] ?? e).innerText).trim().startsWith(name));
  };
})();
