export const byId = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Children that are strings stay text. No markup is ever built from them. */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

export function svg(tag, attributes = {}) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

export function say(element, text) {
  element.textContent = text ?? "";
  element.hidden = !text;
}

/** For a failure that has no better place on the page. */
export function complain(error) {
  byId("trouble").textContent = error.message;
  byId("trouble").togglePopover(true);
}

export function saveAs(name, href) {
  make("a", { download: name, href }).click();
}

/** Whether a key belongs to the browser, or to the field that has the focus. */
export function isSpokenFor(event) {
  const isTyping = event.target.matches(
    "textarea, select, input:not([type=radio], [type=checkbox], [type=range])",
  );
  return event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented || isTyping;
}

/** `actions` has a function for each key. Buttons within that have a `data-key` do the same. */
export function bindKeys(element, actions, buttonsIn = element) {
  element.addEventListener("keydown", (event) => {
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const pressesButton =
      [" ", "Enter"].includes(key) && event.target.matches("button, summary, a, input");
    const act = (event.shiftKey && actions[`Shift+${key}`]) || actions[key];
    if (!act || pressesButton || isSpokenFor(event)) return;
    event.preventDefault();
    act();
  });
  for (const button of buttonsIn?.querySelectorAll("[data-key]") ?? []) {
    button.addEventListener("click", () => actions[button.dataset.key]());
  }
}

/** Where an event was on an element, as {x, y} from 0 to 1. */
export function pointOn(element, event) {
  const { left, top, width, height } = element.getBoundingClientRect();
  const [x, y] = [(event.clientX - left) / width, (event.clientY - top) / height];
  return { x: clamp(x, 0, 1), y: clamp(y, 0, 1) };
}

/** Tells a drag from a click. `cancel` is for when the browser takes a touch over to scroll. */
export function followPointer(element, { drag, drop, click, cancel }) {
  const LEAST_DRAG_PX = 5;
  let press = null;
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    element.setPointerCapture(event.pointerId);
    press = { event, point: pointOn(element, event), dragged: false };
  });
  element.addEventListener("pointermove", (event) => {
    if (!press || !event.isPrimary) return;
    const { clientX, clientY } = press.event;
    press.dragged ||= Math.hypot(event.clientX - clientX, event.clientY - clientY) > LEAST_DRAG_PX;
    if (press.dragged) drag(press.point, pointOn(element, event));
  });
  element.addEventListener("pointerup", (event) => {
    if (!press || !event.isPrimary) return;
    if (press.dragged) drop?.(press.point, pointOn(element, event), event);
    else click?.(press.point, press.event);
    press = null;
  });
  element.addEventListener("pointercancel", () => {
    press = null;
    cancel?.();
  });
}
