/** What else can be done with the track in the viewer. */

import { data } from "./data.js";
import { byId, make } from "./dom.js";
import { mark, marks } from "./marking.js";
import { change, state } from "./state.js";

const labels = byId("label");
const option = (value) => make("option", { value }, value === "none" ? "no label" : value);
labels.append(...data.corrections.map(option));
labels.hidden = !data.corrections.length;

/** From every camera, so the shapes that belong to this one go. */
function askForLikes({ trackId }) {
  const wider = { camera: "", region: "", ignore: "", crossing: "", track: "", range: "" };
  change({ like: trackId, at: "", card: "", tab: "", order: "", ...wider });
}

/** Every filter goes, since they were about the thing that was left or taken. */
function askFor(track) {
  change({ ...Object.fromEntries(Object.keys(state).map((name) => [name, ""])), track });
}

/** Whenever the card or its mark changes. */
export function showActions(card) {
  byId("actions").hidden = !card.trackId;
  byId("like").onclick = () => askForLikes(card);
  const beside = card.attributes[data.attributes.findIndex(({ name }) => name === "beside")];
  Object.assign(byId("beside"), { hidden: !beside, onclick: () => askFor(beside) });
  labels.value = marks.of(card).label ?? "";
  labels.options[0].text = labels.value ? "as classified" : "Correct label";
  labels.onchange = () => mark([card], { label: labels.value }, "Relabelled");
}
