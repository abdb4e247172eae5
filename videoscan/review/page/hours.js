/** A cell for each hour of the clock: how many cards begin in it, and how much of it was seen. */

import { grouped } from "./data.js";
import { make } from "./dom.js";
import { counted, dateAndTime, duration, percent } from "./format.js";
import { unseenIn } from "./lanes.js";

const HOUR_S = 3600;
const hourOf = (at) => Math.floor(at / HOUR_S);

function coverageByHour(recordings) {
  const hours = new Map();
  const add = ([from, to], sign, isLost = false) => {
    for (let hour = hourOf(from); hour <= hourOf(Math.max(from, to - 0.01)); hour++) {
      const cell = hours.get(hour) ?? hours.set(hour, { seconds: 0 }).get(hour);
      cell.seconds += sign * (Math.min(to, (hour + 1) * HOUR_S) - Math.max(from, hour * HOUR_S));
      cell.isLost ||= isLost;
    }
  };
  for (const one of recordings) {
    add([one.zero + one.start, one.zero + one.end], 1);
    for (const span of unseenIn(one, "unrecorded")) add(span, -1);
    for (const span of unseenIn(one, "unreadable")) add(span, -1, true);
    for (const span of unseenIn(one, "skimmed")) add(span, -1, true);
  }
  return hours;
}

/** `onPick(from, length)` is told of a click. */
export function hoursTable(recordings, cards, onPick) {
  const hours = coverageByHour(recordings);
  const counts = grouped(cards, (card) => hourOf(card.at));
  const cameras = new Set(recordings.map((one) => one.camera)).size;
  const cell = (hour) => {
    const { seconds = 0, isLost } = hours.get(hour) ?? {};
    if (seconds < 0.01 && !isLost) return null;
    const [count, [date, time]] = [counts.get(hour)?.length ?? 0, dateAndTime(hour * HOUR_S)];
    const title = `${date} ${time.slice(0, 5)}, ${counted(count, "track")} in ${duration(seconds)}${isLost ? ", not fully read" : ""}`;
    const className = `${count ? "busy" : ""} ${isLost ? "unseen" : ""}`;
    const button = make(
      "button",
      { title, ariaLabel: title, className, onclick: () => onPick(hour * HOUR_S, HOUR_S) },
      count && String(count),
    );
    button.style.setProperty("--recorded", percent(seconds / HOUR_S / cameras));
    return button;
  };
  const row = (heading, tag, contentOf) =>
    make(
      "tr",
      {},
      make("th", {}, heading),
      ...Array.from({ length: 24 }, (_, hour) => make(tag, {}, contentOf(hour))),
    );
  const days = [...new Set([...hours.keys()].map((hour) => Math.floor(hour / 24)))].sort(
    (a, b) => a - b,
  );
  const rows = days.map((day) =>
    row(dateAndTime(day * 24 * HOUR_S)[0], "td", (hour) => cell(day * 24 + hour)),
  );
  return make(
    "table",
    {},
    row("", "th", (hour) => String(hour).padStart(2, "0")),
    ...rows,
  );
}
