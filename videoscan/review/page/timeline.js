/** A lane for each camera, which zooms. Its recordings all have a time of day, or none has. */

import { data, grouped } from "./data.js";
import { bindKeys, byId, clamp, complain, followPointer, make, pointOn, say } from "./dom.js";
import { capitalised, clockAt, dateAndTime, percent, timecode } from "./format.js";
import { laneElement, paintCamera, paintVotes, unseenIn } from "./lanes.js";
import { TYPES, votesOf } from "./votes.js";

const TICK_ROOM_PX = 90;
const SHORTEST_S = 1;
const DAY_S = 86_400;

export class Timeline {
  #cards = new Map(); // by camera
  #everything = new Map();
  #current = null;
  #chosenLane = 0;
  #votes = null;

  /** `onPick(recording, seconds, slack)` is told of a click, and how many seconds a finger covers. */
  constructor(recordings, onRange, onPick) {
    Object.assign(this, { recordings, onRange, onPick, hasClock: recordings[0].clock !== null });
    this.start = recordings.reduce((least, one) => Math.min(least, one.zero + one.start), Infinity);
    this.end = recordings.reduce(
      (most, one) => Math.max(most, one.zero + one.end),
      this.start + 0.1,
    );
    [this.from, this.length] = [this.start, this.end - this.start];
    this.element = byId("timelines").appendChild(
      byId("timeline").content.firstElementChild.cloneNode(true),
    );
    this.chart = this.#part("chart");
    const cameras = [...grouped(recordings, (one) => one.camera)].sort(([a], [b]) =>
      a.localeCompare(b),
    );
    this.lanes = cameras.map(([camera, own]) =>
      Object.assign(laneElement(camera), { camera, recordings: own }),
    );
    this.voteLanes = TYPES.map((name) => laneElement(capitalised(name), `vote ${name}`));
    this.#part("shows-votes").addEventListener("change", () => this.#loadVotes());
    this.#arrange();
    this.#listenToPointer();
    this.#listenToKeys();
    new ResizeObserver(() => this.#draw()).observe(this.chart);
  }

  get isZoomed() {
    return this.length < this.end - this.start - 1e-3;
  }

  /** Whether a recording of its own, from one time on it to another, is in view. */
  shows(recording, from, to) {
    return (
      (recording.clock !== null) === this.hasClock &&
      from < this.from + this.length &&
      to >= this.from
    );
  }

  describeRange() {
    return [this.from, this.from + this.length]
      .map((at) => this.#textAt(at).join(" "))
      .join(" to ");
  }

  show(from, length) {
    const fitted = clamp(length, SHORTEST_S, this.end - this.start);
    [this.from, this.length] = [clamp(from, this.start, this.end - fitted), fitted];
    this.onRange();
  }

  showAll() {
    this.show(this.start, Infinity);
  }

  /** `everything` is what there would be without filters. */
  setCards(cards, everything) {
    const isOwn = (card) => (card.recording.clock !== null) === this.hasClock;
    const byCamera = (some) => grouped(some.filter(isOwn), (card) => card.recording.camera);
    [this.#cards, this.#everything] = [byCamera(cards), byCamera(everything)];
    this.#draw();
  }

  setCurrent(card) {
    this.#current = card;
    if (this.#votes && this.#votes.recording !== card.recording) this.#loadVotes();
    this.#draw();
  }

  #part(name) {
    return this.element.querySelector(`.${name}`);
  }

  #timeAt(fraction) {
    return this.from + fraction * this.length;
  }

  #textAt(at, decimals = 0) {
    if (!this.hasClock) return [timecode(at, decimals)];
    const [only, ...others] = this.recordings;
    return dateAndTime(others.length ? at : clockAt(only, at - only.zero), decimals);
  }

  #zoom(factor, fraction = 0.5) {
    const length = Math.max(this.length * factor, SHORTEST_S);
    this.show(this.#timeAt(fraction) - fraction * length, length);
  }

  /** Those of the current card's recording, or else of the first in view. */
  async #loadVotes() {
    const readable = this.recordings.filter((one) => !one.failed);
    const inView = readable.find((one) =>
      this.shows(one, one.zero + one.start, one.zero + one.end),
    );
    const recording =
      readable.find((one) => one === this.#current?.recording) ?? inView ?? readable[0];
    const votes =
      this.#part("shows-votes").checked && recording && (await votesOf(recording).catch(complain));
    this.#votes = votes && this.#part("shows-votes").checked ? { recording, ...votes } : null;
    this.#arrange();
    this.#draw();
  }

  #arrange() {
    const after = (lane) =>
      lane.recordings.includes(this.#votes?.recording) ? this.voteLanes : [];
    this.#part("lanes").replaceChildren(...this.lanes.flatMap((lane) => [lane, ...after(lane)]));
    this.element.classList.toggle("labelled", Boolean(this.#votes) || data.recordings.length > 1);
  }

  #laneUnder(event) {
    return (
      this.lanes.findLast((lane) => lane.getBoundingClientRect().top <= event.clientY) ??
      this.lanes[0]
    );
  }

  #recordingAt(lane, at, slack = 0) {
    const holds = (by) => (one) =>
      !one.failed && one.zero + one.start - by <= at && at <= one.zero + one.end + by;
    return lane.recordings.find(holds(0)) ?? lane.recordings.find(holds(slack));
  }

  #pick(lane, fraction) {
    const [at, slack] = [this.#timeAt(fraction), (4 * this.length) / this.chart.clientWidth];
    const recording = this.#recordingAt(lane, at, slack);
    if (recording)
      this.onPick(recording, clamp(at - recording.zero, recording.start, recording.end), slack);
  }

  #describe(lane, at) {
    const recording = this.#recordingAt(lane, at);
    const isIn = (state) => unseenIn(recording, state).some(([from, to]) => from <= at && at < to);
    const state =
      data.words.unseen[recording ? Object.keys(data.words.unseen).findLast(isIn) : "unrecorded"];
    const vote = (name, type) =>
      `${name} ${this.#votes.highest(type, at - recording.zero)?.toFixed(2) ?? "–"}`;
    const votes = recording && recording === this.#votes?.recording && TYPES.map(vote).join(", ");
    return [this.#textAt(at, 1).join(" "), state ?? votes].filter(Boolean).join(" · ");
  }

  #listenToPointer() {
    const [brush, readout] = [this.#part("brush"), this.#part("readout")];
    followPointer(this.chart, {
      drag: (a, b) => {
        brush.hidden = false;
        Object.assign(brush.style, {
          left: percent(Math.min(a.x, b.x)),
          width: percent(Math.abs(b.x - a.x)),
        });
      },
      drop: (a, b) => {
        brush.hidden = true;
        this.show(this.#timeAt(Math.min(a.x, b.x)), Math.abs(b.x - a.x) * this.length);
      },
      click: ({ x }, event) => this.#pick(this.#laneUnder(event), x),
      cancel: () => (brush.hidden = true),
    });
    this.chart.addEventListener("pointermove", (event) => {
      readout.textContent = this.#describe(
        this.#laneUnder(event),
        this.#timeAt(pointOn(this.chart, event).x),
      );
    });
    this.chart.addEventListener("pointerleave", () => (readout.textContent = ""));
    // A plain wheel still scrolls the page. A pinch on a trackpad arrives as Ctrl and the wheel.
    const onWheel = (event) => {
      if (event.ctrlKey || event.metaKey) {
        this.#zoom(Math.exp(clamp(event.deltaY, -50, 50) / 100), pointOn(this.chart, event).x);
      } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        this.show(this.#timeAt(event.deltaX / this.chart.clientWidth), this.length);
      } else return;
      event.preventDefault();
    };
    this.chart.addEventListener("wheel", onWheel, { passive: false });
  }

  #listenToKeys() {
    const changeLane = (by) => {
      this.#chosenLane = clamp(this.#chosenLane + by, 0, this.lanes.length - 1);
      this.lanes[this.#chosenLane].scrollIntoView({ block: "nearest" });
      this.#draw();
    };
    const keys = {
      "+": () => this.#zoom(0.5),
      "=": () => this.#zoom(0.5),
      "-": () => this.#zoom(2),
      0: () => this.showAll(),
      ArrowLeft: () => this.show(this.#timeAt(-0.25), this.length),
      ArrowRight: () => this.show(this.#timeAt(0.25), this.length),
      ArrowUp: () => changeLane(-1),
      ArrowDown: () => changeLane(1),
      Enter: () => this.#pick(this.lanes[this.#chosenLane], 0.5),
    };
    bindKeys(this.chart, keys, this.element);
  }

  #draw() {
    const view = {
      from: this.from,
      length: this.length,
      width: Math.max(this.chart.clientWidth, 10),
    };
    this.lanes.forEach((lane, number) => {
      const [cards, everything] = [this.#cards, this.#everything].map(
        (all) => all.get(lane.camera) ?? [],
      );
      paintCamera(lane, view, lane.recordings, cards, everything, this.#current);
      lane.classList.toggle("chosen", number === this.#chosenLane);
    });
    if (this.#votes)
      this.voteLanes.forEach((lane, type) =>
        paintVotes(lane, view, this.#votes.recording, this.#votes, type),
      );
    const { scrollHeight, clientHeight } = this.#part("lanes");
    say(this.#part("more-lanes"), scrollHeight > clientHeight + 2 && "Scroll for more lanes");
    this.#drawTicks(view.width);
  }

  #drawTicks(width) {
    const least = (this.length * TICK_ROOM_PX) / width;
    const step = data.tickSteps.find((seconds) => seconds >= least) ?? least;
    const ticks = [];
    for (
      let n = Math.ceil(this.from / step);
      n * step <= this.#timeAt(1 - (0.7 * TICK_ROOM_PX) / width);
      n++
    ) {
      const texts = this.#textAt(n * step, step < 1 ? 1 : 0);
      const text =
        this.hasClock && step >= 60
          ? texts[(n * step) % DAY_S ? 1 : 0].replace(/(:\d\d):00$/, "$1")
          : texts.at(-1);
      // Paper is narrower than the screen that these were spaced for.
      const tick = make(
        "span",
        { className: ticks.length % Math.ceil(width / 700) ? "minor" : "" },
        text,
      );
      tick.style.left = percent((n * step - this.from) / this.length);
      ticks.push(tick);
    }
    this.#part("ticks").replaceChildren(...ticks);
  }
}
