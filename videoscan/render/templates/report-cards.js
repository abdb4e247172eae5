/** The list of segments: their order, the filters, the stars and which one is current. */
class Cards {
  constructor(scan, picker, { onOpen, onFilter }) {
    Object.assign(this, { scan, picker, onFilter });
    this.form = byId("filters");
    this.list = byId("cards");
    this.ordered = this.shown = scan.segments;
    this.current = null;
    this.knowsWhere = scan.segments.some((segment) => segment.footprint);
    this.stars = this.rememberedStars();
    const segmentOf = new Map();
    for (const segment of scan.segments) {
      segment.card = byId(`segment-${segment.number}`);
      segmentOf.set(segment.card, segment);
      if (this.isStarred(segment)) this.showStar(segment);
    }
    this.list.addEventListener("click", ({ target }) => {
      const segment = segmentOf.get(target.closest(".card"));
      if (!segment || target.closest("a")) return;
      if (target.closest(".star")) this.toggleStar(segment);
      // A click that ends a drag over the times was meant to select them.
      else if (target.closest(".open") || getSelection().isCollapsed) onOpen(segment);
    });
    this.list.addEventListener("focusin", ({ target }) => {
      if (target.matches(":focus-visible")) this.setCurrent(segmentOf.get(target.closest(".card")));
    });
    this.form.addEventListener("submit", (event) => event.preventDefault());
    this.form.addEventListener("input", ({ target }) => {
      if (target.name === "order") this.sort();
      this.filter();
    });
    byId("reset").addEventListener("click", () => this.showAll());
    byId("download").addEventListener("click", () => this.download());
    this.countStars();
  }

  sort() {
    const byScore = this.form.elements.order.value === "score";
    this.ordered = [...this.scan.segments].sort((a, b) => (byScore ? b.score - a.score : 0));
    this.list.replaceChildren(...this.ordered.map((segment) => segment.card));
  }

  filter() {
    const chosen = new FormData(this.form);
    const kinds = chosen.getAll("kind");
    const [shortest, longest] = [chosen.get("shortest"), chosen.get("longest")];
    const everyKind = kinds.length === this.form.querySelectorAll("[name=kind]").length;
    // Lengths are compared as the cards show them, to a tenth of a second.
    const length = (segment) => Math.round(segment.duration * 10) / 10;
    const rules = [
      [!everyKind, kinds.join(" or ") || "no kind", (s) => kinds.includes(s.kind)],
      [shortest, `at least ${shortest} s`, (s) => length(s) >= Number(shortest)],
      [longest, `at most ${longest} s`, (s) => length(s) <= Number(longest)],
      [chosen.has("starred"), "starred", (s) => this.isStarred(s)],
      [this.knowsWhere && this.picker.area, `touching ${this.picker.text}`, (s) => this.picker.touches(s)],
    ].filter(([applies]) => applies);
    this.shown = this.ordered.filter((segment) => {
      const kept = rules.every(([, , keeps]) => keeps(segment));
      segment.card.toggleAttribute("hidden", !kept);
      return kept;
    });
    // Printed too, so that a filtered report cannot pass for the whole one.
    const [some, all] = [this.shown, this.ordered].map(({ length }) => length.toLocaleString("en"));
    const why = rules.map(([, words]) => words).join(", ");
    byId("shown").textContent = rules.length ? `${some} of ${all}: ${why}` : "";
    byId("reset").hidden = !rules.length;
    byId("no-match").hidden = this.shown.length > 0;
    this.onFilter(this.shown);
  }

  showAll() {
    const order = this.form.elements.order.value;
    this.form.reset();
    this.form.elements.order.value = order;
    this.picker.set(null);
    this.filter();
  }

  setCurrent(segment) {
    this.current?.card.removeAttribute("aria-current");
    this.current = segment;
    segment?.card.setAttribute("aria-current", "true");
  }

  /** The shown segment after the current one, or before it for a `step` of -1. */
  neighbour(step) {
    const order = step > 0 ? this.ordered : [...this.ordered].reverse();
    return order.slice(order.indexOf(this.current) + 1).find(({ card }) => !card.hidden);
  }

  isStarred(segment) {
    return this.stars.has(segment.key);
  }

  toggleStar(segment) {
    if (!this.stars.delete(segment.key)) this.stars.add(segment.key);
    try {
      localStorage.setItem(`videoscan stars ${this.scan.id}`, JSON.stringify([...this.stars]));
    } catch {
      // Without storage, stars last until the page is closed.
    }
    this.showStar(segment);
    this.countStars();
    if (this.form.elements.starred.checked) this.filter();
  }

  rememberedStars() {
    try {
      return new Set(JSON.parse(localStorage.getItem(`videoscan stars ${this.scan.id}`)));
    } catch {
      return new Set();
    }
  }

  get starred() {
    return this.scan.segments.filter((segment) => this.isStarred(segment));
  }

  showStar(segment) {
    segment.card.querySelector(".star").setAttribute("aria-pressed", this.isStarred(segment));
  }

  countStars() {
    const count = this.starred.length;
    byId("download").disabled = !count;
    byId("download").textContent = `Download ${count || ""} starred (CSV)`;
  }

  download() {
    const lines = [this.scan.csvHeader, ...this.starred.map((segment) => segment.csv)];
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
    link.download = `${this.scan.name}.starred.csv`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}
