/** A recording's three votes, which come as a byte for each of many columns of time. */

import * as backend from "./backend.js";
import { data, remembered } from "./data.js";
import { bytesOf } from "./format.js";

export const TYPES = Object.keys(data.words.types);

export const votesOf = remembered(async (recording) => {
  const { votes, fullVote, thresholds } = await backend.details(recording);
  const lanes = votes.map(bytesOf);
  const columnAt = (seconds) =>
    ((seconds - recording.start) / (recording.end - recording.start)) * lanes[0].length;
  return {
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
});
