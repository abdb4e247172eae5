/** The pictures. Only the rows near the window exist, so any number of cards is quick. */

import { cardElement, printedParts, showMark } from "./card.js";
import { byId, clamp, say } from "./dom.js";
import { bindKeys } from "./keys.js";
import { marks, toggle } from "./marking.js";
import { Selection } from "./selection.js";

const SPARE_ROWS = 6; // on either side of the window

export class Grid {
  #list = byId("cards");
  #elements = new Map(); // by card
  #isPrinting = false;
  selection = new Selection(() => this.#showSelection());
  cards = [];
  current = null;

  /** `onEnd()` is told when the last card is near the window, so that more can be fetched. */
  constructor({ onOpen, onCurrent, onEnd }) {
    Object.assign(this, { onOpen, onCurrent, onEnd });
    this.#list.addEventListener("click", (event) => this.#onClick(event));
    this.#list.addEventListener("focusin", ({ target }) =>
      this.#makeCurrent(target.closest(".card").card),
    );
    const keys = {
      ArrowUp: () => this.move(-this.#columns),
      ArrowDown: () => this.move(this.#columns),
      Home: () => this.move(-Infinity),
      End: () => this.move(Infinity),
    };
    bindKeys(this.#list, keys);
    marks.onChange((card, _, mark) => {
      for (const [own, element] of this.#elements) if (own.id === card.id) showMark(element, mark);
    });
    for (const name of ["scroll", "resize"]) addEventListener(name, () => this.#fill());
  }

  /** The elements of cards that were shown already stay as they are. */
  show(cards) {
    const hadFocus = this.#list.contains(document.activeElement);
    this.cards = cards;
    this.current = cards.find((card) => card.id === this.current?.id) ?? null;
    this.#fill();
    if (hadFocus && !this.#list.contains(document.activeElement)) this.goTo(this.current);
  }

  move(places) {
    const from = this.cards.indexOf(this.current);
    this.goTo(this.cards[clamp(from + places, 0, this.cards.length - 1)]);
  }

  /** Nothing happens if it is not among the cards. */
  goTo(wanted) {
    const place = this.cards.findIndex(({ id }) => id === wanted?.id);
    const card = this.cards[place];
    if (!card) return;
    if (!this.#elements.has(card)) {
      const row = Math.floor(place / this.#columns);
      scrollBy(0, this.#list.getBoundingClientRect().top + row * this.#rowHeight - innerHeight / 2);
      this.#fill();
    }
    this.#makeCurrent(card);
    this.#elements.get(card)?.scrollIntoView({ block: "nearest" });
    this.#elements.get(card)?.firstChild.focus({ preventScroll: true });
  }

  /** Paper needs every card. Resolves once their pictures have come. */
  setPrinting(isPrinting) {
    if (isPrinting !== this.#isPrinting) {
      this.#isPrinting = isPrinting;
      this.#hold([]);
      this.#fill();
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

  #onClick({ target, shiftKey, ctrlKey, metaKey }) {
    const control = target.closest("button, input");
    if (!control) return;
    const { card } = target.closest(".card");
    this.goTo(card);
    if (control.matches(".keep, .dismiss")) toggle([card], control.value);
    else if (control.matches("input") || shiftKey || ctrlKey || metaKey)
      this.selection.toggle(card, shiftKey ? this.cards : []);
    else this.onOpen(card);
  }

  #makeCurrent(card) {
    this.current = card;
    this.#showStates();
    this.onCurrent(card);
  }

  #showSelection() {
    const { length } = this.selection.cards;
    byId("selection").hidden = !length;
    say(byId("selected"), `${length.toLocaleString("en")} selected`);
    this.#list.classList.toggle("selecting", length > 0);
    this.#showStates();
  }

  /** Tab stops at one card only. */
  #showStates() {
    const stop = this.#elements.get(this.current) ?? this.#list.firstChild;
    for (const [card, element] of this.#elements) {
      element.classList.toggle("current", card === this.current);
      element.firstChild.tabIndex = element === stop ? 0 : -1;
      element.querySelector("input").checked = this.selection.has(card);
    }
  }

  #fill() {
    if (!this.#list.firstChild) this.#hold(this.cards.slice(0, 1)); // to be measured
    const [columns, height] = [this.#columns, this.#rowHeight];
    const rows = Math.ceil(this.cards.length / columns);
    const top = -this.#list.getBoundingClientRect().top / height;
    const spare = this.#isPrinting ? rows : SPARE_ROWS;
    const first = clamp(Math.floor(top) - spare, 0, Math.max(rows - 1 - spare, 0));
    const least = Math.min(first + 1 + spare, rows);
    const stop = clamp(Math.ceil(top + innerHeight / height) + spare, least, rows);
    this.#list.style.paddingBlock = `${first * height}px ${(rows - stop) * height}px`;
    this.#hold(this.cards.slice(first * columns, stop * columns));
    this.#showStates();
    if (stop === rows && !this.#isPrinting) this.onEnd();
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
        showMark(element, marks.of(card));
        if (this.#isPrinting) element.append(...printedParts(card, marks.of(card)));
        this.#elements.set(card, this.#list.insertBefore(element, following));
      }
      following = this.#elements.get(card);
    }
  }
}
