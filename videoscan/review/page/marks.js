import * as backend from "./backend.js";
import { complain } from "./dom.js";

const NONE = { verdict: "", note: "" };

/** What was decided about each card. A change shows at once, and is undone if it cannot be saved. */
export class Marks {
  #saved = {}; // these are all by the card's id
  #unsaved = new Map();
  #savedSinceAsking = {};

  constructor(onChange) {
    this.onChange = onChange;
    addEventListener("beforeunload", (event) => this.#unsaved.size && event.preventDefault());
  }

  of(card) {
    return this.#unsaved.get(card.id) ?? this.#saved[card.id] ?? NONE;
  }

  /** Returns what takes the marks of the answer, which may by then be behind the page's own. */
  expectAnswer() {
    const since = (this.#savedSinceAsking = {});
    return (marks) => (this.#saved = { ...marks, ...since });
  }

  toggle(card, verdict) {
    return this.change(card, { verdict: this.of(card).verdict === verdict ? "" : verdict });
  }

  async change(card, changes) {
    const opinion = { ...this.of(card), ...changes };
    this.#unsaved.set(card.id, opinion);
    this.onChange(card);
    try {
      await backend.mark(card, opinion);
      this.#saved[card.id] = this.#savedSinceAsking[card.id] = opinion;
    } catch (error) {
      complain(new Error(`That was not saved. ${error.message}`));
    }
    if (this.#unsaved.get(card.id) === opinion) this.#unsaved.delete(card.id);
    if (this.of(card) !== opinion) this.onChange(card);
  }
}
