/** The tracks that are shown, replayed together. A click on someone goes to their moment. */

import { byId, make } from "./dom.js";
import { timeIn } from "./format.js";
import { address, request, runJob } from "./requests.js";
import { boxAt } from "./shapes.js";

const REACH = 0.02; // of the picture, around a box

export class Synopsis {
  #dialog = byId("synopsis");
  #video = this.#dialog.querySelector("video");
  #appearances = [];
  #making = Promise.resolve();

  /** `selection()` gives the filters and the cards; `onPick(card, seconds)` opens one. */
  constructor(selection, onPick) {
    Object.assign(this, { selection, onPick });
    byId("open-synopsis").onclick = () => {
      this.#dialog.showModal();
      this.#remake();
    };
    byId("density").onchange = () => this.#remake();
    this.#dialog.addEventListener("close", () => {
      this.#video.pause();
      this.#cancel();
    });
    this.#video.addEventListener("click", (event) => {
      const picked = this.#under(event);
      if (!picked) return;
      event.preventDefault();
      this.#go(picked);
    });
    this.#video.addEventListener(
      "pointermove",
      (event) => (this.#video.style.cursor = this.#under(event) ? "pointer" : ""),
    );
    for (const name of ["pause", "play", "seeked"])
      this.#video.addEventListener(name, () => this.#listInView());
  }

  async #cancel() {
    if (this.isMaking) await request("job", { method: "DELETE" }).catch(() => {});
    await this.#making;
  }

  async #remake() {
    await this.#cancel();
    this.isMaking = true;
    this.#making = this.#make().finally(() => (this.isMaking = false));
  }

  async #make() {
    const [{ filters, cards }, video, link] = [
      this.selection(),
      this.#video,
      this.#dialog.querySelector("a"),
    ];
    video.hidden = link.hidden = true;
    video.removeAttribute("src");
    video.load();
    const asked = {
      filters,
      cards: cards.map((card) => card.id),
      density: Number(byId("density").value),
    };
    const appearances = await runJob("synopsis", asked, this.#dialog.querySelector(".progress"));
    if (!appearances || !this.#dialog.open) return;
    const known = new Map(cards.map((card) => [card.id, card]));
    this.#appearances = appearances.map((one) => ({ ...one, card: known.get(one.card) }));
    video.src = link.href = address("synopsis.mp4", { made: Date.now() });
    video.hidden = link.hidden = false;
    video.play().catch(() => {});
    video.focus();
  }

  /** With each one's box as fractions of the video. */
  #inView() {
    return this.#appearances.flatMap(({ card, shift, frame, path }) => {
      const seconds = this.#video.currentTime - shift;
      const box = boxAt(path, seconds, 0.1)?.map(
        (value, side) => frame[side % 2] + value * frame[2 + (side % 2)],
      );
      return box ? { card, seconds, box } : [];
    });
  }

  #under(event) {
    const { videoWidth, videoHeight, clientWidth, clientHeight } = this.#video;
    const scale = Math.min(clientWidth / videoWidth, clientHeight / videoHeight);
    const x = 0.5 + (event.offsetX - clientWidth / 2) / (videoWidth * scale);
    const y = 0.5 + (event.offsetY - clientHeight / 2) / (videoHeight * scale);
    const isHit = ({ box: [left, top, right, bottom] }) =>
      left - REACH < x && x < right + REACH && top - REACH < y && y < bottom + REACH;
    const distance = ({ box: [left, top, right, bottom] }) =>
      Math.hypot((left + right) / 2 - x, (top + bottom) / 2 - y);
    return this.#inView()
      .filter(isHit)
      .sort((a, b) => distance(a) - distance(b))[0];
  }

  #listInView() {
    const button = (one) =>
      make("button", { onclick: () => this.#go(one) }, timeIn(one.card.recording, one.card.start));
    byId("in-view").replaceChildren(...(this.#video.paused ? this.#inView().map(button) : []));
  }

  #go({ card, seconds }) {
    this.#video.pause();
    this.onPick(card, seconds);
  }
}
