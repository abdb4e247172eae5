/** Plays a recording from the short pieces that the server converts. Its time is the video's. */

import { data, lossAt } from "./data.js";
import { clamp } from "./dom.js";
import { address, get, request } from "./requests.js";
import { boxAt } from "./shapes.js";

const PIECES_AHEAD = 2;
const PIECES_KEPT = 20; // on either side
const INSIDE_S = 0.001; // of a frame, so that rounding cannot show the one before

const once = (target, name) =>
  new Promise((resolve) => target.addEventListener(name, resolve, { once: true }));
const pieceAt = (seconds) => Math.floor(seconds / data.piece);

export class Stream {
  #pieces = new Map(); // the frames' times and the tracks' paths
  #closing = new AbortController();
  #loading = null;
  #source = new MediaSource();
  #buffer = null;
  #last;

  constructor(recording, video, onFailure) {
    Object.assign(this, { recording, video, onFailure });
    this.#last = Math.max(Math.ceil(recording.duration / data.piece - 0.005) - 1, 0);
    const [source, { signal }] = [this.#source, this.#closing];
    once(source, "sourceopen")
      .then(() => {
        URL.revokeObjectURL(video.src);
        source.duration = recording.duration;
        this.#buffer = source.addSourceBuffer('video/mp4; codecs="avc1.42C028"');
        this.#fill();
      })
      .catch(onFailure);
    video.src = URL.createObjectURL(source);
    this.wanted = 0;
    for (const name of ["timeupdate", "waiting", "ratechange"])
      video.addEventListener(name, () => this.#fill(), { signal });
  }

  /** A video forgets where it was sent until it has its first piece. */
  get #position() {
    return this.video.readyState ? this.video.currentTime : this.wanted;
  }

  /** Of the frame that is showing, unless that only stands in for footage that is missing. */
  get time() {
    const now = this.#position;
    const times = this.#pieces.get(Math.min(pieceAt(now), this.#last))?.times;
    const shown = times?.findLast((time) => time <= now + INSIDE_S / 2);
    return shown === undefined || lossAt(this.recording, now) ? now : shown;
  }

  seek(seconds) {
    this.wanted = this.video.currentTime = clamp(
      seconds + INSIDE_S,
      0,
      this.recording.duration - 0.02,
    );
    if (this.#loading && !this.#needed().includes(this.#loading.piece)) this.#loading.abort();
    this.#fill();
  }

  step(frames) {
    const now = this.time;
    const times = [-1, 0, 1].flatMap((by) => this.#pieces.get(pieceAt(now) + by)?.times ?? []);
    const next =
      frames > 0
        ? times.find((time) => time > now + 1e-4)
        : times.findLast((time) => time < now - 1e-4);
    this.seek(next ?? now + frames / this.recording.fps);
  }

  boxes() {
    const tracks = this.#pieces.get(pieceAt(this.#position))?.tracks ?? [];
    const placed = tracks.map(({ key, path }) => ({
      key,
      box: boxAt(path, this.time, 0.5 / this.recording.fps),
    }));
    return placed.filter(({ box }) => box);
  }

  frameAddress() {
    return address(`${this.recording.number}/frame.png`, { at: this.time });
  }

  close() {
    this.#closing.abort();
    this.#loading?.abort();
  }

  #needed() {
    const first = Math.min(pieceAt(this.#position), this.#last);
    const ahead = Array.from(
      { length: 1 + PIECES_AHEAD * Math.ceil(this.video.playbackRate) },
      (_, by) => first + by,
    );
    return ahead.filter((piece) => piece <= this.#last);
  }

  /** The browser may drop pieces when it lacks room. */
  #has(piece) {
    const [{ buffered }, start] = [this.#buffer, piece * data.piece];
    const middle = (start + Math.min(start + data.piece, this.recording.duration)) / 2;
    return Array.from(
      buffered,
      (_, range) => buffered.start(range) < middle && middle < buffered.end(range),
    ).includes(true);
  }

  async #fill() {
    if (this.#loading || !this.#buffer || this.#closing.signal.aborted) return;
    const piece = this.#needed().find((number) => !this.#has(number));
    if (piece === undefined) return;
    this.#loading = Object.assign(new AbortController(), { piece });
    try {
      await this.#load(piece, this.#loading.signal);
    } catch (error) {
      if (!this.#loading.signal.aborted) return this.onFailure(error);
    } finally {
      this.#loading = null;
    }
    this.#fill();
  }

  async #load(piece, signal) {
    const [buffer, { number }] = [this.#buffer, this.recording];
    const [response, tracks] = await Promise.all([
      request(`${number}/video/${piece}`, { signal }),
      get(`${number}/boxes/${piece}`),
    ]);
    const content = await response.arrayBuffer();
    for (const old of [...this.#pieces.keys()].filter(
      (other) => Math.abs(other - piece) > PIECES_KEPT,
    )) {
      this.#pieces.delete(old);
      buffer.remove(old * data.piece, (old + 1) * data.piece - INSIDE_S);
      await once(buffer, "updateend");
    }
    this.#pieces.set(piece, { times: JSON.parse(response.headers.get("Frame-Times")), tracks });
    buffer.timestampOffset = piece * data.piece;
    buffer.appendBuffer(content);
    await once(buffer, "updateend");
    if (this.video.error || !this.#has(piece))
      throw new Error("This browser cannot play H.264; use another.");
    if (this.#has(this.#last)) this.#source.endOfStream();
  }
}
