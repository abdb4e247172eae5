/** Long work on the server, and how far it has come. It goes on through a reload. */

import { make, sleep } from "./dom.js";
import { capitalised } from "./format.js";
import { get, post } from "./requests.js";

const POLL_MS = 250;
const BUSY = 423;
const isDone = (state) => "result" in state || "error" in state;

/** Shows the state that `read` gives in `element` until it `isOver`, and returns that last one. */
export async function watch(read, element, isOver) {
  const stage = make("p", { role: "status" });
  const bar = make("progress");
  const notes = make("p", { className: "hint" });
  element.replaceChildren(stage, bar, notes);
  for (;;) {
    const state = await read();
    notes.textContent = state.notes.join(" ");
    if (isOver(state)) {
      element.replaceChildren(...(state.notes.length ? [notes] : []));
      return state;
    }
    const share = state.share === null ? "" : `: ${Math.floor(100 * state.share)}%`;
    stage.textContent = state.stage + share;
    if (state.share === null) bar.removeAttribute("value");
    else bar.value = state.share;
    await sleep(POLL_MS);
  }
}

export function showFailure(element, message) {
  const notice = make("p", { className: "notice grave", role: "alert" }, capitalised(message));
  element.replaceChildren(notice);
}

/** The result of the latest job of this kind; or null, if it failed or there has been none. */
export async function resumeJob(kind, element) {
  try {
    const isOver = (state) => !state.kind || isDone(state);
    const { result = null, error } = await watch(() => get("job", { kind }), element, isOver);
    if (error) throw new Error(error);
    return result;
  } catch (error) {
    showFailure(element, error.message);
    return null;
  }
}

/** Waits its turn. Gives the result, or null once `element` says why there is none. */
export async function runJob(kind, values, element, isWanted = () => true) {
  while (isWanted()) {
    try {
      await post(kind, values);
      return await resumeJob(kind, element);
    } catch (error) {
      if (error.status !== BUSY) return showFailure(element, error.message) ?? null;
      element.replaceChildren(make("p", { role: "status" }, error.message), make("progress"));
      await sleep(2 * POLL_MS);
    }
  }
  return null;
}
