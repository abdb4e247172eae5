/**
 * What else can be done with the card in the viewer. Each entry takes the card, and gives an
 * element, or nothing if it does not apply. They are made anew whenever the card's mark changes.
 */

import { factsOf } from "./card.js";
import { data } from "./data.js";
import { button, byId, make } from "./dom.js";
import { complain, tell } from "./messages.js";
import { post } from "./requests.js";
import { change } from "./state.js";

/** From every camera, so the shapes that belong to this one go. */
function moreLikeThis({ trackId }) {
  const wider = { camera: "", region: "", ignore: "", crossing: "", track: "", range: "" };
  const ask = () => change({ like: trackId, at: "", card: "", tab: "", order: "", ...wider });
  const title = "By the colours of clothes or paint. It identifies no one.";
  return trackId && button("More like this", ask, { title });
}

function correctLabel(card) {
  if (!card.trackId || !data.corrections.length) return null;
  const names = { none: "no label", auto: "as classified" };
  const options = [...data.corrections, "auto"].map((value) =>
    make("option", { value }, names[value] ?? value),
  );
  const prompt = make("option", { value: "", hidden: true }, "Correct label");
  const select = make("select", { ariaLabel: "Correct label" }, prompt, ...options);
  const save = async (label) => {
    const { attributes, edition } = await post("label", { trackId: card.trackId, label });
    [card.attributes, data.edition] = [attributes, edition];
    if (select.isConnected) byId("facts").replaceChildren(...factsOf(card));
    tell("The label is saved.");
    dispatchEvent(new Event("outdated"));
  };
  select.onchange = () => {
    select.disabled = true;
    save(select.value)
      .catch(complain)
      .finally(() => Object.assign(select, { value: "", disabled: false }));
  };
  return select;
}

export const CARD_ACTIONS = [moreLikeThis, correctLabel];
