/** The recording's sound, kept in step with the video. None is fetched until it is asked for. */

import { data } from "./data.js";
import { about } from "./requests.js";

const MOST_DRIFT_S = 0.15;
const NO_SOUND = 204;

export class Sound {
  #context = null;
  #run = null; // a stretch of playing: {recording, offset, sources}
  isOn = false;

  /** `onSilence(words)` is told why it has turned itself off. */
  constructor(onSilence) {
    this.onSilence = onSilence;
  }

  async toggle(recording, seconds) {
    this.isOn = !this.isOn;
    this.#context ??= new AudioContext();
    if (!this.isOn) return this.#stop();
    this.#context.resume();
    await this.#fetch(recording, Math.floor(seconds / data.piece)); // to say now if there is none
  }

  /** Call it with the video's position on every frame, and with no recording when that stops. */
  follow(recording, seconds) {
    if (!this.isOn || !recording) return this.#stop();
    const offset = this.#context.currentTime - seconds;
    const isInStep =
      this.#run?.recording === recording && Math.abs(this.#run.offset - offset) < MOST_DRIFT_S;
    if (!isInStep) {
      this.#stop();
      this.#run = { recording, offset, sources: new Map() };
    }
    const now = Math.floor(seconds / data.piece);
    this.#run.sources.delete(now - 2);
    for (const piece of [now, now + 1]) {
      const exists = piece * data.piece < recording.duration - 0.01;
      if (exists && !this.#run.sources.has(piece)) this.#schedule(this.#run, piece);
    }
  }

  async #schedule(run, piece) {
    run.sources.set(piece, null);
    const buffer = await this.#fetch(run.recording, piece);
    if (!buffer || run !== this.#run) return;
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    const start = run.offset + piece * data.piece;
    source.connect(this.#context.destination);
    source.start(Math.max(start, 0), Math.max(this.#context.currentTime - start, 0));
    run.sources.set(piece, source);
  }

  async #fetch(recording, piece) {
    try {
      const response = await about(recording).request(`sound/${piece}`);
      if (response.status === NO_SOUND) throw new Error("This recording has no sound.");
      return await this.#context.decodeAudioData(await response.arrayBuffer());
    } catch (error) {
      this.isOn = false;
      this.#stop();
      this.onSilence(error.message);
    }
  }

  #stop() {
    for (const source of this.#run?.sources.values() ?? []) source?.stop();
    this.#run = null;
  }
}
