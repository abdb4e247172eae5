/** The picture in the viewer and its controls. All that it draws follows the player's clock. */

import { byId, clamp, saveAs, say, svg } from "./dom.js";
import { dateIn, timeIn } from "./format.js";
import { complain, tell } from "./messages.js";
import { Player } from "./player.js";
import { hasFrame } from "./playing.js";
import { about } from "./requests.js";
import { Sound } from "./sound.js";
import { showVotes } from "./votes.js";
import { Zoom } from "./zoom.js";

const LEAD_IN_S = 0.5; // enough to see it begin, too little to wait for
const LEAD_OUT_S = 1;
const AROUND_S = 10; // of the slider, on either side
const SKIP_S = 2;

export class Screen {
  #video = byId("stage").querySelector("video");
  #zoom = new Zoom(byId("stage"), byId("scene"), () => this.#draw());
  #sound = new Sound((words) => {
    tell(words);
    this.#draw();
  });
  #showsBoxes = true;
  #card = null;
  #poster = null; // the card's own picture, until the video has one
  #slidOver = null; // the recording that the slider spans part of
  player = new Player(this.#video, byId("held"), () => this.#draw());

  /** `onChange()` is told of each new frame and phase. */
  constructor(onChange) {
    this.onChange = onChange;
    byId("scrub").oninput = ({ target }) => this.player.goTo(Number(target.value));
    byId("speed").onchange = () => this.#changeSpeed(0);
    byId("way").onclick = () => this.player.toggle();
    byId("votes-now").ontoggle = byId("still").onload = () => this.#draw();
  }

  get keys() {
    const { player } = this;
    return {
      " ": () => player.toggle(),
      ",": () => player.step(-1),
      ".": () => player.step(1),
      ArrowLeft: () => player.skip(-SKIP_S),
      ArrowRight: () => player.skip(SKIP_S),
      "[": () => this.#changeSpeed(-1),
      "]": () => this.#changeSpeed(1),
      "+": () => this.#zoomIn(),
      "=": () => this.#zoomIn(),
      "-": () => this.#zoom.by(1 / 1.5),
      0: () => this.#zoom.by(0),
      "Shift+ArrowLeft": () => this.#zoom.move(-0.2, 0),
      "Shift+ArrowRight": () => this.#zoom.move(0.2, 0),
      "Shift+ArrowUp": () => this.#zoom.move(0, -0.2),
      "Shift+ArrowDown": () => this.#zoom.move(0, 0.2),
      b: () => this.#toggleBoxes(),
      m: () => this.#toggleSound(),
      f: () => this.#saveFrame().catch(complain),
    };
  }

  /** From `seconds`, or else from just before the card. */
  show(recording, card, seconds, plays) {
    this.player.close();
    [this.#card, this.#slidOver] = [card, null];
    this.#poster = card && about(card.recording).address(`pictures/${card.key}.jpg`);
    this.#zoom.by(0);
    const stopAt = card ? card.at + card.length + LEAD_OUT_S : Infinity;
    this.player.open(recording, seconds ?? leadInTo(card), { plays, stopAt });
  }

  #changeSpeed(steps) {
    const speed = byId("speed");
    speed.selectedIndex = clamp(speed.selectedIndex + steps, 0, speed.length - 1);
    this.#video.playbackRate = this.#video.defaultPlaybackRate = Number(speed.value);
    this.#sayIfSilent();
  }

  #isOwn({ key }) {
    return key === this.#card?.key && this.player.recording.number === this.#card.recording.number;
  }

  #zoomIn() {
    const own = this.#zoom.scale === 1 && this.player.boxes.find((track) => this.#isOwn(track));
    this.#zoom.by(1.5);
    if (own) this.#zoom.centreOn(own.box);
  }

  #toggleBoxes() {
    this.#showsBoxes = !this.#showsBoxes;
    this.#draw();
  }

  #toggleSound() {
    this.#sound.toggle(this.player.recording, this.player.time);
    this.#sayIfSilent();
    this.#draw();
  }

  #sayIfSilent() {
    if (this.#sound.isOn && this.#video.playbackRate !== 1) tell("Sound plays at 1× only.");
  }

  async #saveFrame() {
    const { player } = this;
    if (player.state.plays || player.state.phase === "loading") await player.pause();
    if (!hasFrame(player.state))
      throw new Error(`There is no frame to save. ${player.state.words}`);
    const { recording, time } = player;
    const name = [recording.camera, dateIn(recording, time), timeIn(recording, time, 3)]
      .filter(Boolean)
      .join("_")
      .replace(/[^\p{L}\p{M}\p{N}\p{Join_Control}_.]+/gu, "-");
    const response = await about(recording).request("frame.png", { at: time });
    saveAs(`${name}.png`, await response.blob());
  }

  #draw() {
    const { recording, time, state } = this.player;
    const isHeard = state.phase === "playing" && this.#video.playbackRate === 1;
    this.#sound.follow(isHeard && recording, this.#video.currentTime);
    byId("stage").dataset.phase = state.phase;
    if (state.phase === "closed") return;
    byId("stage").style.setProperty("--aspect", recording.size[0] / recording.size[1]);
    byId("now").textContent = timeIn(recording, time, 2);
    say(byId("play"), !state.plays ? "Play" : state.phase === "loading" ? "Loading" : "Pause");
    byId("shows-boxes").ariaPressed = this.#showsBoxes;
    byId("sound").ariaPressed = this.#sound.isOn;
    const words = state.words || this.player.remark;
    byId("state").hidden = !words;
    say(byId("why"), words);
    say(byId("way"), state.way?.label);
    this.#drawSlider();
    this.#drawStill();
    this.#drawBoxes();
    if (byId("votes-now").open) showVotes(byId("votes-now").lastElementChild, this.player);
    this.onChange();
  }

  #drawSlider() {
    const [scrub, { recording, time }] = [byId("scrub"), this.player];
    const isOff = time < Number(scrub.min) - 0.5 || time > Number(scrub.max) + 0.5;
    if (isOff || this.#slidOver !== recording) {
      const card =
        !this.#slidOver && this.#card?.recording.number === recording.number && this.#card;
      scrub.min = Math.max(Math.min(time, card ? card.start : time) - AROUND_S, 0);
      scrub.max = Math.min(Math.max(time, card ? card.end : time) + AROUND_S, recording.duration);
      this.#slidOver = recording;
    }
    scrub.value = time;
  }

  /** Until the video begins, the card's picture. In a paused zoom, the frame with all its detail. */
  #drawStill() {
    const [still, { recording, time, state }] = [byId("still"), this.player];
    if (hasFrame(state)) this.#poster = null;
    const isSharp = state.phase === "paused" && this.#zoom.scale > 1;
    const address = isSharp ? about(recording).address("frame.png", { at: time }) : this.#poster;
    if (address && still.getAttribute("src") !== address) still.src = address;
    still.hidden = !address || !still.complete || !still.naturalWidth;
  }

  #drawBoxes() {
    const tracks = this.#showsBoxes ? this.player.boxes : [];
    const paths = tracks
      .filter((track) => !track.faint || this.#isOwn(track))
      .map((track) => {
        const [left, top, right, bottom] = track.box;
        const d = `M${left} ${top}H${right}V${bottom}H${left}Z`;
        return svg("path", { d, class: !this.#card || this.#isOwn(track) ? "current" : "" });
      });
    byId("boxes").replaceChildren(...paths);
  }
}

/** Never so early that it would open on missing footage. */
function leadInTo({ recording, start }) {
  const { unreadable, unrecorded } = recording.unseen;
  const ends = [...unreadable, ...unrecorded].map(([, until]) => until);
  return Math.max(0, start - LEAD_IN_S, ...ends.filter((until) => until <= start));
}
