/** Where the page gets things when `videoscan review` serves it. on_disk.js has the same names. */

import { cardsIn, data, remembered } from "./data.js";
import { address, credentials, get, post } from "./requests.js";
import { Stream } from "./stream.js";

credentials.edition = data.edition;
let saving = Promise.resolve();

export const served = {
  async ask(filters) {
    await saving;
    const answer = await post("ask", { filters });
    return { ...answer, cards: cardsIn(answer) };
  },

  /** In turn, so that of two quick changes the later wins. */
  mark(card, opinion) {
    const saved = saving.then(() =>
      post(`${card.recording.number}/mark`, { key: card.key, ...opinion }),
    );
    saving = saved.catch(() => {});
    return saved;
  },

  marksSaved: () => saving,
  picture: (recording, name) => address(`${recording.number}/pictures/${name}`),
  hasPicture: () => true,
  details: remembered((recording) => get(`${recording.number}/details`)),
  places: (recording) => get(`${recording.number}/places`),
  footage: async (recording, video, onFailure) => new Stream(recording, video, onFailure),
};
