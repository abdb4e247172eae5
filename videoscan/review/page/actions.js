/** What else can be done with the track in the viewer. */

import { data } from "./data.js";
import { byId, make } from "./dom.js";
import { mark, marks } from "./marking.js";
import { change } from "./state.js";

const labels = byId("label");
const option = (value) => make("option", { value }, value === "none" ? "no label" : value);
labels.append(...data.corrections.map(option));
labels.hidden = !data.corrections.length;

/** From every camera, so the shapes that belong to this one go. */
function askForLikes({ trackId }) {
  const wider = { camera: "", region: "", ignore: "", crossing: "", track: "", range: "" };
  change({ like: trackId, at: "", card: "", tab: "", order: "", ...wider });
}

/** Whenever the card or its mark changes. */
export function showActions(card) {
  byId("actions").hidden = !card.trackId;
  byId("like").onclick = () => askForLikes(card);
  labels.value = marks.of(card).label ?? "";
  labels.options[0].text = labels.value ? "as classified" : "Correct label";
  labels.onchange = () => mark([card], { label: labels.value }, "Relabelled");
}
