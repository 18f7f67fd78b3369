// Just enough of the devices and of Web Audio for the SDK to run. Nothing is played.

class FakeTrack {
  label = 'Headset';
  muted = false;
  readyState = 'live';
  /** The value of every sample. */
  level = 0.2;

  getSettings() {
    return {deviceId: 'headset'};
  }

  stop() {
    this.readyState = 'ended';
  }

  setMuted(muted) {
    this.muted = muted;
    if (muted) this.onmute?.();
    else this.onunmute?.();
  }
}

class FakeStream {
  constructor(tracks) {
    this.tracks = tracks;
  }

  getAudioTracks() {
    return this.tracks;
  }
}

export class FakeMediaDevices extends EventTarget {
  allowed = true;
  hasLoudspeaker = true;
  /** The microphone's newest track. */
  track = null;

  async getUserMedia() {
    if (!this.allowed) throw new DOMException('the user said no', 'NotAllowedError');
    this.track = new FakeTrack();
    return new FakeStream([this.track]);
  }

  async enumerateDevices() {
    const devices = [{kind: 'audioinput', deviceId: 'headset', groupId: 'usb', label: 'Headset'}];
    if (this.hasLoudspeaker) devices.push({kind: 'audiooutput', deviceId: 'loudspeaker'});
    return devices;
  }
}

export class FakeAudioContext extends EventTarget {
  state = 'running';
  currentTime = 0;
  destination = {};
  /** Whether the browser lets the page play. */
  allowed = true;

  block() {
    this.allowed = false;
    this.#enter('suspended');
  }

  async resume() {
    if (this.allowed) this.#enter('running');
  }

  async close() {
    this.#enter('closed');
  }

  #enter(state) {
    this.state = state;
    this.onstatechange?.();
  }
}

class FakeSource {
  constructor(context, {mediaStream}) {
    this.track = mediaStream.tracks[0];
  }

  connect(analyser) {
    analyser.track = this.track;
  }
}

class FakeAnalyser {
  getFloatTimeDomainData(samples) {
    samples.fill(this.track.level);
  }
}

class FakeToneNode {
  frequency = {setValueAtTime() {}};
  gain = {setTargetAtTime() {}};
  connect() {}
  start() {}
  stop() {}
}

export const audioClasses = {
  MediaStream: FakeStream,
  MediaStreamAudioSourceNode: FakeSource,
  AnalyserNode: FakeAnalyser,
  OscillatorNode: FakeToneNode,
  GainNode: FakeToneNode,
};
