/** A picture from each of the other cameras, at the moment that the viewer shows. */

import { data, recordingOf } from "./data.js";
import { byId, make } from "./dom.js";
import { capitalised, placeOf, timeIn } from "./format.js";
import { complain, tell } from "./messages.js";
import { about, get, latestOnly } from "./requests.js";

const SETTLE_MS = 300;

/** For each camera: its {recording, seconds} there, or the `words` on why it has none. */
export async function momentsAt({ at, dated = true, camera = "", by = "" }, options = {}) {
  const moments = await get("moments", { at, dated: Number(dated), camera, by }, options);
  for (const { recording } of moments) if (recording) recordingOf(recording);
  return moments;
}

export class OtherCameras {
  #details = byId("others");
  #newSignal = latestOnly();
  #shown = null; // the recording and time that the pictures are for
  #timer;

  /** `onPick(recording, seconds)` */
  constructor(player, onPick) {
    Object.assign(this, { player, onPick });
    this.#details.ontoggle = () => this.follow();
  }

  /** Each picture costs a seek, so they are made anew only when the player rests. */
  follow() {
    const { recording, time, state } = this.player;
    if (state.phase === "closed") return;
    this.#details.hidden = data.cameras.length < 2 || recording.clock === null;
    if (this.#details.hidden || !this.#details.open) return;
    const isSameFile = this.#shown?.recording === recording;
    const isSame = isSameFile && this.#shown.time === time;
    this.#details.classList.toggle("behind", !isSame);
    if (isSame || (isSameFile && state.plays)) return;
    this.#shown = { recording, time };
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#show(this.#shown).catch(complain), SETTLE_MS);
  }

  async #show({ recording, time }) {
    const asked = { at: placeOf(recording, time), by: recording.camera };
    const moments = await momentsAt(asked, { signal: this.#newSignal() });
    const others = moments.filter(({ camera }) => camera !== recording.camera);
    this.#details.lastElementChild.replaceChildren(...others.map((one) => this.#tile(one)));
    this.follow();
  }

  #tile({ camera, recording, seconds, state }) {
    const lacking = (words) => make("span", { className: "lacking hint" }, capitalised(words));
    const picture = state
      ? lacking(data.words.unseen[state])
      : make("img", {
          alt: "",
          loading: "lazy",
          src: about(recording).address("glimpse.jpg", { at: seconds }),
          onerror: () => picture.replaceWith(lacking("no picture")),
        });
    const caption = [camera, recording && timeIn(recording, seconds)].filter(Boolean).join(" · ");
    const onclick = () => this.#switchTo(camera).catch(complain);
    return make("button", { onclick }, picture, make("span", { className: "hint" }, caption));
  }

  /** At the clock's time now, which may have moved on from the picture's. */
  async #switchTo(camera) {
    const asked = { at: this.player.at, camera, by: this.player.recording.camera };
    const [{ recording, seconds, words }] = await momentsAt(asked);
    if (recording) this.onPick(recording, seconds);
    else tell(words);
  }
}
