/** Ranges of the timeline, {from, to, dated} in seconds, and the labels along them. */

import { clamp } from "./dom.js";
import { dateAndTime, timecode } from "./format.js";

export const HOUR_S = 3600;
export const DAY_S = 24 * HOUR_S;
const SHORTEST_S = 1;
const TICK_ROOM_PX = 76;
const TICK_STEPS_S = [
  ...[0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30].map((minutes) => 60 * minutes),
  ...[1, 2, 3, 6, 12].map((hours) => HOUR_S * hours),
  ...[1, 2, 4, 7, 14, 30, 60, 180, 365].map((days) => DAY_S * days),
];

export const lengthOf = ({ from, to }) => to - from;
export const timeAt = (range, fraction) => range.from + fraction * lengthOf(range);

/** As [date, time], or as [offset] where there is no time of day. */
export const textsAt = ({ dated }, at, decimals = 0) =>
  dated ? dateAndTime(at, decimals) : [timecode(at, decimals)];

export function rangeInWords(range) {
  const [from, to] = [textsAt(range, range.from), textsAt(range, range.to)];
  return `${from.join(" ")} to ${to.slice(range.dated && from[0] === to[0] ? 1 : 0).join(" ")}`;
}

/** Moved and cut to lie within `bounds`. */
export function fitted(from, length, bounds) {
  const kept = Math.min(Math.max(length, SHORTEST_S), lengthOf(bounds));
  const start = clamp(from, bounds.from, bounds.to - kept);
  return { from: start, to: start + kept, dated: bounds.dated };
}

/** What is at `fraction` of it stays there. */
export function zoomed(range, factor, fraction, bounds) {
  const length = Math.max(lengthOf(range) * factor, SHORTEST_S);
  return fitted(timeAt(range, fraction) - fraction * length, length, bounds);
}

/** Each is {fraction, text}. There are always two, if need be at the ends. */
export function ticksOf(range, widthPx) {
  const length = lengthOf(range);
  const least = (length * TICK_ROOM_PX) / widthPx;
  const step = TICK_STEPS_S.find((seconds) => seconds >= least) ?? least;
  const labelled = (at) => {
    const texts = textsAt(range, at, step < 1 ? 1 : 0);
    const isMidnight = range.dated && step >= 60 && at % DAY_S === 0;
    const time = range.dated && step >= 60 ? texts[1].slice(0, 5) : texts.at(-1);
    const text = isMidnight || (range.dated && step >= DAY_S) ? texts[0] : time;
    return { fraction: (at - range.from) / length, text };
  };
  const ticks = [];
  const last = timeAt(range, 1 - (0.8 * TICK_ROOM_PX) / widthPx);
  for (let n = Math.ceil(range.from / step); n * step <= last; n++) ticks.push(labelled(n * step));
  return ticks.length > 1 ? ticks : [labelled(range.from), labelled(range.to)];
}
