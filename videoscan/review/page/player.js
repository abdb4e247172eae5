/**
 * Plays a camera's footage, from one file into the next. Its `time` is the one clock: that of the
 * frame on screen, or while there is none, of the moment that was asked for.
 */

import { recordingOf } from "./data.js";
import { duration, placeOf, timeIn } from "./format.js";
import { after, CLOSED, hasFrame, isRunning, lossAt } from "./playing.js";
import { about } from "./requests.js";
import { Stream } from "./stream.js";

const BRIEF_LOSS_S = 1; // playback runs through one that is shorter
const STALE_S = 0.5; // a frame that is so far ahead is a late one of the file before
const LOSSES = {
  unreadable: "This footage could not be read",
  unrecorded: "Nothing was recorded",
};

export class Player {
  #stream = null;
  #turn = 0; // rises whenever it is sent somewhere, which overtakes what was under way
  #stopAt = Infinity; // on the timeline
  state = CLOSED;
  recording = null;
  time = 0;

  /** The `canvas` shows a frame that stands. `onChange()` is told of each new frame and phase. */
  constructor(video, canvas, onChange) {
    Object.assign(this, { video, canvas, onChange });
    const onFrame = (_, { mediaTime }) => {
      video.requestVideoFrameCallback(onFrame);
      this.#holdFrame(); // it may come after the seek has ended
      if (!isRunning(this.state) || mediaTime > video.currentTime + STALE_S) return;
      this.time = this.#stream.frameAt(mediaTime);
      this.#steer();
    };
    video.requestVideoFrameCallback(onFrame);
    const whileRunning = (name, act) =>
      video.addEventListener(name, () => isRunning(this.state) && act());
    whileRunning("timeupdate", () => this.#steer());
    whileRunning("waiting", () => this.#send("stall"));
    whileRunning("playing", () => this.#send("resume"));
    whileRunning("ended", () => this.#cross(1));
    whileRunning("pause", () => video.paused && !video.ended && this.pause());
    // A hidden page is told of no frames, so the clock could not follow.
    document.addEventListener("visibilitychange", () => isRunning(this.state) && this.pause());
  }

  /** The clock, on the timeline. */
  get at() {
    return placeOf(this.recording, this.time);
  }

  /** What is to be said of a picture that is showing: that it stands in, or was not analysed. */
  get remark() {
    const { recording, time } = this;
    const loss = isRunning(this.state) && lossAt(recording, this.video.currentTime);
    if (loss) return `${LOSSES[loss.state]} for ${duration(loss.until - loss.from)}.`;
    if (time < recording.start - 1 / recording.fps || time > recording.end)
      return "This part was not scanned, so nothing in it is boxed.";
    const isSkimmed = recording.unseen.skimmed.some(([from, to]) => from <= time && time < to);
    return isSkimmed ? "Only the keyframes of this part were looked at." : "";
  }

  get boxes() {
    return hasFrame(this.state) ? this.#stream.boxesAt(this.time) : [];
  }

  /** It pauses once at `stopAt`, lest the mark on a card be taken for someone who comes later. */
  open(recording, seconds, { plays, stopAt = Infinity }) {
    this.close();
    Object.assign(this, { recording, time: seconds });
    this.#stopAt = stopAt;
    this.#send("open", { plays });
    return this.goTo(seconds, plays);
  }

  close() {
    this.#turn++;
    this.#dropStream();
    this.#send("close");
  }

  async goTo(seconds, plays = this.state.plays) {
    const { recording } = this;
    const turn = ++this.#turn;
    const loss = lossAt(recording, seconds);
    this.time = seconds;
    if (this.at > this.#stopAt) this.#stopAt = Infinity;
    if (loss) this.#lose(loss);
    else this.#send("seek", { plays });
    const stream = (this.#stream ??= new Stream(recording, this.video, (error) => {
      if (stream === this.#stream) this.#fail(error);
    }));
    try {
      const time = await stream.seek(seconds);
      if (turn !== this.#turn || loss || time === null) return;
      // Just after a loss, the picture that stands is still the one from before it.
      if (lossAt(recording, (time + seconds) / 2)) {
        const next = stream.beside(seconds, 1);
        if (next > seconds && next < recording.duration) return await this.goTo(next);
      }
      this.time = time;
      this.#send("arrive");
    } catch (error) {
      if (turn === this.#turn) this.#fail(error);
    }
  }

  /** A video runs on a little after it is told to pause, so it is put back on the clock's frame. */
  pause() {
    return this.goTo(this.time, false);
  }

  toggle() {
    if (this.state.plays) this.pause();
    else if (this.state.way) this.state.way.run();
    else this.#send("play");
  }

  skip(seconds) {
    this.#move(this.time + seconds, this.state.plays);
  }

  step(way) {
    if (this.#stream) this.#move(this.#stream.beside(this.time, way), false);
  }

  #move(seconds, plays) {
    const { duration: end, fps } = this.recording;
    if (seconds < -0.5 / fps) this.#cross(-1, seconds, plays);
    else if (seconds > end - 0.5 / fps) this.#cross(1, Math.max(seconds - end, 0), plays);
    else this.goTo(Math.max(seconds, 0), plays);
  }

  /** Into the camera's next file, or with -1 the one before, and `beyond` seconds further. */
  async #cross(way, beyond = 0, plays = true) {
    const turn = ++this.#turn;
    const edge = way > 0 ? this.recording.duration : 0;
    if (this.video.ended) this.time = this.#stream.frameAt(edge);
    this.#send("seek", { plays });
    try {
      const beside = await about(this.recording).get("beside", { way });
      if (turn !== this.#turn) return;
      const enter = (offset, goesOn) => {
        this.#dropStream();
        this.recording = recordingOf(beside.recording);
        this.goTo(Math.max(beside.seconds + offset, 0), goesOn);
      };
      if (beside.recording && !beside.words) return enter(beyond, plays);
      if (way < 0) return await this.goTo(0, plays);
      await this.goTo(edge, false);
      if (turn + 1 !== this.#turn) return;
      const label = beside.recording && `Go on at ${timeIn(beside.recording, beside.seconds)}`;
      this.#send("end", {
        words: beside.words,
        way: label && { label, run: () => enter(0, true) },
      });
    } catch (error) {
      if (turn === this.#turn) this.#fail(error);
    }
  }

  #steer() {
    const loss = lossAt(this.recording, this.video.currentTime);
    if (loss && loss.until - loss.from > BRIEF_LOSS_S) this.goTo(this.video.currentTime);
    else if (this.at > this.#stopAt) this.pause();
    else this.onChange();
  }

  #lose({ state, from, until }) {
    const { recording } = this;
    const span = `from ${timeIn(recording, from)} to ${timeIn(recording, until)}`;
    this.#send("lose", {
      words: `${LOSSES[state]} for ${duration(until - from)}, ${span}. Anything may have happened.`,
      way: { label: `Go on at ${timeIn(recording, until)}`, run: () => this.#move(until, true) },
    });
  }

  #fail(error) {
    this.#turn++;
    this.#dropStream();
    const way = { label: "Try again", run: () => this.goTo(this.time, true) };
    this.#send("fail", { words: error.message, way });
  }

  /** A busy Chromium drops the frame of a seek, and goes on showing another. A copy is right. */
  #holdFrame() {
    const { video, canvas, state } = this;
    if (state.plays || !hasFrame(state)) return;
    Object.assign(canvas, { width: video.videoWidth, height: video.videoHeight });
    canvas.getContext("2d").drawImage(video, 0, 0);
  }

  #dropStream() {
    this.#stream?.close();
    this.#stream = null;
  }

  #send(event, details) {
    this.state = after(this.state, event, details);
    // The promise is refused only if something else is asked for first.
    if (isRunning(this.state)) this.video.play().catch(() => {});
    else this.video.pause();
    this.#holdFrame();
    this.onChange();
  }
}
