/** The zoomable chart of votes. It draws one column per pixel, however long the scan is. */
class Timeline {
  static TICK_ROOM_PX = 84;
  static LEAST_COLUMNS = 20;

  /** `onPick(seconds, slack)` is told of a click, and how many seconds a fingertip covers. */
  constructor(scan, onPick) {
    this.scan = scan;
    this.chart = byId("chart");
    this.votes = scan.votes.map(bytesOf);
    this.columnSeconds = (scan.end - scan.start) / this.votes[0].length;
    [this.from, this.to] = [scan.start, scan.end];
    this.kept = new Set(scan.segments);
    this.playhead = null;
    this.onPick = onPick;
    this.listenToPointer();
    this.listenToKeys();
    new ResizeObserver(() => this.draw()).observe(this.chart);
  }

  get length() {
    return this.to - this.from;
  }

  timeAt(fraction) {
    return this.from + fraction * this.length;
  }

  fractionAt(seconds) {
    return (seconds - this.from) / this.length;
  }

  show(from, length) {
    const { start, end } = this.scan;
    const fitted = clamp(length, Timeline.LEAST_COLUMNS * this.columnSeconds, end - start);
    this.from = clamp(from - (fitted - length) / 2, start, end - fitted);
    this.to = this.from + fitted;
    this.draw();
  }

  /** Keeps the moment at `fraction` where it is; by default the playhead, if that is in view. */
  zoom(factor, fraction) {
    const atPlayhead = this.fractionAt(this.playhead ?? -Infinity);
    fraction ??= atPlayhead >= 0 && atPlayhead <= 1 ? atPlayhead : 0.5;
    this.show(this.timeAt(fraction) - fraction * this.length * factor, this.length * factor);
  }

  move(share) {
    this.show(this.timeAt(share), this.length);
  }

  keep(segments) {
    this.kept = new Set(segments);
    this.draw();
  }

  pointAt(seconds) {
    this.playhead = seconds;
    const fraction = this.fractionAt(seconds ?? -Infinity);
    byId("playhead").hidden = fraction < 0 || fraction > 1;
    byId("playhead").style.left = percent(clamp(fraction, 0, 1));
  }

  reveal(seconds) {
    if (seconds < this.from || seconds > this.to) this.show(seconds - this.length / 4, this.length);
    this.pointAt(seconds);
  }

  pick(fraction) {
    this.onPick(this.timeAt(fraction), (4 * this.length) / this.chart.clientWidth);
  }

