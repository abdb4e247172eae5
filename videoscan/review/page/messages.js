/** What the page has to tell or to ask, apart from the place where it happened. */

import { button, byId, make } from "./dom.js";

const SHOWN_MS = 8000;
let fading;

/** An open dialog makes all else inert, so the messages move into it. */
export function raiseMessages() {
  const messages = byId("messages");
  const host = document.querySelector("#viewer[open]") ?? document.querySelector("dialog[open]");
  if (messages.parentNode !== (host ?? document.body)) (host ?? document.body).append(messages);
}

function show(element, text, action) {
  const offer = action && button(action.label, action.run);
  element.replaceChildren(...(text ? [make("span", {}, text), offer || ""] : []));
  element.hidden = !text;
  raiseMessages();
}

/** For a while. An `action` is a button's {label, run}. */
export function tell(text, action) {
  show(byId("told"), text, action);
  clearTimeout(fading);
  fading = setTimeout(() => show(byId("told")), SHOWN_MS);
}

export const complain = (error) => error.name === "AbortError" || tell(error.message);

/** Until it is called with nothing. */
export const warn = (text, action) => show(byId("trouble"), text, action);

/** Resolves to the key of the choice that was made. Escape makes the first. */
export function choose(paragraphs, choices) {
  const buttons = Object.entries(choices).map(([value, label]) => make("button", { value }, label));
  const dialog = make(
    "dialog",
    { className: "choice", ariaLabel: paragraphs[0] },
    ...paragraphs.map((text) => make("p", {}, text)),
    make("form", { method: "dialog", className: "row" }, ...buttons),
  );
  document.body.appendChild(dialog).showModal();
  dialog.focus(); // not a button, which someone who is still typing would press
  return new Promise((resolve) => {
    dialog.onclose = () => {
      resolve(dialog.returnValue || buttons[0].value);
      dialog.remove();
    };
  });
}
