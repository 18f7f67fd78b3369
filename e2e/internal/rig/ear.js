// Loaded into a page under test before its own scripts. It records what the page
// sends and receives, and which tones come out of the audio it plays.
(() => {
  const rig = {
    heard: {}, // milliseconds, by ear and pitch, such as 'left 500'
    peak: {}, // the highest level, by pitch
    levels: {}, // every level, by pitch
    received: [],
    sent: [],
    connections: [],
    tones: [], // the pitches of the page's own tones
    violations: [],
  };
  window.rig = rig;
  document.addEventListener('securitypolicyviolation', (event) => rig.violations.push(`${event.violatedDirective} ${event.blockedURI}`));

  // The amplitude of one pitch in some samples, by Goertzel's algorithm.
  function amplitude(samples, rate, hz) {
    const coefficient = 2 * Math.cos(2 * Math.PI * hz / rate);
    let last = 0;
    let beforeLast = 0;
    for (let i = 0; i < samples.length; i++) {
      const next = samples[i] + coefficient * last - beforeLast;
      beforeLast = last;
      last = next;
    }
    return 2 * Math.sqrt(last * last + beforeLast * beforeLast - coefficient * last * beforeLast) / samples.length;
  }

  function rootMeanSquare(samples) {
    let sum = 0;
    for (let i = 0; i < samples.length; i++) sum += samples[i] * samples[i];
    return Math.sqrt(sum / samples.length);
  }

  // Adds 10 ms to the tone that makes up most of each 10 ms of sound.
  function listen(samples, rate, gain, ear) {
    const step = rate / 100;
    for (let at = 0; at + step <= samples.length; at += step) {
      const piece = samples.subarray(at, at + step);
      const rms = rootMeanSquare(piece);
      const level = rms * gain;
      if (level < 0.01) continue;
      for (let hz = 400; hz <= 1600; hz += 100) {
        if (amplitude(piece, rate, hz) <= rms) continue;
        rig.heard[`${ear} ${hz}`] = (rig.heard[`${ear} ${hz}`] ?? 0) + 10;
        rig.peak[hz] = Math.max(rig.peak[hz] ?? 0, level);
        rig.levels[hz] ??= [];
        rig.levels[hz].push(level);
      }
    }
  }

  // Listens to a stream, whose volume is asked for as it plays. Five seconds
  // of sound can wait in the buffer, so that none is lost while the page is busy.
  function listenTo(stream, volume) {
    const write = (data) => {
      const samples = new Float32Array(data.numberOfFrames);
      for (const [channel, ear] of ['left', 'right'].entries()) {
        data.copyTo(samples, {planeIndex: Math.min(channel, data.numberOfChannels - 1), format: 'f32-planar'});
        listen(samples, data.sampleRate, volume(), ear);
      }
      data.close();
    };
    const processor = new MediaStreamTrackProcessor({track: stream.getAudioTracks()[0], maxBufferSize: 500});
    processor.readable.pipeTo(new WritableStream({write})).catch(() => {}); // the track has ended
  }

  // The median level at which a tone has come out.
  rig.usual = (hz) => {
    const sorted = rig.levels[hz].toSorted((a, b) => a - b);
    return sorted[Math.floor(sorted.length / 2)];
  };

  const srcObject = Object.getOwnPropertyDescriptor(HTMLMediaElement.prototype, 'srcObject');
  Object.defineProperty(HTMLMediaElement.prototype, 'srcObject', {
    get: srcObject.get,
    set(stream) {
      srcObject.set.call(this, stream);
      if (!stream) return;
      rig.elements ??= [];
      rig.elements.push(this);
      listenTo(stream, () => this.paused || this.muted || !this.srcObject ? 0 : this.volume);
    },
  });

  // What Web Audio sends to the speakers is measured too, apart from the page's own tones.
  const connect = AudioNode.prototype.connect;
  AudioNode.prototype.connect = function (to, ...rest) {
    if (this instanceof OscillatorNode) to.isTone = true;
    if (to instanceof AudioDestinationNode && !this.isTone) {
      const {context} = this;
      if (!context.tap) {
        context.tap = context.createMediaStreamDestination();
        listenTo(context.tap.stream, () => 1);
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
  rig.microphoneIsSent = () => {
    const connection = rig.connections.at(-1);
    return connection.signalingState !== 'closed' && connection.getSenders().some((sender) => sender.track);
  };
  rig.count = (list, type) => rig[list].filter((text) => JSON.parse(text).type === type).length;

  // The elements under a node, with those in shadow roots.
  function descendants(node) {
    return [...node.querySelectorAll('*')].flatMap((e) => e.shadowRoot ? [e, ...descendants(e.shadowRoot)] : e);
  }

  // All the text that a user can see.
  rig.text = () => {
    const inShadowRoots = descendants(document).flatMap((e) => [...e.shadowRoot?.children ?? []]);
    return [document.body, ...inShadowRoots].filter((e) => e?.checkVisibility()).map((e) => e.innerText).join('\n');
  };

  // A warning that comes or goes can move a control from under the mouse. The page then gets none of that click.
  for (const type of ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click']) {
    addEventListener(type, (event) => {
      if (!rig.aim || !event.isTrusted) return;
      const {left, right, top, bottom} = rig.aim.getBoundingClientRect();
      const beside = event.x < left || event.x > right || event.y < top || event.y > bottom;
      const mustHit = type === 'pointerdown' || type === 'click' && rig.aim.checkVisibility();
      if (beside && mustHit) rig.missed = true;
      if (!rig.missed) return;
      event.preventDefault();
      event.stopImmediatePropagation();
    }, {capture: true});
  }

  function isUsableControl(element) {
    if (!element.matches('button, a, input, select, textarea, summary')) return false;
    if (element.disabled || element.ariaDisabled === 'true') return false;
    return element.checkVisibility({visibilityProperty: true});
  }

  function accessibleName(control) {
    const label = control.labels?.[0] ?? control;
    return (control.ariaLabel ?? label.innerText).trim();
  }

  // Finds a control that can be used, by the start of its accessible name.
  rig.control = (name) => {
    const root = descendants(document).find((e) => e.matches('dialog:modal')) ?? document;
    return descendants(root).find((e) => isUsableControl(e) && accessibleName(e).startsWith(name));
  };
})();
