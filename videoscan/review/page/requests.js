/** Talking to `videoscan review`, and showing how far its long work has come. */

import { make } from "./dom.js";
import { capitalised } from "./format.js";

export const credentials = { key: new URLSearchParams(location.search).get("key") };
export const address = (path, more) =>
  `/${path}?${new URLSearchParams({ ...credentials, ...more })}`;

export async function request(path, options, more) {
  const response = await fetch(address(path, more), options).catch((error) => {
    if (error.name === "AbortError") throw error;
    throw new Error("videoscan review has stopped. Its terminal says why.");
  });
  if (!response.ok) throw new Error(capitalised(await response.text()));
  return response;
}

export const get = async (path) => (await request(path)).json();

export async function post(path, values, options) {
  const headers = { "Content-Type": "application/json" };
  return (
    await request(path, { method: "POST", headers, body: JSON.stringify(values), ...options })
  ).json();
}

/** Shows the state at `path` in `element` until it `isOver`, and returns that last state. */
export async function watch(path, element, isOver) {
  const [stage, bar, notes] = [
    make("p", { role: "status" }),
    make("progress"),
    make("p", { className: "hint" }),
  ];
  element.replaceChildren(stage, bar, notes);
  for (;;) {
    const state = await get(path);
    notes.textContent = state.notes.join(" ");
    if (isOver(state)) {
      element.replaceChildren(...(state.notes.length ? [notes] : []));
      return state;
    }
    stage.textContent =
      state.share === null ? state.stage : `${state.stage}: ${Math.floor(100 * state.share)}%`;
    if (state.share === null) bar.removeAttribute("value");
    else bar.value = state.share;
    await new Promise((resolve) => setTimeout(resolve, 250));
  }
}

export function showFailure(element, message) {
  element.replaceChildren(
    make("p", { className: "notice grave", role: "alert" }, capitalised(message)),
  );
}

/** The job's result, or null once `element` says why there is none. */
export async function runJob(path, values, element) {
  try {
    await post(path, values);
    const { result, error } = await watch(
      "job",
      element,
      (state) => "result" in state || "error" in state,
    );
    if (error) throw new Error(error);
    return result;
  } catch (error) {
    showFailure(element, error.message);
    return null;
  }
}
