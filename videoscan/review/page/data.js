/** What the page was written with, and the recordings and cards that the server sends later. */

import { byId } from "./dom.js";
import { placeOf } from "./format.js";

export const data = JSON.parse(byId("data").textContent);
export const recordings = new Map(); // those met so far, by number

/** Its `zero` is where its first frame lies on the timeline, and `clock` the time of day there. */
export function recordingOf(described) {
  recordings.set(described.number, described);
  return described;
}

export function cardsIn(reply) {
  reply.recordings.forEach(recordingOf);
  return reply.cards.map((row) => {
    const card = Object.fromEntries(reply.fields.map((name, column) => [name, row[column]]));
    card.id = `${card.recording}/${card.key}`;
    card.recording = recordings.get(card.recording);
    card.at = placeOf(card.recording, card.start);
    card.length = card.end - card.start + 1 / card.recording.fps;
    return card;
  });
}
