/** Which card comes next from where the viewer is, and what a click on the timeline opens. */

import { Listing } from "./listing.js";
import { momentsAt } from "./other_cameras.js";

const FAR_S = 1e10;
const NEAR_S = 3; // of a card, within which the viewer is still on it

export const isNear = (card, { at, recording }) =>
  card.recording.camera === recording.camera &&
  card.at - NEAR_S < at &&
  at < card.at + card.length + NEAR_S;

/** The next in the listing; but from any other moment, the next in time. With -1, the one before. */
export async function cardBeside(listing, card, player, way) {
  const isOnCard = card && isNear(card, player);
  if (isOnCard && listing.has(card)) {
    const place = listing.cards.findIndex(({ id }) => id === card.id) + way;
    if (place >= listing.cards.length) await listing.find((_, number) => number === place);
    return listing.cards[place];
  }
  const [at, dated] = [isOnCard ? card.at : player.at, player.recording.clock !== null];
  const { from, to } = listing.question.range ?? { from: -FAR_S, to: FAR_S };
  const range = way > 0 ? { from: at, to, dated } : { from, to: at + 1e-3, dated };
  if (range.from >= range.to) return undefined;
  const isBeyond = (other) =>
    way *
      (other.at - at || (isOnCard ? other.id.localeCompare(card.id, "en", { numeric: true }) : 1)) >
    0;
  const order = way > 0 ? "time" : "latest";
  return new Listing({ ...listing.question, range, order }).find(isBeyond);
}

/** {recording, card, seconds} for the middle of a little range, or the `words` on why not. */
export async function pickedIn(question, camera, range) {
  const [at, reach] = [(range.from + range.to) / 2, (range.to - range.from) / 2];
  const filters = { ...question.filters, camera };
  const nearby = new Listing({ ...question, filters, range, order: "time" });
  const [[moment]] = await Promise.all([
    momentsAt({ at, dated: range.dated, camera }),
    nearby.more().catch(() => {}), // the moment can be played even if the question is refused
  ]);
  const distance = (card) => Math.max(card.at - at, at - card.at - card.length, 0);
  const [card] = nearby.cards.toSorted((a, b) => distance(a) - distance(b));
  const isLost = moment.state && moment.state !== "gone";
  if (!card || (isLost && reach < NEAR_S)) return moment;
  const isBrief = card.length < 2 * reach || !moment.recording;
  return isBrief ? { recording: card.recording, card } : { ...moment, card };
}
