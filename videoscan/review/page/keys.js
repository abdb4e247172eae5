/** One handler for all keys. Each goes to the nearest part of the page that has a use for it. */

const TEXT_FIELDS = "textarea, input:not([type=radio], [type=checkbox], [type=range])";
// The keys that a control needs for itself, once Tab has led to it.
const OWN_KEYS = [
  ["button, summary, a, [type=checkbox], [type=radio]", /^( |Enter)$/],
  ["select, [type=radio]", /^(Arrow.*|Home|End|Page.*)$/],
  ["select", /^(.|Enter)$/],
];
const bindings = new Map();
let pointedAt = null; // a control that has the focus only because it was clicked

/** `actions` has a function for each key. Buttons within that have a `data-key` do the same. */
export function bindKeys(element, actions, buttonsIn = element) {
  bindings.set(element, { ...bindings.get(element), ...actions });
  for (const button of buttonsIn?.querySelectorAll("[data-key]") ?? []) {
    if (actions[button.dataset.key]) button.onclick = () => actions[button.dataset.key]();
  }
}

/** The most exact first, such as ["Shift+ArrowUp", "ArrowUp"]. */
export function namesOf({ key, shiftKey, ctrlKey, metaKey, altKey }) {
  const name = key.length === 1 ? key.toLowerCase() : key;
  if (altKey) return [];
  if (ctrlKey || metaKey) return shiftKey ? [] : [`Ctrl+${name}`];
  return shiftKey ? [`Shift+${name}`, name] : [name];
}

function actionFor(event) {
  const dialog = event.target.closest("dialog[open]") ?? document.querySelector("dialog[open]");
  const outermost = dialog ?? document.documentElement;
  const path = outermost.contains(event.target) ? event.composedPath() : [outermost];
  for (const element of path.slice(0, path.indexOf(outermost) + 1)) {
    const name = namesOf(event).find((one) => bindings.get(element)?.[one]);
    if (name) return bindings.get(element)[name];
  }
}

function onKey(event) {
  const { target, key } = event;
  if (key === "Tab") pointedAt = null;
  if (!key || event.defaultPrevented || target.matches(TEXT_FIELDS)) return;
  const isOwn = OWN_KEYS.some(([control, keys]) => target.matches(control) && keys.test(key));
  const act = actionFor(event);
  if (!act || (isOwn && target !== pointedAt)) return;
  event.preventDefault();
  act();
}

export function listenToKeys() {
  addEventListener("keydown", onKey);
  addEventListener("pointerdown", ({ target }) => {
    const control = target.closest("label")?.control;
    pointedAt = control ?? target.closest("button, summary, a, select, input");
  });
}
