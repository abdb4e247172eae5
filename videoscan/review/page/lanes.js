/** Drawing along time. `view` has `from` and `length` in seconds, and `width` in pixels. */

import { data } from "./data.js";
import { clamp, make, svg } from "./dom.js";

export function laneElement(name, className = "") {
  const picture = svg("svg", { preserveAspectRatio: "none", "aria-hidden": true });
  return make(
    "div",
    { className: `lane ${className}`, title: name },
    make("span", {}, name),
    picture,
  );
}

function paint(lane, view, paths) {
  lane.lastChild.setAttribute("viewBox", `0 0 ${view.width} 20`);
  lane.lastChild.replaceChildren(
    ...paths.filter(([, d]) => d).map(([name, d]) => svg("path", { class: name, d })),
  );
}

/** Ranges in true proportion, but none narrower than `least` pixels. Those that meet are joined. */
function bars(view, ranges, least, top = 0, bottom = 20) {
  const pixelAt = (seconds) => ((seconds - view.from) / view.length) * view.width;
  const runs = [];
  for (const [from, to] of ranges.sort((a, b) => a[0] - b[0])) {
    if (to < view.from || from > view.from + view.length) continue;
    const left = clamp(pixelAt(from), 0, view.width - least);
    const right = clamp(pixelAt(to), left + least, view.width);
    if (runs.length && left <= runs.at(-1)[1]) runs.at(-1)[1] = Math.max(runs.at(-1)[1], right);
    else runs.push([left, right]);
  }
  return runs
    .map(
      ([left, right]) =>
        `M${left.toFixed(1)} ${top}H${right.toFixed(1)}V${bottom}H${left.toFixed(1)}Z`,
    )
    .join("");
}

/** A file that could not be scanned has no known length, but must still show. */
export function unseenIn(recording, state) {
  const spans = recording.failed && state === "unreadable" ? [[0, 0]] : recording.unseen[state];
  return spans.map(([from, to]) => [recording.zero + from, recording.zero + to]);
}

/** What the filters leave out stays, paler, so that no camera looks quiet because of them. */
export function paintCamera(lane, view, recordings, cards, everything, current) {
  const rangeOf = (card) => [card.at, card.at + card.length];
  const recorded = recordings
    .filter((one) => !one.failed)
    .map((one) => [one.zero + one.start, one.zero + one.end]);
  const unseen = (state, least) => [
    state,
    bars(
      view,
      recordings.flatMap((one) => unseenIn(one, state)),
      least,
    ),
  ];
  const ofKind = (kind) => [
    kind,
    bars(
      view,
      cards.filter((card) => card.kind === kind).map(rangeOf),
      2,
      ...(kind === "activity" ? [4, 16] : [0, 4]),
    ),
  ];
  paint(lane, view, [
    ["recorded", bars(view, recorded, 1)],
    unseen("unrecorded", 0),
    unseen("skimmed", 0),
    ["left-out", bars(view, everything.map(rangeOf), 2, 7, 13)],
    ...Object.keys(data.words.kinds).map(ofKind),
    unseen("unreadable", 4),
    [
      "current",
      bars(view, recordings.includes(current?.recording) ? [rangeOf(current)] : [], 3, 17, 20),
    ],
  ]);
}

/** The highest vote under each pixel. A vote of 0 is a hairline; no vote at all is a gap. */
export function paintVotes(lane, view, recording, votes, type) {
  const timeAt = (x) => view.from + (x / view.width) * view.length - recording.zero;
  let trace = "M0 20";
  for (let x = 0; x < view.width; x++) {
    const vote = votes.highest(type, timeAt(x), timeAt(x + 1));
    trace += `H${x}V${vote === null ? 20 : (19.5 * (1 - vote)).toFixed(1)}`;
  }
  const level = 19.5 * (1 - votes.thresholds[type]);
  paint(lane, view, [
    ["trace", `${trace}H${view.width}V20Z`],
    ["threshold", `M0 ${level}H${view.width}`],
  ]);
}
