/** A recording's three votes, which come as a byte for each of many columns of time. */

import { data } from "./data.js";
import { make } from "./dom.js";
import { bytesOf, capitalised, percent } from "./format.js";
import { about } from "./requests.js";

export const TYPES = Object.keys(data.words.types);
const known = new WeakMap(); // by recording

export function votesOf(recording) {
  if (!known.has(recording)) {
    known.set(recording, fetchVotes(recording));
    known.get(recording).catch(() => known.delete(recording));
  }
  return known.get(recording);
}

async function fetchVotes(recording) {
  const { votes, fullVote, thresholds } = await about(recording).get("details");
  const lanes = votes.map(bytesOf);
  const columnAt = (seconds) =>
    ((seconds - recording.start) / (recording.end - recording.start)) * lanes[0].length;
  return {
    recording,
    thresholds,

    /** From 0 to 1, or null where no frame was analysed. */
    highest(type, from, to = from) {
      const [lane, first] = [lanes[type], Math.floor(columnAt(from) + 1e-3)];
      const stop = Math.min(Math.max(columnAt(to), first + 1), lane.length);
      let most = -1;
      for (let column = Math.max(first, 0); column < stop; column++) {
        if (lane[column] <= fullVote) most = Math.max(most, lane[column]);
      }
      return most < 0 ? null : most / fullVote;
    },
  };
}

/** Bars for the frame that the player shows. */
export async function showVotes(element, player) {
  const hint = (words) => make("p", { className: "hint" }, capitalised(words));
  const votes = await votesOf(player.recording).catch((error) => {
    element.replaceChildren(hint(error.message));
  });
  if (votes?.recording !== player.recording) return;
  const values = TYPES.map((_, type) => votes.highest(type, player.time));
  if (values.includes(null)) return element.replaceChildren(hint("this moment was not analysed."));
  const bars = TYPES.map((name, type) => {
    const bar = make("span", { className: "bar" });
    bar.style.setProperty("--share", percent(values[type]));
    return make(
      "p",
      { className: `vote ${name}` },
      capitalised(name),
      bar,
      values[type].toFixed(2),
    );
  });
  const reached = TYPES.filter((_, type) => values[type] >= votes.thresholds[type]);
  const reasons = reached.map((name) => data.words.types[name]).join("; ");
  element.replaceChildren(...bars, hint(`${reasons || "no vote reaches its threshold"}.`));
}
