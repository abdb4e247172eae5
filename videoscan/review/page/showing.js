/** Which of an answer's cards are shown, in what order, and the words for that. */

import { data, grouped } from "./data.js";
import { counted } from "./format.js";

const VIEWS = {
  all: (card, mark) => !card.faint || mark.verdict === "keep",
  unmarked: (card, mark) => !card.faint && !mark.verdict,
  kept: (_, mark) => mark.verdict === "keep",
  dismissed: (_, mark) => mark.verdict === "dismiss",
  faint: (card) => card.faint,
};

const HEADING = data.attributes.findIndex(({ name }) => name === "heading");

const byTime = (a, b) =>
  (a.recording.clock === null) - (b.recording.clock === null) ||
  (a.recording.clock === null && a.recording.number - b.recording.number) ||
  a.at - b.at;
const ORDERS = {
  time: byTime,
  latest: (a, b) => byTime(b, a),
  score: (a, b) => b.score - a.score || byTime(a, b),
  confidence: (a, b) => b.confidence - a.confidence || byTime(a, b),
};

export const inView = (cards, view, marks) =>
  cards.filter((card) => VIEWS[view](card, marks.of(card)));
export const sorted = (cards, order) => cards.toSorted(ORDERS[order]);

export function narrowed(cards, { kind, shortest = 0, longest = Infinity }) {
  return cards.filter(
    (card) =>
      (!kind || card.kind === kind) &&
      card.length > shortest - 1e-3 &&
      card.length < Number(longest) + 1e-3,
  );
}

export function limitsOf({ kind, shortest, longest }) {
  return [kind, shortest && `at least ${shortest} s`, longest && `at most ${longest} s`];
}

/** With a line, a track's heading lists each way that it crossed. */
function waysAcross(cards) {
  const ways = cards.flatMap((card) => card.attributes[HEADING].split(", "));
  return [...grouped(ways, (way) => way)].map(([way, all]) => `${all.length} ${way}`).join(", ");
}

/** Such as "9 tracks (8 up, 1 down), 1 lighting". */
export function tally(cards, hasLine) {
  const nameOf = (card) =>
    card.kind !== "activity" ? card.kind : card.key.startsWith("segment") ? "event" : "track";
  const crossings = hasLine ? ` (${waysAcross(cards)})` : "";
  const counts = [...grouped(cards, nameOf)].map(([name, { length }]) =>
    ["track", "event"].includes(name) ? counted(length, name) : `${length} ${name}`,
  );
  return cards.length ? counts.join(", ") + crossings : "Nothing";
}
