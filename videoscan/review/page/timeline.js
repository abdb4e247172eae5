/**
 * A lane for each camera. It shows the state's range, or else the period with the most footage;
 * a stray date, and footage with no time of day, are periods of their own.
 */

import { rangeIn, rangeText } from "./address.js";
import { DAY_S, fitted, lengthOf, textsAt, ticksOf, timeAt, zoomed } from "./axis.js";
import { data } from "./data.js";
import { button, byId, clamp, make, say } from "./dom.js";
import { chooseCamera } from "./filters.js";
import { capitalised, counted, percent } from "./format.js";
import { bindKeys } from "./keys.js";
import { laneElement, LAYERS, paintCamera, paintVotes } from "./lanes.js";
import { complain } from "./messages.js";
import { followPointer, pointOn } from "./pointer.js";
import { latestOnly, post } from "./requests.js";
import { change, follow, state } from "./state.js";
import { TYPES, votesOf } from "./votes.js";

const MOST_COLUMNS = 1200;
const SETTLE_MS = 150; // of a wheel or a pinch, before the cards follow
const FINGER_PX = 4;
const CURSOR_STEP = 0.05;

export class Timeline {
  #chart = byId("chart");
  #lanes = data.cameras.map((camera) => Object.assign(laneElement(camera), { camera }));
  #voteLanes = TYPES.map((name) => laneElement(capitalised(name), `vote ${name}`));
  #newSignal = latestOnly();
  #sent = null; // the server's latest lanes
  #view = null;
  #cards = [];
  #current = null;
  #voted = null; // the recording whose votes were last asked for
  #votes = null;
  #cursor = { lane: 0, x: 0.5 }; // for the keys
  #settling;

