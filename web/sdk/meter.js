/** Measures how loud something is. */
export class Meter {
  #analyser;
  #samples;

  /**
   * @param {AudioNode} source
   * @param {number} size How many of the latest samples it keeps: a power of two, from 512 to 32768.
   */
  constructor(source, size) {
    this.#samples = new Float32Array(size);
    this.#analyser = new AnalyserNode(source.context, {fftSize: size});
    /** Kept, or Chromium collects a microphone's node while the context is suspended, and the meter stays at zero. */
    this.source = source;
    source.connect(this.#analyser);
  }

  /** For a level meter: from 0, at -60 dBFS or less, to 1. */
  get level() {
    const decibels = 20 * Math.log10(peakOf(this.#read().subarray(-512)));
    return Math.min(Math.max(1 + decibels / 60, 0), 1);
  }

  /** The largest of the samples, from 0 to 1. */
  get peak() {
    return peakOf(this.#read());
  }

  /** The mean power of the samples, in dBFS. */
  get decibels() {
    const samples = this.#read();
    return 10 * Math.log10(samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length);
  }

  #read() {
    this.#analyser.getFloatTimeDomainData(this.#samples);
    return this.#samples;
  }
}

/** @param {Float32Array} samples */
function peakOf(samples) {
  return samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
}
