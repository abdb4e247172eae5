/** Joins the parts: a question gives an answer, of which some cards are shown. */

import * as backend from "./backend.js";
import { grouped, recordings, scanned } from "./data.js";
import { bindKeys, byId, make, say } from "./dom.js";
import { counted } from "./format.js";
import { Grid } from "./grid.js";
import { downloadTable, offerPack, offerPrinting } from "./handing_over.js";
import { hoursTable } from "./hours.js";
import { Marks } from "./marks.js";
import { Question } from "./question.js";
import { inView, limitsOf, narrowed, sorted, tally } from "./showing.js";
import { Synopsis } from "./synopsis.js";
import { Timeline } from "./timeline.js";
import { Viewer } from "./viewer.js";

const { view, order } = byId("showing").elements;
let answer = { cards: [], warnings: [] };
let asked = { filters: null, flags: "" }; // what that is the answer to
let inRange = []; // its cards, in whichever view
const believed = new Map(); // every card so far that was not faint, by its id
let turn = 0;

const marks = new Marks((card) => {
  grid.showMark(card);
  viewer.showMark();
  count();
});
const question = new Question(ask);
const grid = new Grid(marks, open, (card) => {
  question.follow(card);
  for (const timeline of timelines) timeline.setCurrent(card);
});
const timelines = [...grouped(recordings, (one) => one.clock === null).values()].map(
  (own) => new Timeline(own, show, pick),
);
const clocked = timelines.find((timeline) => timeline.hasClock);

const withCard = (act) => () => {
  const card = viewer.isOpen ? viewer.card : grid.current;
  if (card) act(card);
};
const keys = {
  n: () => go(1),
  j: () => go(1),
  p: () => go(-1),
  k: () => go(-1),
  s: withCard((card) => marks.toggle(card, "keep")),
  d: withCard((card) => marks.toggle(card, "dismiss")),
  t: withCard(typeNote),
  "?": () => byId("keys").showModal(),
};
const isBoxed = (recording, key) => believed.has(`${recording.number}/${key}`);
const viewer = new Viewer(marks, keys, isBoxed, (card) => {
  if (grid.cards.includes(card) && !byId("synopsis").open) grid.select(card);
});

async function ask() {
  const [own, { filters, flags }] = [++turn, question];
  byId("found").ariaBusy = true;
  try {
    if (JSON.stringify(filters) !== JSON.stringify(asked.filters)) {
      const takeMarks = marks.expectAnswer();
      const fresh = await backend.ask(filters);
      if (own !== turn) return;
      [answer, asked] = [fresh, { filters, flags }];
      takeMarks(fresh.marks);
    }
    for (const card of answer.cards)
      if (!card.faint && !believed.has(card.id)) believed.set(card.id, card);
    question.refuse(null);
    show();
  } catch (error) {
    if (own === turn) question.refuse(error.message);
  }
  if (own === turn) byId("found").ariaBusy = false;
}

function isInRange(recording, from, to) {
  return (
    timelines.every((one) => !one.isZoomed) ||
    timelines.some((one) => one.isZoomed && one.shows(recording, from, to))
  );
}

function show() {
  const cards = narrowed(answer.cards, question.values);
  const viewed = inView(cards, view.value, marks);
  inRange = cards.filter((card) => isInRange(card.recording, card.at, card.at + card.length));
  grid.show(sorted(inView(inRange, view.value, marks), order.value));
  const tracks = [...believed.values()].filter((card) => card.kind === "activity");
  for (const timeline of timelines) timeline.setCards(viewed, tracks);
  showHours(viewed);
  byId("recordings")
    ?.querySelectorAll("tbody tr")
    .forEach((row, number) => {
      const { zero, start, end } = recordings[number];
      row.hidden = !isInRange(recordings[number], zero + start, zero + end);
    });
  count();
  describe();
}

function count() {
  for (const input of view)
    input.nextSibling.lastChild.textContent = inView(
      inRange,
      input.value,
      marks,
    ).length.toLocaleString("en");
  byId("download").disabled = !inView(answer.cards, "kept", marks).some((card) => card.segment);
}

