/** What the page asks of `videoscan review` about the results. */

import { cardsIn, data, remembered } from "./data.js";
import { address, credentials, get, post } from "./requests.js";

credentials.edition = data.edition;
let saving = Promise.resolve();

export async function ask(filters) {
  await saving;
  const answer = await post("ask", { filters });
  return { ...answer, cards: cardsIn(answer) };
}

/** In turn, so that of two quick changes the later wins. */
export function mark(card, opinion) {
  const saved = saving.then(() =>
    post(`${card.recording.number}/mark`, { key: card.key, ...opinion }),
  );
  saving = saved.catch(() => {});
  return saved;
}

export const marksSaved = () => saving;
export const picture = (recording, name) => address(`${recording.number}/pictures/${name}`);
export const details = remembered((recording) => get(`${recording.number}/details`));
export const places = (recording) => get(`${recording.number}/places`);