  /** `onPick(camera, range)` is told of a click, as the little time that a finger covers. */
  constructor(onPick, onSent) {
    Object.assign(this, { onPick, onSent });
    for (const lane of this.#lanes)
      lane.firstChild.onclick = () => chooseCamera(state.camera ? "" : lane.camera);
    byId("shows-votes").onchange = () => this.#loadVotes();
    this.#listenToPointer();
    this.#listenToKeys();
    new ResizeObserver(() => this.#draw()).observe(this.#chart);
    follow(
      (now) => now.camera,
      () => this.#arrange(),
    );
    follow(
      (now) => [now.range, now.camera],
      () => this.#sent && this.load(),
    );
  }

  async load() {
    const range = rangeIn(state.range);
    const columns = clamp(Math.round(this.#chart.clientWidth), 100, MOST_COLUMNS);
    this.#view = range ?? this.#view;
    this.#draw();
    try {
      const asked = { range, columns, camera: state.camera ?? "" };
      this.#sent = await post("lanes", asked, { signal: this.#newSignal() });
    } catch (error) {
      return complain(error);
    }
    this.#view = this.#sent.range;
    this.#showLegend();
    this.#arrange();
    this.onSent(this.#bounds);
  }

  /** What a filter leaves out stays, paler, so that no camera looks quiet because of it. */
  setCards(cards, isFiltered) {
    this.#cards = cards;
    byId("timelines").classList.toggle("filtered", isFiltered);
    this.#loadVotes();
    this.#draw();
  }

  setCurrent(card) {
    this.#current = card;
    this.#loadVotes();
    this.#draw();
  }

  get #shownLanes() {
    const chosen = this.#lanes.filter(({ camera }) => camera === state.camera);
    const isSent = (lane) => this.#sent?.lanes.some(({ camera }) => camera === lane.camera);
    const sent = this.#lanes.filter(isSent); // the others' footage is of the other kind of time
    return [chosen, sent, this.#lanes].find((some) => some.length);
  }

  /** The period that is in view, widened to hold the view. */
  get #bounds() {
    const view = this.#view;
    const period = this.#sent.periods.find((one) => overlaps(one, view)) ?? view;
    return { ...view, from: Math.min(period.from, view.from), to: Math.max(period.to, view.to) };
  }

  #show(view, gesture = null) {
    const main = this.#sent.periods[0];
    const isAll = main && overlaps(main, view) && lengthOf(view) > lengthOf(this.#bounds) - 1e-3;
    const commit = () => change({ range: isAll ? "" : rangeText(view) }, { gesture });
    this.#view = view;
    this.#draw();
    clearTimeout(this.#settling);
    if (gesture) this.#settling = setTimeout(commit, SETTLE_MS);
    else commit();
  }

  #zoom(factor, fraction, gesture) {
    if (this.#sent) this.#show(zoomed(this.#view, factor, fraction, this.#bounds), gesture);
  }

  #pan(share, gesture) {
    if (!this.#sent) return;
    this.#show(fitted(timeAt(this.#view, share), lengthOf(this.#view), this.#bounds), gesture);
  }

  /** Those of the current card's recording while it is listed, or else of the first card's. */
  async #loadVotes() {
    const card = this.#cards.find(({ id }) => id === this.#current?.id) ?? this.#cards[0];
    const recording = card?.recording ?? this.#sent?.only ?? this.#voted;
    const wanted = byId("shows-votes").checked ? recording : null;
    if (wanted === this.#voted) return;
    this.#voted = wanted;
    const votes = wanted && (await votesOf(wanted).catch((error) => void complain(error)));
    if (wanted !== this.#voted) return;
    this.#votes = votes ?? null;
    this.#arrange();
  }

  #arrange() {
    const under = (lane) => (lane.camera === this.#votes?.recording.camera ? this.#voteLanes : []);
    byId("lanes").replaceChildren(...this.#shownLanes.flatMap((lane) => [lane, ...under(lane)]));
    const names = this.#shownLanes.map(({ camera }) => camera.length);
    const isLabelled = this.#votes || this.#lanes.length > 1;
    byId("timelines").style.setProperty("--letters", isLabelled ? Math.max(...names, 9) + 1 : 0);
    this.#draw();
  }

  #showLegend() {
    const { lanes, periods } = this.#sent;
    const present = LAYERS.filter(({ name }) => lanes.some(({ layers }) => layers[name]));
    const swatch = ({ name, legend }) => make("span", { className: `swatch ${name}` }, legend);
    byId("legend").replaceChildren(...present.map(swatch));
    const link = (period) => {
      const days = new Set([period.from, period.to].map((at) => textsAt(period, at)[0]));
      const name = period.dated ? [...days].join(" to ") : "no time of day";
      const show = () => change({ range: rangeText(period) });
      return button(`${name} (${counted(period.recordings, "recording")})`, show, {
        className: "plain",
      });
    };
    const others = periods.filter((period) => !overlaps(period, this.#view));
    byId("periods").replaceChildren(...(others.length ? ["Also:", ...others.map(link)] : []));
  }

  #laneUnder({ clientY }) {
    const lanes = this.#shownLanes;
    return lanes.findLast((lane) => lane.getBoundingClientRect().top <= clientY) ?? lanes[0];
  }

  #pick({ camera }, x) {
    if (!this.#sent) return;
    const [view, reach] = [this.#view, FINGER_PX / this.#chart.clientWidth];
    this.onPick(camera, { ...view, from: timeAt(view, x - reach), to: timeAt(view, x + reach) });
  }

  #describe({ camera }, x) {
    if (!this.#sent) return;
    const { range, columns, lanes } = this.#sent;
    const at = timeAt(this.#view, x);
    const column = Math.floor(((at - range.from) / lengthOf(range)) * columns);
    const layers = lanes.find((lane) => lane.camera === camera)?.layers ?? {};
    const states = Object.entries(data.words.unseen).flatMap(([name, words]) => {
      const share = layers[name]?.[column];
      return share ? `${share < 100 ? "partly " : ""}${words}` : [];
    });
    const vote = (name, type) =>
      `${name} ${this.#votes.highest(type, at - this.#votes.recording.zero)?.toFixed(2) ?? "–"}`;
    const votes = this.#votes?.recording.camera === camera && TYPES.map(vote).join(", ");
    const when = textsAt(this.#view, at, lengthOf(this.#view) < DAY_S ? 1 : 0).join(" ");
    const parts = [this.#lanes.length > 1 && camera, when, ...states, votes];
    byId("readout").textContent = parts.filter(Boolean).join(" · ");
  }

  #listenToPointer() {
    const brush = byId("brush");
    for (const { firstChild } of this.#lanes)
      firstChild.onpointerdown = (event) => event.stopPropagation();
    followPointer(this.#chart, {
      hover: ({ x }, event) => this.#describe(this.#laneUnder(event), x),
      tap: ({ x }, event) => this.#pick(this.#laneUnder(event), x),
      drag: (a, b) => {
        brush.hidden = false;
        brush.style.left = percent(Math.min(a.x, b.x));
        brush.style.width = percent(Math.abs(b.x - a.x));
      },
      drop: (a, b) => {
        brush.hidden = true;
        const [view, share] = [this.#view, Math.abs(b.x - a.x)];
        if (!this.#sent || share * this.#chart.clientWidth < FINGER_PX) return;
        this.#show(fitted(timeAt(view, Math.min(a.x, b.x)), share * lengthOf(view), this.#bounds));
      },
      pinch: (factor, { x }) => this.#zoom(1 / factor, x, this),
      cancel: () => (brush.hidden = true),
    });
    this.#chart.onpointerleave = this.#chart.onblur = () => (byId("readout").textContent = "");
    // A plain wheel still scrolls the page. A pinch on a trackpad arrives as Ctrl and the wheel.
    const onWheel = (event) => {
      const { ctrlKey, metaKey, deltaX, deltaY } = event;
      const { x } = pointOn(this.#chart, event);
      if (ctrlKey || metaKey) this.#zoom(Math.exp(clamp(deltaY, -50, 50) / 100), x, this);
      else if (Math.abs(deltaX) > Math.abs(deltaY))
        this.#pan(deltaX / this.#chart.clientWidth, this);
      else return;
      event.preventDefault();
    };
    this.#chart.addEventListener("wheel", onWheel, { passive: false });
  }

  #moveCursor(lanes, across) {
    const x = this.#cursor.x + across;
    if (x < 0 || x > 1) this.#pan(across, this);
    const lane = clamp(this.#cursor.lane + lanes, 0, this.#shownLanes.length - 1);
    this.#cursor = { lane, x: clamp(x, 0, 1) };
    byId("cursor").style.left = percent(this.#cursor.x);
    if (lanes) this.#shownLanes[lane].scrollIntoView({ block: "nearest" });
    this.#describe(this.#shownLanes[lane], this.#cursor.x);
    this.#shownLanes.forEach((one, number) => one.classList.toggle("chosen", number === lane));
  }

  #listenToKeys() {
    const keys = {
      "+": () => this.#zoom(0.5, this.#cursor.x),
      "=": () => this.#zoom(0.5, this.#cursor.x),
      "-": () => this.#zoom(2, this.#cursor.x),
      0: () => change({ range: "" }),
      ",": () => this.#pan(-1),
      ".": () => this.#pan(1),
    };
    bindKeys(document.documentElement, keys, byId("timelines"));
    bindKeys(this.#chart, {
      ArrowLeft: () => this.#moveCursor(0, -CURSOR_STEP),
      ArrowRight: () => this.#moveCursor(0, CURSOR_STEP),
      "Shift+ArrowLeft": () => this.#moveCursor(0, -CURSOR_STEP / 10),
      "Shift+ArrowRight": () => this.#moveCursor(0, CURSOR_STEP / 10),
      ArrowUp: () => this.#moveCursor(-1, 0),
      ArrowDown: () => this.#moveCursor(1, 0),
      Enter: () => {
        this.#moveCursor(0, 0);
        this.#pick(this.#shownLanes[this.#cursor.lane], this.#cursor.x);
      },
    });
    this.#chart.onfocus = () => this.#chart.matches(":focus-visible") && this.#moveCursor(0, 0);
  }

  #draw() {
    if (!this.#sent) return;
    const view = { ...this.#view, width: Math.max(this.#chart.clientWidth, 10) };
    const cards = byId("timelines").matches(".filtered") ? this.#cards : [];
    for (const lane of this.#shownLanes) paintCamera(lane, view, this.#sent, cards, this.#current);
    if (this.#votes)
      this.#voteLanes.forEach((lane, type) => paintVotes(lane, view, this.#votes, type));
    const { scrollHeight, clientHeight } = byId("lanes");
    say(byId("more-lanes"), scrollHeight > clientHeight + 2 && "Scroll for more cameras");
    const ticks = ticksOf(view, view.width).map(({ fraction, text }, place) => {
      // Paper is narrower than the screen that these were spaced for.
      const isMinor = place % Math.ceil(view.width / 600);
      const tick = make(
        "span",
        { className: fraction === 1 ? "last" : isMinor ? "minor" : "" },
        text,
      );
      tick.style.left = percent(fraction);
      return tick;
    });
    byId("ticks").replaceChildren(...ticks);
  }
}

const overlaps = (a, b) => a.dated === b.dated && a.from < b.to && b.from < a.to;
