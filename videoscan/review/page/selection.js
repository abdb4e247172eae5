/** The cards that are ticked, to be kept or dismissed together. */

export class Selection {
  #cards = new Map(); // by id
  #anchor = null; // the id of the one that was ticked last

  constructor(onChange) {
    this.onChange = onChange;
  }

  get cards() {
    return [...this.#cards.values()];
  }

  has({ id }) {
    return this.#cards.has(id);
  }

  /** With `among`, everything from the one that was ticked last goes the same way. */
  toggle(card, among = []) {
    const places = [this.#anchor, card.id].map((id) => among.findIndex((one) => one.id === id));
    const [first, last] = places.sort((a, b) => a - b);
    const adds = !this.has(card);
    for (const one of first < 0 ? [card] : among.slice(first, last + 1)) {
      if (adds) this.#cards.set(one.id, one);
      else this.#cards.delete(one.id);
    }
    this.#anchor = card.id;
    this.onChange();
  }

  set(cards) {
    this.#cards = new Map(cards.map((card) => [card.id, card]));
    this.#anchor = null;
    this.onChange();
  }
}
