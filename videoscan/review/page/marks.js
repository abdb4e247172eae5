import { backend } from "./backend.js";
import { complain } from "./dom.js";

const NONE = { verdict: "", note: "" };

/** What was decided about each card. A change shows at once, and is undone if it cannot be saved. */
export class Marks {
  byId = {};

  constructor(onChange) {
    this.onChange = onChange;
  }

  of(card) {
    return this.byId[card.id] ?? NONE;
  }

  toggle(card, verdict) {
    return this.change(card, { verdict: this.of(card).verdict === verdict ? "" : verdict });
  }

  async change(card, changes) {
    const before = this.of(card);
    this.byId[card.id] = { ...before, ...changes };
    this.onChange(card);
    try {
      await backend.mark(card, this.of(card));
    } catch (error) {
      this.byId[card.id] = before;
      this.onChange(card);
      complain(new Error(`That was not saved. ${error.message}`));
    }
  }
}
