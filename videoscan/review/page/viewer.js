/** One card, or one moment, opened large: its footage, its facts and its mark. */

import { factsOf } from "./card.js";
import { bindKeys, byId } from "./dom.js";
import { dateIn, timeIn } from "./format.js";
import { Player } from "./player.js";

const PAUSE_MS = 600;

export class Viewer {
  #dialog = byId("viewer");
  #note = byId("note");
  #typing = null; // a timer, while the note has changes that are not yet sent
  card = null;

  /** `keys` are those that it shares with the grid. */
  constructor(marks, keys, isBoxed, onClose) {
    this.marks = marks;
    this.player = new Player(isBoxed);
    bindKeys(this.#dialog, { ...keys, ...this.player.keys, Escape: () => this.#dialog.close() });
    this.#dialog.addEventListener("close", () => {
      if (this.isOpen) return;
      this.#saveNote();
      this.player.stop();
      onClose(this.card);
    });
    this.#note.addEventListener("input", () => {
      clearTimeout(this.#typing);
      this.#typing = setTimeout(() => this.#saveNote(), PAUSE_MS);
    });
    this.#note.addEventListener("blur", () => this.#saveNote());
    addEventListener("beforeunload", (event) => this.#typing && event.preventDefault());
    this.#note.addEventListener("keydown", (event) => {
      if (
        event.isComposing ||
        (event.key !== "Escape" && (event.key !== "Enter" || event.shiftKey))
      )
        return;
      event.preventDefault();
      this.#dialog.focus();
    });
  }

  get isOpen() {
    return this.#dialog.open;
  }

  open(recording, card, seconds) {
    this.#saveNote();
    this.card = card;
    const start = card?.start ?? seconds;
    byId("viewer-title").textContent =
      `${recording.camera} · ${dateIn(recording, start)} ${timeIn(recording, start)}`;
    byId("marking").hidden = !card;
    byId("facts").replaceChildren(...(card ? factsOf(card) : []));
    if (card) this.#note.value = this.marks.of(card).note;
    this.showMark();
    if (!this.isOpen) this.#dialog.showModal();
    if (!this.#dialog.contains(document.activeElement) || !document.activeElement.matches(":hover"))
      this.#dialog.focus();
    this.player.show(recording, card, seconds);
  }

  typeNote() {
    this.#note.focus();
  }

  showMark() {
    for (const button of byId("marking").querySelectorAll("button")) {
      button.ariaPressed = button.classList.contains(this.card && this.marks.of(this.card).verdict);
    }
  }

  #saveNote() {
    if (!this.#typing) return;
    this.#typing = clearTimeout(this.#typing);
    this.marks.change(this.card, { note: this.#note.value });
  }
}
