/** The filters' fields and chips. Each shows the state under its own name, and changes it. */

import { filtersIn, SHAPES } from "./address.js";
import { byId } from "./dom.js";
import { change, follow, state } from "./state.js";

const TYPING_MS = 350;
const fields = [...document.querySelectorAll(":is(#common, #more-filters) :is(input, select)")];
const chips = [...document.querySelectorAll("#common .chip")];

/** A shape means something on one camera only, so those that there are go with it. */
export function chooseCamera(camera) {
  change({ ...Object.fromEntries(SHAPES.map((name) => [name, ""])), camera });
}

function listenTo(field) {
  let typing;
  const passOn = () => {
    typing = clearTimeout(typing);
    const { name, value } = field;
    if (name === "camera") chooseCamera(value);
    else change({ [name]: value }, { gesture: field.matches("input") ? field : null });
  };
  if (field.matches("select")) field.onchange = passOn;
  field.oninput = () => {
    clearTimeout(typing);
    if (field.matches("input")) typing = setTimeout(passOn, TYPING_MS);
  };
  field.onblur = () => typing && passOn();
  // Not `onkeydown`, where a result of false would swallow the key.
  field.addEventListener("keydown", ({ key }) => key === "Enter" && typing && passOn());
}

export function openPanel(panel, isOpen) {
  panel.hidden = !isOpen;
  document.querySelector(`[aria-controls=${panel.id}]`).ariaExpanded = isOpen;
  panel.dispatchEvent(new Event("toggle"));
  dispatchEvent(new Event("resize")); // the grid has another width
}

export function offerFilters() {
  for (const field of fields) {
    listenTo(field);
    follow(
      (now) => now[field.name] ?? "",
      (value) => field.value === value || (field.value = value),
    );
  }
  for (const chip of chips) {
    chip.onclick = () => change({ [chip.name]: state[chip.name] === chip.value ? "" : chip.value });
    follow(
      (now) => now[chip.name] === chip.value,
      (isOn) => (chip.ariaPressed = isOn),
    );
  }
  for (const button of byId("common").querySelectorAll("[aria-controls]")) {
    const panel = byId(button.getAttribute("aria-controls"));
    button.onclick = () => openPanel(panel, panel.hidden);
  }
}

export function clearFilters() {
  const names = [...Object.keys(filtersIn(state)), "range"];
  change(Object.fromEntries(names.map((name) => [name, ""])));
}
