/** The cards that answer one question. They come from the server a page at a time. */

import { cardsIn } from "./data.js";
import { marks } from "./marking.js";
import { post } from "./requests.js";

const PAGE = 200;
const LARGE_PAGE = 2000;

export class Listing {
  #name = crypto.randomUUID(); // by which the server finds its place again
  #closing = new AbortController();
  #asking = null;
  #ids = new Set();
  cards = [];
  isWhole = false;
  reached = ""; // how far the search has come, in words
  usualOrder = ""; // the name of the one that holds unless another is chosen
  warnings = [];

  /** `onPage()` is told whenever there is more. */
  constructor(question, onPage) {
    Object.assign(this, { question, onPage });
  }

  /** One more page, which a long search may leave empty. */
  more(most = PAGE) {
    if (this.isWhole) return Promise.resolve();
    this.#asking ??= this.#ask(most).finally(() => (this.#asking = null));
    return this.#asking;
  }

  async upTo(count) {
    while (!this.isWhole && this.cards.length < count)
      await this.more(Math.min(count - this.cards.length, LARGE_PAGE));
    return this.cards.slice(0, count);
  }

  async find(test) {
    while (!this.isWhole && !this.cards.some(test)) await this.more();
    return this.cards.find(test);
  }

  has({ id }) {
    return this.#ids.has(id);
  }

  close() {
    this.#closing.abort();
  }

  async #ask(most) {
    await marks.flush();
    const learn = marks.expect();
    const asked = { ...this.question, listing: this.#name, skip: this.cards.length, most };
    const reply = await post("ask", asked, { signal: this.#closing.signal });
    const cards = cardsIn(reply);
    learn(cards, reply.marks);
    this.cards = this.cards.slice(0, reply.skipped).concat(cards);
    this.#ids = new Set(this.cards.map(({ id }) => id));
    Object.assign(this, {
      isWhole: reply.isWhole,
      reached: reply.reached,
      usualOrder: reply.usualOrder,
      warnings: reply.warnings,
    });
    this.onPage?.();
  }
}
