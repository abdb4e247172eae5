/**
 * What was decided about each card. A change shows at once. Only the fields that it names are
 * sent, and they are sent again until they are saved.
 */

const NONE = { verdict: "", note: "" };
const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 15_000;
const REFUSALS = [400, 404, 412]; // which no retry would change

export class Marks {
  #saved = new Map(); // these three are by the card's id
  #savedAt = new Map();
  #unsaved = new Map(); // {card, fields, was}, where `was` is the note that a new one replaces
  #steps = []; // that can be undone
  #saving = null;
  #retry = { timer: null, afterMs: FIRST_RETRY_MS };
  #listeners = [];
  version = 0; // rises with each change

  /**
   * `server` has `send(card, fields, was)`, which gives the mark as it then stands;
   * `reconcile(card, mine, theirs)`, which gives the note to keep; `onRefusal(error)`; and
   * `onTrouble(error, count)`, which is told of no error once all is saved.
   */
  constructor(server) {
    this.server = server;
  }

  get unsaved() {
    return this.#unsaved.size;
  }

  of({ id }) {
    return { ...NONE, ...this.#saved.get(id), ...this.#unsaved.get(id)?.fields };
  }

  /** `listener(card, before, after)` */
  onChange(listener) {
    this.#listeners.push(listener);
  }

  /** Returns what takes the marks of a reply, which may by then be behind the page's own. */
  expect() {
    const askedAt = this.version;
    return (cards, marks) => {
      for (const { id } of cards) {
        if (this.#savedAt.get(id) > askedAt) continue;
        if (marks[id]) this.#saved.set(id, marks[id]);
        else this.#saved.delete(id);
      }
    };
  }

  /** Fields of a mark, as the server has them. */
  take(card, fields) {
    const mark = { ...this.#saved.get(card.id), ...fields };
    this.#announcing(card, () => this.#saved.set(card.id, mark));
    this.#savedAt.set(card.id, this.version);
  }

  /** `was` is the note that someone saw when they began to type. */
  change(cards, fields, was) {
    const names = Object.keys(fields);
    const step = cards.map((card) => {
      const mark = this.of(card);
      const before = Object.fromEntries(names.map((name) => [name, mark[name] ?? ""]));
      return { card, before, after: fields };
    });
    const [last] = this.#steps.at(-1) ?? [];
    const typesOn = "note" in fields && last?.card.id === cards[0].id && "note" in last.after;
    if (typesOn) last.after = fields;
    else this.#steps.push(step);
    for (const card of cards) this.#queue(card, fields, was);
    return this.flush();
  }

  /** Returns the cards that it changed back. */
  undo() {
    const step = this.#steps.pop() ?? [];
    for (const { card, before, after } of step) this.#queue(card, before, after.note);
    this.flush();
    return step.map(({ card }) => card);
  }

  /** Tries now to save what is unsaved. It never fails: see `unsaved` afterwards. */
  flush() {
    if (this.#unsaved.size) this.#saving ??= this.#saveAll().finally(() => (this.#saving = null));
    return this.#saving ?? Promise.resolve();
  }

  #announcing(card, act) {
    const before = this.of(card);
    act();
    this.version++;
    for (const listener of this.#listeners) listener(card, before, this.of(card));
  }

  #queue(card, fields, was = this.of(card).note) {
    const earlier = this.#unsaved.get(card.id);
    const change = {
      card,
      fields: { ...earlier?.fields, ...fields },
      was: earlier && "note" in earlier.fields ? earlier.was : was,
    };
    this.#announcing(card, () => this.#unsaved.set(card.id, change));
  }

  async #saveAll() {
    clearTimeout(this.#retry.timer);
    const failed = new Set();
    let failure = null;
    for (;;) {
      const change = [...this.#unsaved.values()].find((one) => !failed.has(one));
      if (!change) break;
      try {
        await this.#save(change);
      } catch (error) {
        if (REFUSALS.includes(error.status)) {
          this.#announcing(change.card, () => this.#unsaved.delete(change.card.id));
          this.server.onRefusal(error);
          continue;
        }
        failure = error;
        failed.add(change);
        if (!error.status) break; // the others would fare no better
      }
    }
    const { afterMs } = this.#retry;
    this.#retry = this.#unsaved.size
      ? {
          timer: setTimeout(() => this.flush(), afterMs),
          afterMs: Math.min(2 * afterMs, LAST_RETRY_MS),
        }
      : { timer: null, afterMs: FIRST_RETRY_MS };
    this.server.onTrouble(this.#unsaved.size ? failure : null, this.#unsaved.size);
  }

  async #save(change) {
    const { card, fields, was } = change;
    const mark = await this.server.send(card, fields, was);
    this.take(card, mark);
    const latest = () => this.#unsaved.get(card.id);
    if ("note" in fields && mark.note !== fields.note) {
      const note = await this.server.reconcile(card, latest().fields.note, mark.note);
      const settled = { card, fields: { ...latest().fields, note }, was: mark.note };
      this.#announcing(card, () => this.#unsaved.set(card.id, settled));
    } else if (latest() === change) {
      this.#announcing(card, () => this.#unsaved.delete(card.id));
    } else if ("note" in fields) {
      latest().was = mark.note;
    }
  }
}

/** The tabs whose counts depend on a card's mark, of those that hold it. */
export function tabsOf({ faint }, { verdict }) {
  return [
    (!faint || verdict === "keep") && "all",
    !faint && !verdict && "unmarked",
    verdict === "keep" && "kept",
    verdict === "dismiss" && "dismissed",
  ].filter(Boolean);
}
