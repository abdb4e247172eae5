/** The picture in the viewer, and its controls. */

import * as backend from "./backend.js";
import { data, lossAt } from "./data.js";
import { byId, clamp, complain, make, saveAs, say, svg } from "./dom.js";
import { capitalised, dateIn, timeIn } from "./format.js";
import { Stream } from "./stream.js";
import { TYPES, votesOf } from "./votes.js";
import { Zoom } from "./zoom.js";

const LEAD_IN_S = 0.5; // enough to see it begin, too little to wait for
const LEAD_OUT_S = 1;
const LOSS_SHOWN_S = 1.5;
const AROUND_S = 10; // of the slider, on either side

export class Player {
  #video = byId("stage").querySelector("video");
  #still = byId("still");
  #zoom = new Zoom(byId("stage"), byId("scene"), () => this.#draw());
  #footage = null;
  #failure = null;
  #stopAt = Infinity;
  #turn = 0;

  /** `isBoxed(recording, key)` says which other tracks get a box. */
  constructor(isBoxed) {
    this.isBoxed = isBoxed;
    const video = this.#video;
    const everyFrame = () => {
      this.#draw();
      video.requestVideoFrameCallback?.(everyFrame);
    };
    video.requestVideoFrameCallback?.(everyFrame);
    for (const name of [
      "timeupdate",
      "seeking",
      "seeked",
      "play",
      "pause",
      "waiting",
      "playing",
      "ended",
    ]) {
      video.addEventListener(name, () => this.#draw());
    }
    byId("scrub").addEventListener("input", (event) => this.#goTo(Number(event.target.value)));
    byId("speed").addEventListener("change", () => this.#changeSpeed(0));
    byId("votes-now").addEventListener("toggle", () => this.#draw());
    this.#still.addEventListener("load", () => this.#draw());
  }

  get keys() {
    const step = (frames) => {
      this.#video.pause();
      this.#footage?.step(frames);
    };
    const skip = (seconds) => this.#footage && this.#goTo(this.#footage.time + seconds);
    return {
      " ": () => this.#footage && (this.#video.paused ? this.#play() : this.#video.pause()),
      ",": () => step(-1),
      ".": () => step(1),
      ArrowLeft: () => skip(-2),
      ArrowRight: () => skip(2),
      "[": () => this.#changeSpeed(-1),
      "]": () => this.#changeSpeed(1),
      "+": () => this.#zoomIn(),
      "=": () => this.#zoomIn(),
      "-": () => this.#zoom.by(1 / 1.5),
      0: () => this.#zoom.by(0),
      "Shift+ArrowLeft": () => this.#zoom.move(-0.2, 0),
      "Shift+ArrowRight": () => this.#zoom.move(0.2, 0),
      "Shift+ArrowUp": () => this.#zoom.move(0, -0.2),
      "Shift+ArrowDown": () => this.#zoom.move(0, 0.2),
      b: () => this.#toggleBoxes(),
      f: () => this.#saveFrame(),
    };
  }

  /** From a card's start, or from `seconds`. */
  show(recording, card, seconds = card.start - LEAD_IN_S) {
    this.stop();
    const turn = this.#turn;
    Object.assign(this, {
      recording,
      card,
      poster: card && backend.picture(recording, `${card.key}.jpg`),
    });
    byId("stage").style.setProperty("--aspect", recording.size[0] / recording.size[1]);
    this.#stopAt = card ? card.start + card.length + LEAD_OUT_S : Infinity;
    this.#zoom.by(0);
    this.#footage = new Stream(recording, this.#video, (error) => {
      if (turn === this.#turn) this.#failure = error.message;
      this.#draw();
    });
    this.#slideOver(Math.min(seconds, card?.start ?? seconds), card?.end ?? seconds);
    this.#footage.seek(Math.max(seconds, 0));
    this.#changeSpeed(0);
    this.#play();
    this.#draw();
  }

  stop() {
    this.#turn++;
    this.#footage?.close();
    this.#footage = this.#failure = null;
    this.#video.removeAttribute("src");
    this.#video.load();
  }

  #goTo(seconds) {
    if (seconds > this.#stopAt) this.#stopAt = Infinity;
    this.#footage?.seek(seconds);
  }

  #play() {
    if (this.#video.ended) this.#footage.seek(this.card?.start ?? 0);
    this.#video.play().catch(() => {}); // it is refused when something else is opened first
  }

  /** It stops once after the card, lest its mark be taken for someone later, and passes a gap. */
  #steer(now, loss) {
    if (now > this.#stopAt) {
      this.#stopAt = Infinity;
      this.#video.pause();
    } else if (loss && loss.until - now > AROUND_S && lossAt(this.recording, now - LOSS_SHOWN_S)) {
      this.#footage.seek(loss.until);
    }
  }

  #slideOver(start, end) {
    Object.assign(byId("scrub"), {
      min: Math.max(start - AROUND_S, 0),
      max: Math.min(end + AROUND_S, this.recording.duration),
    });
  }

  #changeSpeed(steps) {
    const speed = byId("speed");
    speed.selectedIndex = clamp(speed.selectedIndex + steps, 0, speed.length - 1);
    this.#video.playbackRate = Number(speed.value);
  }

