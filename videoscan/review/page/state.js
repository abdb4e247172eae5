/**
 * The one state, which lives in the address: text under each name, as address.js has them.
 * Parts of the page `change` it and `follow` it, and so Back, Forward and a reload need no more.
 */

import { fragmentOf, stateIn } from "./address.js";

export let state = stateIn(location.hash);
const followers = [];
let lastGesture = null;

/**
 * An empty value removes its name. Changes that come of one `gesture`, such as typing in a field,
 * are one step of the history; and with `isStep` false they are no step at all.
 */
export function change(changes, { gesture = null, isStep = true } = {}) {
  const fragment = fragmentOf({ ...state, ...changes });
  if (fragment === fragmentOf(state)) return;
  const adds = isStep && (gesture === null || gesture !== lastGesture);
  if (isStep) lastGesture = gesture;
  history[adds ? "pushState" : "replaceState"](null, "", fragment ? `/#${fragment}` : "/");
  state = stateIn(fragment);
  announce();
}

/** Calls `listener(part(state))` at the start, and whenever that part is different. */
export function follow(part, listener) {
  followers.push({ part, listener, seen: null });
}

function announce() {
  for (const follower of followers) {
    const value = follower.part(state);
    const text = JSON.stringify([value]);
    if (text === follower.seen) continue;
    follower.seen = text;
    follower.listener(value);
  }
}

export function start() {
  addEventListener("popstate", () => {
    [state, lastGesture] = [stateIn(location.hash), null];
    announce();
  });
  announce();
}

/** A dialog that is open while the state names it. `onOpen` is told if a click opened it. */
export function followDialog(dialog, opener, onOpen) {
  let wasClicked = false;
  opener.onclick = () => {
    wasClicked = true;
    change({ dialog: dialog.id });
    wasClicked = false;
  };
  dialog.addEventListener("close", () => {
    if (state.dialog === dialog.id && !dialog.open) change({ dialog: "" });
  });
  follow(
    (now) => now.dialog === dialog.id,
    (isOpen) => {
      if (!isOpen) return dialog.close();
      dialog.showModal();
      onOpen?.(wasClicked);
    },
  );
}
