/** How one track, or one segment that has none, looks. */

import * as backend from "./backend.js";
import { data, scanned } from "./data.js";
import { make } from "./dom.js";
import { capitalised, dateIn, duration, timeIn, timecode } from "./format.js";

const VERDICTS = { keep: ["Keep", "✓"], dismiss: ["Dismiss", "✕"] };
const dates = new Set(
  scanned.flatMap((one) => [dateIn(one, one.start), dateIn(one, one.end)]).filter(Boolean),
);

const whyFaint = (card) => (card.confidence === null ? "marked earlier" : "faint");

/** The attributes that a track has a value for, in words and as they stand on its card. */
function attributesOf(card) {
  return card.attributes.flatMap((value, place) => {
    const { label, unit, onCard, symbols } = data.attributes[place];
    const words = `${value} ${unit}`.trim();
    const signs = words.split(", ").map((word) => symbols[word]);
    const brief = signs.every(Boolean) ? signs.join("") : words;
    return value === "" ? [] : [{ label, words, brief: onCard && brief }];
  });
}

export function factsOf(card, more = {}) {
  const { recording } = card;
  const facts = {
    What: card.kind === "activity" ? card.faint && whyFaint(card) : data.words.kinds[card.kind],
    When:
      recording.clock !== null &&
      `${dateIn(recording, card.start)} ${timeIn(recording, card.start, 1)}`,
    Length: duration(card.length),
    ...Object.fromEntries(attributesOf(card).map(({ label, words }) => [label, words])),
    Confidence: card.confidence?.toFixed(2),
    ID: card.trackId,
    File: recording.label,
    Offset: `${timecode(card.start, 1)} to ${timecode(card.end, 1)}`,
    Frames: card.frames?.join(" to "),
    Listed: [
      card.track && `track ${card.track}`,
      card.segment && `segment ${card.segment}, score ${card.score}`,
    ]
      .filter(Boolean)
      .join(", "),
    ...more,
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  return known.map(([name, value]) => make("tr", {}, make("th", {}, name), make("td", {}, value)));
}

export function cardElement(card) {
  const { recording } = card;
  const onerror = () =>
    Object.assign(strip, { className: "strip missing", title: "No picture: open it to see why" });
  const src = backend.picture(recording, `${card.key}.strip.jpg`);
  const picture = make("img", { loading: "lazy", alt: "", onerror, src });
  const strip = make("span", { className: "strip" }, picture);
  const when = [
    dates.size > 1 && dateIn(recording, card.start).slice(5),
    timeIn(recording, card.start),
  ]
    .filter(Boolean)
    .join(" ");
  const attributes = attributesOf(card).map(({ brief }) => brief);
  const what =
    card.kind === "activity"
      ? [card.faint && whyFaint(card), duration(card.length), ...attributes]
      : [duration(card.length)];
  const open = make(
    "button",
    { className: "open", tabIndex: -1 },
    strip,
    make(
      "span",
      { className: "line" },
      make("strong", {}, when),
      make("span", { className: "muted" }, recording.camera),
    ),
    make(
      "span",
      { className: "line hint" },
      card.kind !== "activity" &&
        make("span", { className: `swatch ${card.kind}` }, capitalised(card.kind)),
      make("span", {}, what.filter(Boolean).join(" · ")),
      make("em", { className: "note" }),
    ),
  );
  const buttons = Object.entries(VERDICTS).map(([value, [title, sign]]) =>
    make("button", { className: value, value, title, ariaLabel: title, tabIndex: -1 }, sign),
  );
  return make(
    "li",
    { className: "card", card },
    open,
    make("span", { className: "verdicts" }, ...buttons),
  );
}

export function showMark(element, { verdict, note }) {
  element.dataset.verdict = verdict;
  element.querySelector(".note").textContent = note;
  for (const button of element.querySelectorAll(".verdicts button"))
    button.ariaPressed = button.value === verdict;
}

/** Paper also gets the whole frame and the facts. */
export function printedParts(card, { verdict, note }) {
  const picture = make("img", { alt: "", src: backend.picture(card.recording, `${card.key}.jpg`) });
  const parts = [picture, make("table", {}, ...factsOf(card, { Marked: verdict, Note: note }))];
  for (const part of parts) part.className = "print-only";
  return parts;
}
