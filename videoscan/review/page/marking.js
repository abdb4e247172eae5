/** The page's marks: where they are saved, and what is said about that. */

import { data } from "./data.js";
import { counted, timeIn } from "./format.js";
import { Marks } from "./marks.js";
import { choose, tell, warn } from "./messages.js";
import { about } from "./requests.js";

const DONE = { keep: "Kept", dismiss: "Dismissed", "": "Unmarked" };
const otherTabs = new BroadcastChannel("marks");

export const marks = new Marks({
  async send(card, fields, was) {
    const sent = { key: card.key, trackId: card.trackId, ...fields, was };
    const { relabelled, ...mark } = await about(card.recording).post("mark", sent);
    otherTabs.postMessage({ card, mark, relabelled });
    if (relabelled) showLabel(card, relabelled);
    return mark;
  },

  async reconcile(card, mine, theirs) {
    const when = timeIn(card.recording, card.start);
    const choice = await choose(
      [
        `The note on ${when} was changed elsewhere while you were writing.`,
        `It now reads: ${theirs || "(nothing)"}`,
        `Yours reads: ${mine || "(nothing)"}`,
      ],
      { both: "Keep both", mine: "Keep mine", theirs: "Keep the other" },
    );
    return { both: [theirs, mine].filter(Boolean).join("\n"), mine, theirs }[choice];
  },

  onRefusal: (error) => tell(`That was not saved. ${error.message}`),

  onTrouble(error, count) {
    const text = error && `Not saved yet: ${counted(count, "mark")}. ${error.message}`;
    warn(text, { label: "Try now", run: () => marks.flush() });
  },
});

/** A label is in the scan too, so it changes the card and what the filters find. */
function showLabel({ id }, { attributes, edition }) {
  data.edition = edition;
  dispatchEvent(new CustomEvent("relabelled", { detail: { id, attributes } }));
  dispatchEvent(new Event("outdated"));
}

otherTabs.onmessage = ({ data: { card, mark, relabelled } }) => {
  marks.take(card, mark);
  if (relabelled) showLabel(card, relabelled);
};
addEventListener("beforeunload", (event) => marks.unsaved && event.preventDefault());

const named = (cards) =>
  cards.length === 1 ? timeIn(cards[0].recording, cards[0].start) : counted(cards.length, "card");

/** Changes any fields of these cards' marks, says what was `done`, and offers to undo it. */
export function mark(cards, fields, done) {
  marks.change(cards, fields);
  tell(`${done} ${named(cards)}.`, { label: "Undo", run: undo });
}

/** Takes the verdict away if they all have it. */
export function toggle(cards, verdict) {
  const given = cards.every((card) => marks.of(card).verdict === verdict) ? "" : verdict;
  if (cards.length) mark(cards, { verdict: given }, DONE[given]);
}

export function undo() {
  const cards = marks.undo();
  tell(cards.length ? `Undid the change to ${named(cards)}.` : "There is nothing to undo.");
}

/** For whatever the server makes of the marks. */
export async function requireSaved() {
  await marks.flush();
  if (marks.unsaved) throw new Error("Some marks are not saved yet, and would be left out.");
}