  #zoomIn() {
    const own =
      this.#zoom.scale === 1 && this.#footage?.boxes().find(({ key }) => key === this.card?.key);
    this.#zoom.by(1.5);
    if (own) this.#zoom.centreOn(own.box);
  }

  #toggleBoxes() {
    byId("shows-boxes").ariaPressed = byId("shows-boxes").ariaPressed !== "true";
    this.#draw();
  }

  #saveFrame() {
    const { recording } = this;
    if (lossAt(recording, this.#footage.time))
      return complain(new Error("There is no frame at this moment."));
    const when = [dateIn(recording, this.#footage.time), timeIn(recording, this.#footage.time, 3)];
    const name = [recording.camera, ...when]
      .filter(Boolean)
      .join("_")
      .replace(/[^\p{L}\p{M}\p{N}\p{Join_Control}_.]+/gu, "-");
    saveAs(`${name}.png`, this.#footage.frameAddress());
  }

  #draw() {
    const [video, footage, { recording }] = [this.#video, this.#footage, this];
    if (!recording) return;
    const now = footage?.time ?? (this.card ? (this.card.start + this.card.end) / 2 : 0);
    const loss = footage && lossAt(recording, now);
    if (footage && !video.paused && !video.seeking) this.#steer(now, loss);
    const scrub = byId("scrub");
    if (now < Number(scrub.min) - 0.5 || now > Number(scrub.max) + 0.5) this.#slideOver(now, now);
    scrub.value = now;
    byId("now").textContent = timeIn(recording, now, 2);
    byId("play").textContent = video.paused ? "Play" : "Pause";
    const waiting =
      footage &&
      video.readyState < (video.paused ? video.HAVE_CURRENT_DATA : video.HAVE_FUTURE_DATA);
    const progress = waiting && !video.played.length && "Converting…";
    say(
      byId("state"),
      this.#failure ?? (loss ? capitalised(data.words.unseen[loss.state]) : progress),
    );
    this.#drawStill(loss);
    this.#drawBoxes();
    if (byId("votes-now").open) this.#drawVotes(now).catch(() => {});
  }

  /** Until the video begins, the card's picture. In a paused zoom, the frame with all its detail. */
  #drawStill(loss) {
    const [video, still] = [this.#video, this.#still];
    const isSharp = this.#footage && !loss && video.paused && !video.seeking && this.#zoom.scale > 1;
    const hasBegun =
      this.#footage && (video.played.length || video.readyState >= video.HAVE_CURRENT_DATA);
    const address = isSharp ? this.#footage.frameAddress() : !hasBegun && this.poster;
    if (address && still.getAttribute("src") !== address) still.src = address;
    still.hidden = !address || !still.complete;
  }

  #drawBoxes() {
    const isOn = byId("shows-boxes").ariaPressed === "true" && this.#video.readyState >= 2;
    const paths = ((isOn && this.#footage?.boxes()) || [])
      .filter(({ key }) => !key || key === this.card?.key || this.isBoxed(this.recording, key))
      .map(({ key, box: [left, top, right, bottom] }) =>
        svg("path", {
          d: `M${left} ${top}H${right}V${bottom}H${left}Z`,
          class: key === this.card?.key || !this.card ? "current" : "",
        }),
      );
    byId("boxes").replaceChildren(...paths);
  }

  async #drawVotes(now) {
    const votes = await votesOf(this.recording);
    const values = TYPES.map((_, type) => votes.highest(type, now) ?? 0);
    const bars = TYPES.map((name, type) =>
      make(
        "label",
        { className: name },
        capitalised(name),
        make("progress", { value: values[type] }),
        values[type].toFixed(2),
      ),
    );
    const reasons = TYPES.filter((_, type) => values[type] >= votes.thresholds[type]).map(
      (name) => data.words.types[name],
    );
    const meaning = make(
      "p",
      { className: "hint" },
      `${capitalised(reasons.join("; ") || "no vote reaches its threshold")}.`,
    );
    byId("votes-now").lastElementChild.replaceChildren(...bars, meaning);
  }
}
