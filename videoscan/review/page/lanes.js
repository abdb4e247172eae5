/**
 * Draws a camera's lane. The server sends it as layers, each with a number for every column of
 * some range: a count of tracks, or the percentage of the column that is in some state.
 */

import { lengthOf } from "./axis.js";
import { clamp, make, svg } from "./dom.js";

const HEIGHT = 20;
const FEW = 3; // up to so many tracks in a column, their number is not drawn

const whole = () => [0, HEIGHT];
const byShare = (percent) => [0, Math.max((HEIGHT * percent) / 100, 4)];
const atTop = () => [0, 4];
function byCount(count, most) {
  const half = most <= FEW ? 6 : 1.5 + 6.5 * Math.sqrt(count / most);
  return [HEIGHT / 2 - half, HEIGHT / 2 + half];
}

// From back to front: the layer's name, its legend, a column's top and bottom, and the least width.
export const LAYERS = [
  { name: "recorded", legend: "recorded", extent: whole, leastPx: 1 },
  { name: "unrecorded", legend: "not recorded", extent: byShare, leastPx: 1 },
  { name: "unscanned", legend: "not scanned", extent: byShare, leastPx: 2 },
  { name: "skimmed", legend: "skimmed", extent: byShare, leastPx: 1 },
  { name: "gone", legend: "footage gone", extent: () => [16, HEIGHT], leastPx: 2 },
  { name: "activity", legend: "tracks", extent: byCount, leastPx: 2 },
  { name: "unusual", legend: "unusual", extent: () => [0, 6], leastPx: 3 },
  { name: "lighting", legend: "lighting", extent: atTop, leastPx: 2 },
  { name: "camera", legend: "camera", extent: atTop, leastPx: 2 },
  { name: "unreadable", legend: "unreadable", extent: whole, leastPx: 5 },
];

export function laneElement(name, className = "") {
  const picture = svg("svg", { preserveAspectRatio: "none", "aria-hidden": true });
  const label = make("span", { className: "name", title: name }, make("bdi", {}, name));
  return make("div", { className: `lane ${className}` }, label, picture);
}

function paint(lane, width, paths) {
  lane.lastChild.setAttribute("viewBox", `0 0 ${width} ${HEIGHT}`);
  const drawn = paths.filter(([, d]) => d);
  lane.lastChild.replaceChildren(...drawn.map(([name, d]) => svg("path", { class: name, d })));
}

/** Neighbouring columns that look alike, as {first, stop, top, bottom}. */
export function runsOf(values, extentOf) {
  const runs = [];
  values.forEach((value, column) => {
    if (!value) return;
    const [top, bottom] = extentOf(value).map((y) => Math.round(2 * y) / 2);
    const last = runs.at(-1);
    if (last?.stop === column && last.top === top && last.bottom === bottom) last.stop++;
    else runs.push({ first: column, stop: column + 1, top, bottom });
  });
  return runs;
}

/** `view` is a range, with its `width` in pixels. */
function bar(view, from, to, leastPx, top, bottom) {
  if (to <= view.from || from >= view.to) return "";
  const pixelAt = (seconds) => ((seconds - view.from) / lengthOf(view)) * view.width;
  const left = clamp(pixelAt(from), 0, view.width - leastPx);
  const right = clamp(pixelAt(to), left + leastPx, view.width);
  return `M${left.toFixed(1)} ${top}H${right.toFixed(1)}V${bottom}H${left.toFixed(1)}Z`;
}

/** `sent` is the server's reply. The `cards` that match a filter are drawn over all the tracks. */
export function paintCamera(lane, view, sent, cards, current) {
  const layers = sent.lanes.find(({ camera }) => camera === lane.camera)?.layers ?? {};
  const timeOf = (column) => sent.range.from + (column / sent.columns) * lengthOf(sent.range);
  const paths = LAYERS.map(({ name, extent, leastPx }) => {
    const runs = runsOf(layers[name] ?? [], (value) => extent(value, sent.most));
    const bars = runs.map(({ first, stop, top, bottom }) =>
      bar(view, timeOf(first), timeOf(stop), leastPx, top, bottom),
    );
    return [name, bars.join("")];
  });
  const barsOf = (some, ...shape) => {
    const isOwn = ({ recording }) =>
      recording.camera === lane.camera && (recording.clock !== null) === view.dated;
    const bars = some.filter(isOwn).map(({ at, length }) => bar(view, at, at + length, ...shape));
    return [...new Set(bars)].join("");
  };
  paths.push(["matched", barsOf(cards, 2, 4, 16)]);
  paths.push(["current", barsOf(current ? [current] : [], 3, 17, HEIGHT)]);
  paint(lane, view.width, paths);
}

/** The highest vote under each pixel. A vote of 0 is a hairline; no vote at all is a gap. */
export function paintVotes(lane, view, votes, type) {
  const timeAt = (x) => view.from + (x / view.width) * lengthOf(view) - votes.recording.zero;
  const levelOf = (vote) => ((HEIGHT - 0.5) * (1 - vote)).toFixed(1);
  let trace = `M0 ${HEIGHT}`;
  for (let x = 0; x < view.width; x++) {
    const vote = votes.highest(type, timeAt(x), timeAt(x + 1));
    trace += `H${x}V${vote === null ? HEIGHT : levelOf(vote)}`;
  }
  paint(lane, view.width, [
    ["trace", `${trace}H${view.width}V${HEIGHT}Z`],
    ["threshold", `M0 ${levelOf(votes.thresholds[type])}H${view.width}`],
  ]);
}
