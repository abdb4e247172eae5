/** Feeds a video element from the short pieces of a recording that the server converts. */

import { data } from "./data.js";
import { clamp } from "./dom.js";
import { about } from "./requests.js";
import { boxAt } from "./shapes.js";

const PIECES_AHEAD = 2;
const PIECES_KEPT = 20; // on either side
const INSIDE_S = 0.001; // of a frame, so that rounding cannot show the one before
const SAME_S = 1e-4;
const CODEC = 'video/mp4; codecs="avc1.42C028"';
const NO_CODEC = "This browser cannot play H.264 video; use another.";

const once = (target, name) =>
  new Promise((resolve) => target.addEventListener(name, resolve, { once: true }));

export class Stream {
  #pieces = new Map(); // the frames' times and the tracks' paths
  #closing = new AbortController();
  #source = new MediaSource();
  #url = URL.createObjectURL(this.#source);
  #opened = once(this.#source, "sourceopen");
  #buffer = null;
  #loading = null;
  #seeking = null; // {seconds}, until the video is there
  #last;

  constructor(recording, video, onFailure) {
    Object.assign(this, { recording, video, onFailure });
    this.#last = Math.max(Math.ceil(recording.duration / data.piece - 0.005) - 1, 0);
    video.src = this.#url;
    const { signal } = this.#closing;
    for (const name of ["timeupdate", "waiting", "ratechange"])
      video.addEventListener(name, () => this.#readAhead(), { signal });
    video.addEventListener("error", () => onFailure(new Error(NO_CODEC)), { signal });
  }

  /** Resolves to the time of the frame, once it is on screen; or to null, if that is overtaken. */
  async seek(wanted) {
    const seconds = clamp(wanted + INSIDE_S, 0, this.recording.duration - INSIDE_S);
    const seeking = (this.#seeking = { seconds });
    const piece = this.#pieceAt(seconds);
    const isOvertaken = () => this.#seeking !== seeking || this.#closing.signal.aborted;
    if (this.#loading && !this.#needed().includes(this.#loading.piece)) this.#loading.abort();
    await this.#fill(() => isOvertaken() || this.#has(piece));
    if (isOvertaken()) return null;
    this.#readAhead();
    if (!this.video.readyState) await once(this.video, "loadedmetadata");
    if (isOvertaken()) return null;
    const time = this.frameAt(seconds);
    this.video.currentTime = Math.max(time, piece * data.piece) + INSIDE_S;
    await once(this.video, "seeked");
    if (isOvertaken()) return null;
    this.#seeking = null;
    return time;
  }

  /** The time of the frame that the video shows at this position. */
  frameAt(seconds) {
    const times = this.#pieces.get(this.#pieceAt(seconds + SAME_S))?.times;
    return times?.findLast((time) => time <= seconds + SAME_S) ?? seconds;
  }

  /** The time of the next frame, or with -1 of the one before. */
  beside(now, way) {
    const times = [-1, 0, 1].flatMap(
      (by) => this.#pieces.get(this.#pieceAt(now) + by)?.times ?? [],
    );
    const time =
      way > 0
        ? times.find((one) => one > now + SAME_S)
        : times.findLast((one) => one < now - SAME_S);
    return time ?? now + way / this.recording.fps;
  }

  boxesAt(time) {
    const piece =
      this.#pieces.get(this.#pieceAt(time)) ?? this.#pieces.get(this.#pieceAt(time) + 1);
    const placed = (piece?.tracks ?? []).map((track) => ({
      ...track,
      box: boxAt(track.path, time, 0.5 / this.recording.fps),
    }));
    return placed.filter(({ box }) => box);
  }

  close() {
    this.#closing.abort();
    this.#loading?.abort();
    this.video.removeAttribute("src");
    this.video.load();
    URL.revokeObjectURL(this.#url);
  }

  #pieceAt(seconds) {
    return Math.min(Math.floor(seconds / data.piece), this.#last);
  }

  #needed() {
    const first = this.#pieceAt(this.#seeking?.seconds ?? this.video.currentTime);
    const length = 1 + PIECES_AHEAD * Math.ceil(this.video.playbackRate);
    return Array.from({ length }, (_, by) => first + by).filter((piece) => piece <= this.#last);
  }

  /** Both are asked: a browser drops pieces for room, and calls a hole between two buffered. */
  #has(piece) {
    if (!this.#pieces.has(piece) || this.#closing.signal.aborted) return false;
    const [{ buffered }, start] = [this.#buffer, piece * data.piece];
    const middle = (start + Math.min(start + data.piece, this.recording.duration)) / 2;
    const holds = (_, range) => buffered.start(range) < middle && middle < buffered.end(range);
    return Array.from(buffered, holds).includes(true);
  }

  #readAhead() {
    if (!this.#loading) this.#fill().catch(this.onFailure);
  }

  /** Loads what is needed, one piece at a time however many are waiting. */
  async #fill(isEnough = () => false) {
    await this.#opened;
    while (!this.#closing.signal.aborted) {
      if (this.#loading) {
        if (isEnough()) return;
        await this.#loading.done;
        continue;
      }
      const piece = this.#needed().find((number) => !this.#has(number));
      if (piece === undefined || isEnough()) return;
      const loading = (this.#loading = Object.assign(new AbortController(), { piece }));
      loading.done = this.#load(piece, loading.signal)
        .catch((error) => loading.signal.aborted || Promise.reject(error))
        .finally(() => (this.#loading = null));
      await loading.done;
    }
  }

  async #load(piece, signal) {
    if (!MediaSource.isTypeSupported(CODEC)) throw new Error(NO_CODEC);
    const server = about(this.recording);
    const [response, tracks] = await Promise.all([
      server.request(`video/${piece}`, {}, { signal }),
      server.get(`boxes/${piece}`, {}, { signal }),
    ]);
    const content = await response.arrayBuffer();
    if (!this.#buffer) {
      this.#source.duration = this.recording.duration;
      this.#buffer = this.#source.addSourceBuffer(CODEC);
    }
    await this.#dropFarFrom(piece);
    this.#buffer.timestampOffset = piece * data.piece;
    this.#buffer.appendBuffer(content);
    await once(this.#buffer, "updateend");
    this.#pieces.set(piece, { times: JSON.parse(response.headers.get("Frame-Times")), tracks });
    if (!this.#has(piece)) throw new Error(NO_CODEC);
    if (this.#has(this.#last)) this.#source.endOfStream();
  }

  async #dropFarFrom(piece) {
    for (const old of [...this.#pieces.keys()]) {
      if (Math.abs(old - piece) <= PIECES_KEPT) continue;
      this.#pieces.delete(old);
      this.#buffer.remove(old * data.piece, (old + 1) * data.piece - INSIDE_S);
      await once(this.#buffer, "updateend");
    }
  }
}
