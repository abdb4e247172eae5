/** How one track, or one segment that has none, looks. */

import { data } from "./data.js";
import { make } from "./dom.js";
import { capitalised, dateIn, duration, timeIn, timecode } from "./format.js";
import { about } from "./requests.js";

const VERDICTS = { keep: ["Keep", "✓"], dismiss: ["Dismiss", "✕"] };
const MARKED = { keep: "kept", dismiss: "dismissed" };

const LETTERS_BESIDE_A_TIME = 10;
const NAMES_NEED_A_LINE =
  data.cameras.length > 1 &&
  (data.showsDates || data.cameras.some(({ length }) => length > LETTERS_BESIDE_A_TIME));

const whyFaint = (card) => (card.confidence === null ? "marked earlier" : "faint");
const pictureOf = (card, ending) => about(card.recording).address(`pictures/${card.key}${ending}`);

/** The attributes that a track has a value for, in words and as they stand on its card. */
function attributesOf(card) {
  return card.attributes.flatMap((value, place) => {
    const { label, unit, onCard, leads, symbols } = data.attributes[place];
    const words = `${value} ${unit}`.trim();
    const signs = words.split(", ").map((word) => symbols[word]);
    const brief = signs.every(Boolean) ? signs.join("") : words;
    return value === "" ? [] : [{ label, words, leads, brief: onCard && brief }];
  });
}

export function factsOf(card, more = {}) {
  const { recording } = card;
  const listed = [
    card.track && `track ${card.track}`,
    card.segment && `segment ${card.segment}, score ${card.score}`,
  ];
  const facts = {
    What: card.kind === "activity" ? card.faint && whyFaint(card) : data.words.kinds[card.kind],
    When:
      recording.clock !== null &&
      `${dateIn(recording, card.start)} ${timeIn(recording, card.start, 1)}`,
    Length: duration(card.length),
    ...Object.fromEntries(attributesOf(card).map(({ label, words }) => [label, words])),
    Confidence: card.confidence?.toFixed(2),
    ID: card.trackId,
    File: recording.label + (recording.gone ? " (gone)" : ""),
    Offset: `${timecode(card.start, 1)} to ${timecode(card.end, 1)}`,
    Frames: card.frames?.join(" to "),
    Listed: listed.filter(Boolean).join(", "),
    ...more,
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  return known.map(([name, value]) => make("tr", {}, make("th", {}, name), make("td", {}, value)));
}

/** Without its footage, a card may still have a stored picture of the whole frame. */
function stripOf(card) {
  const title = card.recording.gone ? "No picture was stored" : "No picture: open it to see why";
  const onerror = () => {
    if (strip.matches(".still")) return Object.assign(strip, { className: "strip missing", title });
    strip.classList.add("still");
    picture.src = pictureOf(card, ".jpg");
  };
  const src = pictureOf(card, ".strip.jpg");
  const picture = make("img", { loading: "lazy", alt: "", onerror, src });
  const strip = make("span", { className: "strip" }, picture);
  return strip;
}

export function cardElement(card) {
  const { recording } = card;
  const day = data.showsDates && dateIn(recording, card.start).slice(data.showsYears ? 0 : 5);
  const when = [day, timeIn(recording, card.start)].filter(Boolean).join(" ");
  const isActivity = card.kind === "activity";
  const attributes = attributesOf(card).sort((one, other) => other.leads - one.leads);
  const what = [
    isActivity && card.faint && whyFaint(card),
    card.likeness !== null && `${Math.round(100 * card.likeness)}% alike`,
    duration(card.length),
    card.nameless && "no label",
    ...attributes.map(({ brief }) => brief),
  ];
  const camera = make("span", { className: "muted name" }, make("bdi", {}, recording.camera));
  const open = make(
    "button",
    { className: "open", tabIndex: -1 },
    stripOf(card),
    recording.gone && make("span", { className: "badge" }, "Footage gone"),
    make(
      "span",
      { className: "line" },
      make("strong", {}, when),
      data.cameras.length > 1 && !NAMES_NEED_A_LINE && camera,
    ),
    NAMES_NEED_A_LINE && make("span", { className: "line hint own" }, camera),
    make(
      "span",
      { className: "line hint" },
      !isActivity && make("span", { className: `swatch ${card.kind}` }, capitalised(card.kind)),
      make("span", {}, what.filter(Boolean).join(" · ")),
      make("em", { className: "note" }),
    ),
  );
  const tick = make("input", { type: "checkbox", ariaLabel: `Select ${when}`, tabIndex: -1 });
  const buttons = Object.entries(VERDICTS).map(([value, [title, sign]]) =>
    make("button", { className: value, value, title, ariaLabel: title, tabIndex: -1 }, sign),
  );
  const tools = make("span", { className: "verdicts" }, make("label", {}, tick), ...buttons);
  return make("li", { className: "card", card }, open, tools);
}

export function showMark(element, { verdict, note }) {
  element.dataset.verdict = verdict;
  element.querySelector(".note").textContent = note;
  for (const button of element.querySelectorAll(".verdicts button"))
    button.ariaPressed = button.value === verdict;
}

/** Paper also gets the whole frame, the facts and all of the note. */
export function printedParts(card, { verdict, note }) {
  const onerror = ({ target }) => (target.style.visibility = "hidden");
  const parts = [
    make("img", { alt: "", onerror, src: pictureOf(card, ".jpg") }),
    make("table", {}, ...factsOf(card, { Marked: MARKED[verdict] })),
    make("p", { hidden: !note }, make("b", {}, "Note: "), note),
  ];
  for (const part of parts) part.className = "print-only";
  return parts;
}
