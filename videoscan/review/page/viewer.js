/** One card, or one moment, opened large. It is open while the state has `at`. */

import { showActions } from "./actions.js";
import { factsOf } from "./card.js";
import { cardsIn, recordingOf } from "./data.js";
import { byId, say } from "./dom.js";
import { momentIn, timeIn } from "./format.js";
import { bindKeys } from "./keys.js";
import { marks } from "./marking.js";
import { complain, raiseMessages } from "./messages.js";
import { OtherCameras } from "./other_cameras.js";
import { get, latestOnly } from "./requests.js";
import { Screen } from "./screen.js";
import { change, follow, state } from "./state.js";
import { isNear } from "./stepping.js";

const TYPING_MS = 600;
const ADDRESS_MS = 500; // browsers limit how often the address may change

/** For the address. An id means the same track after a new scan, where a key may not. */
const nameOf = (card) =>
  card ? `${card.recording.number}/${card.trackId ?? card.key}` : undefined;

export class Viewer {
  #dialog = byId("viewer");
  #note = byId("note");
  #screen = new Screen(() => this.#followClock());
  #others = new OtherCameras(this.player, (recording, seconds) =>
    this.open(recording, null, seconds, { plays: this.player.state.plays }),
  );
  #typing = null; // a timer, while the note has changes that are not yet passed on
  #shownNote = "";
  #written = null; // the `at` that it last put in the state
  #isWriting = false;
  #newSignal = latestOnly();
  card = null;

  /** `keys` are those that it shares with the grid. `onClose(card)` */
  constructor(keys, onClose) {
    this.onClose = onClose;
    bindKeys(this.#dialog, { ...keys, ...this.#screen.keys, Escape: () => this.close() });
    this.#dialog.oncancel = (event) => {
      event.preventDefault();
      this.close();
    };
    this.#dialog.onclose = () => this.isOpen || (state.at === this.#written && this.close());
    byId("replay").onclick = () => this.open(this.card.recording, this.card);
    this.#listenToNote();
    marks.onChange(({ id }) => id === this.card?.id && this.#showMark());
    addEventListener("relabelled", ({ detail: { id, attributes } }) => {
      if (id === this.card?.id)
        byId("facts").replaceChildren(...factsOf({ ...this.card, attributes }));
    });
    follow(
      (now) => [now.at, now.card],
      ([at, id]) => {
        if (!at) this.#shut();
        else if (at !== this.#written || id !== nameOf(this.card)) this.#restore(at, id);
      },
    );
  }

  get isOpen() {
    return this.#dialog.open;
  }

  get player() {
    return this.#screen.player;
  }

  /** From `seconds`, or else from just before the card. */
  open(recording, card, seconds, { plays = true, isStep = !this.isOpen } = {}) {
    this.#newSignal();
    this.#passNoteOn();
    this.card = card;
    byId("marking").hidden = !card;
    byId("facts").replaceChildren(...(card ? factsOf(card) : []));
    if (card) this.#showMark();
    if (!this.isOpen) {
      this.#dialog.showModal();
      this.#dialog.focus();
      raiseMessages();
    }
    this.#screen.show(recording, card, seconds, plays);
    this.#writeAddress(isStep);
  }

  close() {
    change({ at: "", card: "" });
  }

  typeNote() {
    this.#note.focus();
  }

  #shut() {
    this.#newSignal();
    if (this.#written === null) return;
    this.#passNoteOn();
    this.#written = null;
    this.player.close();
    this.#dialog.close();
    raiseMessages();
    this.onClose(this.card);
  }

  async #restore(at, id = "") {
    const [[number, seconds], [owner, key]] = [at.split("/"), id.split("/")];
    const options = { signal: this.#newSignal() };
    try {
      const { recording } = await get(`${Number(number)}/about`, {}, options);
      const learn = marks.expect();
      const reply = key && (await get(`${Number(owner)}/about`, { card: key }, options));
      const [card = null] = reply ? cardsIn(reply) : [];
      if (card) learn([card], reply.marks);
      const time = Math.min(Math.max(Number(seconds) || 0, 0), recording.duration);
      this.open(recordingOf(recording), card, time, { plays: false, isStep: false });
    } catch (error) {
      if (options.signal.aborted) return;
      complain(error);
      change({ at: "", card: "" }, { isStep: false });
    }
  }

  #followClock() {
    const { recording, time } = this.player;
    say(byId("viewer-title"), `${recording.camera} · ${momentIn(recording, time)}`);
    this.#others.follow();
    this.#sayIfAway();
    if (this.#isWriting) return;
    this.#isWriting = true;
    setTimeout(() => {
      this.#isWriting = false;
      if (this.#written === state.at) this.#writeAddress(false);
    }, ADDRESS_MS);
  }

  /** Lest a mark be taken for one on whoever is in the picture now. */
  #sayIfAway() {
    const { card, player } = this;
    const isAway = card && (player.at > card.at + card.length || !isNear(card, player));
    byId("away").style.visibility = isAway ? "" : "hidden"; // it keeps its room
    if (card)
      say(
        byId("away").firstChild,
        `Marks go to the track at ${timeIn(card.recording, card.start)}.`,
      );
  }

  #writeAddress(isStep) {
    const { recording, time } = this.player;
    this.#written = `${recording.number}/${Number(time.toFixed(3))}`;
    change({ at: this.#written, card: nameOf(this.card) }, { isStep });
  }

  #showMark() {
    const { verdict, note } = marks.of(this.card);
    if (!this.#typing && this.#note.value !== note) this.#note.value = note;
    if (!this.#typing) this.#shownNote = note;
    for (const button of byId("verdicts").children) button.ariaPressed = button.value === verdict;
    showActions(this.card);
  }

  #listenToNote() {
    this.#note.oninput = () => {
      clearTimeout(this.#typing);
      this.#typing = setTimeout(() => this.#passNoteOn(), TYPING_MS);
    };
    this.#note.onblur = () => this.#passNoteOn();
    this.#note.onkeydown = (event) => {
      const isDone = event.key === "Escape" || (event.key === "Enter" && !event.shiftKey);
      if (!isDone || event.isComposing) return;
      event.preventDefault();
      this.#dialog.focus();
    };
    addEventListener("beforeunload", (event) => {
      if (this.#typing) event.preventDefault();
      this.#passNoteOn();
    });
  }

  #passNoteOn() {
    if (!this.#typing) return;
    this.#typing = clearTimeout(this.#typing);
    marks.change([this.card], { note: this.#note.value }, this.#shownNote);
  }
}