function describe() {
  const ranges = timelines.filter((one) => one.isZoomed).map((one) => one.describeRange());
  const viewName =
    view.value !== "all" &&
    byId("views").querySelector(":checked + span").firstChild.data.trim().toLowerCase();
  const limits = [viewName, asked.flags, ...limitsOf(question.values), ...ranges].filter(Boolean);
  byId("shown").textContent =
    `${tally(grid.cards, asked.filters?.crossing)}${limits.length ? `: ${limits.join(", ")}` : ""}.`;
  byId("coverage").textContent = answer.coverage;
  byId("reset").hidden = !limits.length;
  const warnings = [...answer.warnings, ...(asked.flags ? answer.unsearched.slice(0, 3) : [])];
  byId("warnings").replaceChildren(
    ...warnings.map((text) => make("p", { className: "notice" }, text)),
  );
  const missedSome =
    scanned.length < recordings.length ||
    answer.unsearched?.length ||
    scanned.some(({ unseen }) => unseen.unreadable.length || unseen.skimmed.length);
  const where = missedSome ? "the part of this footage that was analysed" : "this footage";
  const faint = view.value === "faint" ? 0 : inView(inRange, "faint", marks).length;
  const hint = faint ? ` Faint has ${counted(faint, "track")} to check.` : "";
  say(
    byId("empty"),
    !grid.cards.length && `Nothing ${limits.length ? "matches" : "was found"} in ${where}.${hint}`,
  );
}

function showHours(cards) {
  const hours = byId("hours");
  hours.hidden = !clocked || (recordings.length === 1 && clocked.end - clocked.start < 3600);
  if (!hours.open) return;
  const { camera } = question.values;
  const own = clocked.recordings.filter((one) => !camera || one.camera === camera);
  const tracks = cards.filter((card) => card.kind === "activity" && card.recording.clock !== null);
  const focused = hours.querySelector("button:focus")?.title;
  hours.lastChild.replaceChildren(
    hoursTable(own, tracks, (from, length) => clocked.show(from, length)),
  );
  [...hours.querySelectorAll("button")].find((button) => button.title === focused)?.focus();
}

function open(card, seconds) {
  viewer.open(card.recording, card, seconds);
}

function go(places) {
  const before = grid.current;
  grid.move(places);
  if (viewer.isOpen && grid.current && (grid.current !== before || !viewer.card))
    open(grid.current);
}

function typeNote(card) {
  if (!viewer.isOpen) open(card);
  viewer.typeNote();
}

/** Plays a moment of the timeline, as part of a card if one is within `slack` seconds. */
function pick(recording, seconds, slack) {
  const distance = (card) => Math.max(card.start - seconds, seconds - card.end, 0);
  const [nearest] = grid.cards
    .filter((card) => card.recording === recording)
    .sort((a, b) => distance(a) - distance(b));
  const card = nearest && distance(nearest) <= slack ? nearest : null;
  if (card) grid.select(card);
  viewer.open(recording, card, card && card.length < 2 * slack ? undefined : seconds);
}

byId("showing").addEventListener("change", show);
byId("hours").addEventListener("toggle", show);
byId("reset").onclick = () => {
  view.value = "all";
  question.clear();
  for (const timeline of timelines) timeline.showAll();
};
byId("open-keys").onclick = keys["?"];
byId("download").onclick = () => downloadTable(sorted(inView(answer.cards, "kept", marks), "time"));
const outsideDialogs = Object.entries(keys).map(([key, act]) => [
  key,
  () => document.querySelector("dialog[open]") || act(),
]);
bindKeys(document.documentElement, Object.fromEntries(outsideDialogs), null);
offerPrinting(grid);
offerPack();
const selection = () => ({
  filters: asked.filters,
  cards: grid.cards.filter(
    (card) => view.value === "dismissed" || marks.of(card).verdict !== "dismiss",
  ),
});
new Synopsis(selection, open);
ask();
