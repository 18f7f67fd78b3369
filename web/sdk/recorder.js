const options = {mimeType: 'audio/webm;codecs=opus', audioBitsPerSecond: 16_000};
// A browser may write a large Blob to its disk. So the sound is taken in small pieces, and held as bytes.
const sliceMs = 1000;

/** Records a track as Opus in WebM, in memory. */
export class Recorder {
  /**
   * The file, once the recorder has stopped. It also stops when its track ends.
   * @type {Promise<Uint8Array<ArrayBuffer>>}
   */
  file;
  #recorder;

  /** Whether this browser can do that. */
  static get supported() {
    return Boolean(globalThis.MediaRecorder?.isTypeSupported(options.mimeType));
  }

  /** @param {MediaStreamTrack} track */
  constructor(track) {
    const recorder = new MediaRecorder(new MediaStream([track]), options);
    /** @type {Promise<ArrayBuffer>[]} */
    const slices = [];
    recorder.ondataavailable = ({data}) => slices.push(data.arrayBuffer());
    this.file = new Promise((resolve) => {
      recorder.onstop = () => resolve(Promise.all(slices).then(join, () => join([])));
    });
    recorder.start(sliceMs);
    this.#recorder = recorder;
  }

  stop() {
    if (this.#recorder.state !== 'inactive') this.#recorder.stop();
  }
}

/** @param {ArrayBuffer[]} slices */
function join(slices) {
  const file = new Uint8Array(slices.reduce((size, slice) => size + slice.byteLength, 0));
  let at = 0;
  for (const slice of slices) {
    file.set(new Uint8Array(slice), at);
    at += slice.byteLength;
  }
  return file;
}