  listenToPointer() {
    const brush = byId("brush");
    followPointer(this.chart, {
      drag: (a, b) => {
        brush.hidden = false;
        brush.style.left = percent(Math.min(a.x, b.x));
        brush.style.width = percent(Math.abs(b.x - a.x));
      },
      drop: (a, b) => {
        brush.hidden = true;
        this.show(this.timeAt(Math.min(a.x, b.x)), Math.abs(b.x - a.x) * this.length);
      },
      click: ({ x }) => this.pick(x),
      cancel: () => (brush.hidden = true),
    });
    const fractionOf = (event) =>
      (event.clientX - this.chart.getBoundingClientRect().left) / this.chart.clientWidth;
    const readout = byId("readout");
    const advice = readout.textContent;
    this.chart.addEventListener("pointermove", (event) => {
      readout.textContent = this.describe(this.timeAt(clamp(fractionOf(event), 0, 1)));
    });
    this.chart.addEventListener("pointerleave", () => (readout.textContent = advice));
    // A plain wheel still scrolls the page. A pinch on a trackpad arrives as Ctrl and the wheel.
    const onWheel = (event) => {
      if (event.ctrlKey || event.metaKey) {
        this.zoom(Math.exp(clamp(event.deltaY, -50, 50) / 100), fractionOf(event));
      } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        this.move(event.deltaX / this.chart.clientWidth);
      } else return;
      event.preventDefault();
    };
    this.chart.addEventListener("wheel", onWheel, { passive: false });
  }

  listenToKeys() {
    const actions = [
      ["zoom-in", ["+", "="], () => this.zoom(0.5)],
      ["zoom-out", ["-"], () => this.zoom(2)],
      ["zoom-all", ["0"], () => this.show(this.scan.start, this.scan.end - this.scan.start)],
      ["earlier", ["ArrowLeft"], () => this.move(-0.25)],
      ["later", ["ArrowRight"], () => this.move(0.25)],
      [null, ["Enter"], () => this.pick(0.5)],
    ];
    for (const [button, keys, act] of actions) {
      byId(button)?.addEventListener("click", act);
      this.chart.addEventListener("keydown", (event) => {
        if (!keys.includes(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
        event.preventDefault();
        act();
      });
    }
  }

  describe(seconds) {
    const { scan } = this;
    const column = Math.floor((seconds - scan.start) / this.columnSeconds);
    const votes = this.votes.map((lane) => lane[clamp(column, 0, lane.length - 1)] / scan.fullVote);
    const unseen = Object.keys(scan.unseen).findLast((state) =>
      scan.unseen[state].some(([from, to]) => from <= seconds && seconds < to),
    );
    const said = scan.types.map((name, lane) => `${name} ${votes[lane].toFixed(2)}`).join(", ");
    const state = scan.unseenLabels[unseen] ?? (votes[0] > 1 ? "not analysed" : said);
    return [timecode(seconds, true), timeOfDay(scan, seconds), state].filter(Boolean).join(" · ");
  }

  draw() {
    const width = Math.max(this.chart.clientWidth, 1);
    const rangeOf = (segment) => [segment.start, segment.start + segment.duration];
    const segmentPaths = (style, isKept) =>
      this.scan.kinds.map((kind) => {
        const belongs = (segment) => segment.kind === kind && this.kept.has(segment) === isKept;
        return [`${style} ${kind}`, this.scan.segments.filter(belongs).map(rangeOf)];
      });
    const [kept, dropped] = [segmentPaths("segment", true), segmentPaths("filtered", false)];
    const unseen = Object.entries(this.scan.unseen);
    const [band, ...lanes] = this.chart.querySelectorAll("svg");
    // Measured before any drawing, since measuring after a change lays the page out again.
    const heights = new Map([band, ...lanes].map((svg) => [svg, svg.clientHeight]));
    const paint = (svg, under, lane) => {
      const height = heights.get(svg);
      const path = ([style, ranges]) => `<path class="${style}" d="${this.bars(ranges, width, height)}"/>`;
      const trace = lane ? `<path class="trace" d="${this.trace(lane, width, height)}"/>` : "";
      svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
      svg.innerHTML = under.map(path).join("") + trace + unseen.map(path).join("");
    };
    paint(band, [...dropped, ...kept]);
    lanes.forEach((svg, lane) => paint(svg, kept, this.votes[lane]));
    this.drawTicks(width);
    this.pointAt(this.playhead);
  }

  /** Each range is at least two pixels wide, so that none is too brief to be seen. */
  bars(ranges, width, height) {
    const visible = ranges.filter(([from, to]) => to >= this.from && from <= this.to);
    const bars = visible.map(([from, to]) => {
      const left = clamp(Math.round(this.fractionAt(from) * width), 0, width - 2);
      const right = clamp(Math.round(this.fractionAt(to) * width), left + 2, width);
      return `M${left} 0H${right}V${height}H${left}Z`;
    });
    return bars.join("");
  }

  /** The highest vote under each pixel. A vote of 0 is a hairline; no vote at all is a gap. */
  trace(lane, width, height) {
    const { start, fullVote } = this.scan;
    const columnAt = (x) => (this.timeAt(x / width) - start) / this.columnSeconds;
    let path = `M0 ${height}`;
    let drawn = -1;
    for (let x = 0; x < width; x++) {
      let highest = -1;
      for (let column = Math.floor(columnAt(x)), stop = columnAt(x + 1); column < stop; column++) {
        if (lane[column] <= fullVote && lane[column] > highest) highest = lane[column];
      }
      const rise = highest < 0 ? 0 : 1 + ((height - 1) * highest) / fullVote;
      if (highest !== drawn) path += `H${x}V${(height - rise).toFixed(1)}`;
      drawn = highest;
    }
    return `${path}H${width}V${height}Z`;
  }

  drawTicks(width) {
    const least = (this.length * Timeline.TICK_ROOM_PX) / width;
    const step = this.scan.tickSteps.find((seconds) => seconds >= least) ?? least;
    const last = this.timeAt(1 - (0.75 * Timeline.TICK_ROOM_PX) / width);
    const ticks = [];
    for (let n = Math.ceil(this.from / step); n * step <= last; n++) {
      const tick = document.createElement("span");
      tick.textContent = `${timecode(n * step, step < 1)}\n${timeOfDay(this.scan, n * step)}`.trim();
      tick.style.left = percent(this.fractionAt(n * step));
      // Paper is narrower than the screen that these were spaced for.
      tick.classList.toggle("minor", ticks.length % Math.ceil(width / 500) !== 0);
      ticks.push(tick);
    }
    byId("ticks").classList.toggle("with-clock", this.scan.clock !== null);
    byId("ticks").replaceChildren(...ticks);
  }
}
