/** The tracks that are shown, replayed together. A click on someone goes to their moment. */

import { cardsIn, data } from "./data.js";
import { button, byId, make } from "./dom.js";
import { momentIn } from "./format.js";
import { resumeJob, runJob } from "./jobs.js";
import { bindKeys } from "./keys.js";
import { marks } from "./marking.js";
import { followPointer } from "./pointer.js";
import { address, request } from "./requests.js";
import { boxAt } from "./shapes.js";
import { followDialog, state } from "./state.js";
import { questionOf } from "./address.js";

const REACH = 0.02; // of the picture, around a box

export class Synopsis {
  #dialog = byId("synopsis");
  #video = this.#dialog.querySelector("video");
  #progress = this.#dialog.querySelector(".progress");
  #appearances = [];
  #making = null;
  #turn = 0;

  /** `onPick(card, seconds, recording)` opens one. */
  constructor(onPick) {
    this.onPick = onPick;
    const video = this.#video;
    followDialog(this.#dialog, byId("open-synopsis"), (wasClicked) => this.#make(wasClicked));
    byId("density").onchange = () => this.#make(true);
    this.#dialog.addEventListener("close", () => this.#cancel());
    // The controls are below the picture, since a browser's own would take the clicks on it.
    const toggle = () => (video.paused ? video.play().catch(() => {}) : video.pause());
    bindKeys(this.#dialog, { " ": toggle });
    followPointer(video, {
      hover: (point) => (video.style.cursor = this.#under(point) ? "pointer" : ""),
      tap: (point) => (this.#under(point) ? this.#go(this.#under(point)) : toggle()),
    });
    byId("synopsis-scrub").oninput = ({ target }) => (video.currentTime = Number(target.value));
    for (const name of ["pause", "play", "seeked", "timeupdate", "emptied"])
      video.addEventListener(name, () => this.#draw());
  }

  async #cancel() {
    const turn = ++this.#turn;
    this.#video.pause();
    if (this.#making)
      await request("job", { method: "DELETE" }, { kind: "synopsis" }).catch(() => {});
    await this.#making;
    return turn;
  }

  /** After a reload it takes up the one that there is, unless it is to be made `anew`. */
  async #make(anew) {
    const [video, link] = [this.#video, this.#dialog.querySelector("a")];
    byId("synopsis-player").hidden = link.hidden = true;
    this.#appearances = [];
    video.removeAttribute("src");
    video.load();
    const turn = await this.#cancel();
    const isWanted = () => turn === this.#turn;
    const result = async () => {
      const earlier = !anew && (await resumeJob("synopsis", this.#progress));
      await marks.flush();
      const asked = { ...questionOf(state), density: Number(byId("density").value) };
      return earlier || runJob("synopsis", asked, this.#progress, isWanted);
    };
    if (!isWanted()) return;
    const learn = marks.expect();
    const made = await (this.#making = result().finally(() => (this.#making = null)));
    if (!made || !isWanted()) return;
    const cards = cardsIn(made);
    learn(cards, made.marks);
    this.#appearances = made.appearances.map((one, place) => ({ ...one, card: cards[place] }));
    video.src = link.href = address("synopsis.mp4", { made: Date.now() });
    byId("synopsis-player").hidden = link.hidden = false;
    if (!state.at) video.play().catch(() => {});
    if (!state.at) this.#dialog.focus();
  }

  /** With each one's box as fractions of the video. */
  #inView() {
    return this.#appearances.flatMap(({ card, recording, shift, frame, path }) => {
      const seconds = this.#video.currentTime - shift;
      const box = boxAt(path, seconds, 0.1)?.map(
        (value, side) => frame[side % 2] + value * frame[2 + (side % 2)],
      );
      return box ? { card, recording, seconds, box } : [];
    });
  }

  #under(point) {
    const { videoWidth, videoHeight, clientWidth, clientHeight } = this.#video;
    const scale = Math.min(clientWidth / videoWidth, clientHeight / videoHeight);
    const x = 0.5 + ((point.x - 0.5) * clientWidth) / (videoWidth * scale);
    const y = 0.5 + ((point.y - 0.5) * clientHeight) / (videoHeight * scale);
    const isHit = ({ box: [left, top, right, bottom] }) =>
      left - REACH < x && x < right + REACH && top - REACH < y && y < bottom + REACH;
    const distance = ({ box: [left, top, right, bottom] }) =>
      Math.hypot((left + right) / 2 - x, (top + bottom) / 2 - y);
    const hits = this.#inView().filter(isHit);
    return hits.sort((a, b) => distance(a) - distance(b))[0];
  }

  #draw() {
    const { paused, duration, currentTime } = this.#video;
    byId("synopsis-play").textContent = paused ? "Play" : "Pause";
    Object.assign(byId("synopsis-scrub"), { max: duration || 0, value: currentTime });
    const link = (one) => {
      const { recording, start } = one.card;
      const camera =
        data.cameras.length > 1 && make("span", { className: "muted" }, ` ${recording.camera}`);
      const element = button(momentIn(recording, start), () => this.#go(one));
      element.append(camera || "");
      return element;
    };
    byId("in-view").replaceChildren(...(paused ? this.#inView().map(link) : []));
  }

  #go({ card, recording, seconds }) {
    this.#video.pause();
    this.onPick(card, seconds, recording);
  }
}
