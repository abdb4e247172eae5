/** What the page was written with. */

import { byId } from "./dom.js";

export const data = JSON.parse(byId("data").textContent);
export const { recordings } = data;
export const scanned = recordings.filter((recording) => !recording.failed);

export function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    (groups.get(key) ?? groups.set(key, []).get(key)).push(item);
  }
  return groups;
}

// A recording's `zero` is where its first frame lies on a timeline. Without a clock, a camera's
// files stand end to end.
const reached = new Map();
recordings.forEach((recording, number) => {
  Object.assign(recording, { number, zero: recording.clock ?? reached.get(recording.camera) ?? 0 });
  if (recording.clock === null) reached.set(recording.camera, recording.zero + recording.end);
});

export function cardsIn({ fields, cards }) {
  return cards.map((row) => {
    const card = {};
    fields.forEach((name, column) => (card[name] = row[column]));
    card.id = `${card.recording}/${card.key}`;
    card.recording = recordings[card.recording];
    card.at = card.recording.zero + card.start;
    card.length = card.end - card.start + 1 / card.recording.fps;
    return card;
  });
}

/** Why there is no footage at this moment, and until when; or nothing. */
export function lossAt(recording, seconds) {
  for (const state of ["unreadable", "unrecorded"]) {
    const span = recording.unseen[state].find(([from, to]) => from <= seconds && seconds < to);
    if (span) return { state, until: span[1] };
  }
}

/** One call for each recording, unless that fails. */
export function remembered(fetchFor) {
  const known = new Map();
  return (recording) => {
    if (!known.has(recording)) {
      known.set(recording, fetchFor(recording));
      known.get(recording).catch(() => known.delete(recording));
    }
    return known.get(recording);
  };
}
