/**
 * What else can be done with the card in the viewer. Each entry takes the card, and gives an
 * element, or nothing if it does not apply. They are made anew whenever the card's mark changes.
 */

import { button } from "./dom.js";
import { complain, tell } from "./messages.js";

function copyId({ trackId }) {
  const copy = () => navigator.clipboard.writeText(trackId).then(() => tell("Copied."), complain);
  return trackId && button("Copy ID", copy);
}

export const CARD_ACTIONS = [copyId];
