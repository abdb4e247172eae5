/** The pictures. Only the rows near the window exist, so any number of cards is quick. */

import { cardElement, printedParts, showMark } from "./card.js";
import { bindKeys, byId, clamp } from "./dom.js";

const SPARE_ROWS = 6; // on either side of the window

export class Grid {
  #list = byId("cards");
  #elements = new Map(); // by card
  #isPrinting = false;
  cards = [];
  current = null;

  constructor(marks, onOpen, onCurrent) {
    Object.assign(this, { marks, onCurrent });
    this.#list.addEventListener("click", (event) => {
      const [button, card] = [event.target.closest("button"), event.target.closest(".card")?.card];
      if (!button) return;
      this.select(card);
      if (button.value) marks.toggle(card, button.value);
      else onOpen(card);
    });
    this.#list.addEventListener("focusin", (event) =>
      this.#makeCurrent(event.target.closest(".card").card),
    );
    bindKeys(this.#list, {
      ArrowLeft: () => this.move(-1),
      ArrowRight: () => this.move(1),
      ArrowUp: () => this.move(-this.#columns),
      ArrowDown: () => this.move(this.#columns),
      Home: () => this.move(-Infinity),
      End: () => this.move(Infinity),
    });
    for (const name of ["scroll", "resize"]) addEventListener(name, () => this.#fill());
  }

  show(cards) {
    const hadFocus = this.#list.contains(document.activeElement);
    this.cards = cards;
    this.#elements.clear();
    this.#list.replaceChildren();
    this.current = cards.find((card) => card.id === this.current?.id) ?? null;
    this.#fill();
    if (hadFocus && this.current) this.select(this.current);
  }

  move(places) {
    const from = this.cards.indexOf(this.current);
    if (this.cards.length) this.select(this.cards[clamp(from + places, 0, this.cards.length - 1)]);
  }

  select(card) {
    if (!this.#elements.has(card)) {
      const row = Math.floor(this.cards.indexOf(card) / this.#columns);
      scrollBy(0, this.#list.getBoundingClientRect().top + row * this.#rowHeight - innerHeight / 2);
      this.#fill();
    }
    this.#makeCurrent(card);
    this.#elements.get(card)?.scrollIntoView({ block: "nearest" });
    this.#elements.get(card)?.firstChild.focus({ preventScroll: true });
  }

  showMark(card) {
    for (const [own, element] of this.#elements)
      if (own.id === card.id) showMark(element, this.marks.of(card));
  }

  /** Paper needs every card. Resolves once their pictures have come. */
  setPrinting(isPrinting) {
    if (isPrinting !== this.#isPrinting) {
      this.#isPrinting = isPrinting;
      this.show(this.cards);
    }
    const images = isPrinting ? [...this.#list.querySelectorAll("img")] : [];
    return Promise.allSettled(
      images.map((image) => Object.assign(image, { loading: "eager" }).decode()),
    );
  }

  get #columns() {
    return getComputedStyle(this.#list).gridTemplateColumns.split(" ").length;
  }

  get #rowHeight() {
    const gap = parseFloat(getComputedStyle(this.#list).rowGap);
    return (this.#list.firstChild?.getBoundingClientRect().height ?? 200) + gap;
  }

  #makeCurrent(card) {
    this.current = card;
    this.#markCurrent();
    this.onCurrent(card);
  }

  /** Tab stops at one card only. */
  #markCurrent() {
    const stop = this.#elements.get(this.current) ?? this.#list.firstChild;
    for (const [card, element] of this.#elements) {
      element.classList.toggle("current", card === this.current);
      element.firstChild.tabIndex = element === stop ? 0 : -1;
    }
  }

  #fill() {
    if (!this.#list.firstChild) this.#hold(this.cards.slice(0, 1)); // to be measured
    const [columns, height] = [this.#columns, this.#rowHeight];
    const rows = Math.ceil(this.cards.length / columns);
    const top = -this.#list.getBoundingClientRect().top / height;
    const spare = this.#isPrinting ? rows : SPARE_ROWS;
    const first = clamp(Math.floor(top) - spare, 0, Math.max(rows - 1 - spare, 0));
    const stop = clamp(
      Math.ceil(top + innerHeight / height) + spare,
      Math.min(first + 1 + spare, rows),
      rows,
    );
    this.#list.style.paddingBlock = `${first * height}px ${(rows - stop) * height}px`;
    this.#hold(this.cards.slice(first * columns, stop * columns));
    this.#markCurrent();
  }

  /** Those that stay are not moved, so that they keep the focus. */
  #hold(cards) {
    const wanted = new Set(cards);
    for (const [card, element] of this.#elements) {
      if (!wanted.has(card) && this.#elements.delete(card)) element.remove();
    }
    let following = null;
    for (const card of cards.toReversed()) {
      if (!this.#elements.has(card)) {
        const element = cardElement(card);
        showMark(element, this.marks.of(card));
        if (this.#isPrinting) element.append(...printedParts(card, this.marks.of(card)));
        this.#elements.set(card, this.#list.insertBefore(element, following));
      }
      following = this.#elements.get(card);
    }
  }
}
