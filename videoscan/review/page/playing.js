/**
 * The player's state machine. In "playing" and "paused" there is a picture. In every other phase
 * there are `words` that say why not, and perhaps a `way` on, as {label, run}.
 */

const PREPARING = "Preparing the picture…";
export const CLOSED = { phase: "closed", plays: false, words: "", way: null };

const at = (phase, plays, words = "", way = null) => ({ phase, plays, words, way });
const stop =
  (phase) =>
  (_, { words, way }) =>
    at(phase, false, words, way);

// What each event does in each phase. "any" is every phase but "closed".
const TRANSITIONS = {
  open: { closed: (_, { plays }) => at("loading", plays, PREPARING) },
  seek: { any: (state, { plays = state.plays }) => at("loading", plays, PREPARING) },
  arrive: { loading: ({ plays }) => at(plays ? "playing" : "paused", plays) },
  play: { paused: () => at("playing", true), loading: () => at("loading", true, PREPARING) },
  stall: { playing: () => at("stalled", true, PREPARING) },
  resume: { stalled: () => at("playing", true) },
  lose: { any: stop("lost") },
  end: { any: stop("ended") },
  fail: { any: stop("failed") },
  close: { any: () => CLOSED },
};

/** An event that means nothing in this phase, as one that comes late, changes nothing. */
export function after(state, event, details = {}) {
  const { [state.phase]: own, any } = TRANSITIONS[event];
  const transition = own ?? (state.phase !== "closed" && any);
  return transition ? transition(state, details) : state;
}

export const isRunning = ({ phase }) => phase === "playing" || phase === "stalled";
export const hasFrame = (state) => isRunning(state) || ["paused", "ended"].includes(state.phase);

/** Why a recording has no footage at this moment, from when and until when; or nothing. */
export function lossAt(recording, seconds) {
  for (const state of ["unreadable", "unrecorded"]) {
    const span = recording.unseen[state].find(([from, to]) => from <= seconds && seconds < to);
    if (span) return { state, from: span[0], until: span[1] };
  }
}
