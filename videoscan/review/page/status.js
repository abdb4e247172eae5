/** What is said about the cards: the tabs' counts, what limits them, and what was not seen. */

import { filtersIn, rangeIn, SHAPES, shapesIn } from "./address.js";
import { rangeInWords } from "./axis.js";
import { data } from "./data.js";
import { button, byId, make, say } from "./dom.js";
import { chooseCamera, clearFilters } from "./filters.js";
import { capitalised, counted } from "./format.js";
import { marks } from "./marking.js";
import { tabsOf } from "./marks.js";
import { complain, tell } from "./messages.js";
import { latestOnly, post } from "./requests.js";
import { change, follow, state } from "./state.js";

export class Status {
  #tabs = [...byId("tabs").children];
  #newSignal = latestOnly();
  #listing = null;
  #counts = null; // these two are the server's, for the listing's question
  #coverage = null;

  /** `onPick(camera, range)` is told of a click on something that was not seen. */
  constructor(onPick) {
    this.onPick = onPick;
    for (const tab of this.#tabs)
      tab.onclick = () => change({ tab: tab.value === "all" ? "" : tab.value });
    byId("order").onchange = ({ target }) => change({ order: target.value });
    byId("copy-command").onclick = () => {
      const copied = navigator.clipboard.writeText(this.#counts?.command ?? "");
      copied.then(() => tell("Copied. Run it in the folder of the results."), complain);
    };
    follow(
      (now) => now.tab,
      () => this.#showTabs(),
    );
    follow(
      (now) => now.order ?? "",
      (order) => (byId("order").value = order),
    );
    follow(
      (now) => [filtersIn(now), now.range],
      () => showLimits(),
    );
    marks.onChange((card, before, after) => this.#recount(card, before, after));
  }

  /** Whenever a listing has more cards. The rest is asked for only once the first have come. */
  show(listing) {
    if (listing !== this.#listing) {
      const differs = (part) =>
        JSON.stringify(listing.question[part]) !== JSON.stringify(this.#listing?.question[part]);
      const [hasNewLimits, hasNewTab] = [["filters", "range"].some(differs), differs("tab")];
      const isOnlySorted = differs("order") && !hasNewLimits && !hasNewTab && this.#counts;
      this.#listing = listing;
      if (!isOnlySorted) this.#askAnew(hasNewLimits);
    }
    say(byId("refusal"), "");
    showUsualOrder(listing.usualOrder);
    this.#describe();
  }

  /** Nothing of an earlier answer may stand beside a question that has none. */
  refuse(message) {
    this.#newSignal();
    [this.#listing, this.#counts, this.#coverage] = [null, null, null];
    say(byId("refusal"), message);
    for (const id of ["shown", "empty", "searching"]) say(byId(id), "");
    this.#forgetAnswers();
    byId("warnings").replaceChildren();
    byId("coverage").hidden = true;
  }

  #askAnew(hasNewLimits) {
    const options = { signal: this.#newSignal() };
    [this.#counts, this.#coverage] = [null, null];
    if (hasNewLimits) this.#forgetAnswers();
    this.#cover(options)
      .then(() => this.#count(options))
      .catch(complain);
  }

  #forgetAnswers() {
    say(byId("covered"), "Checking what was recorded…");
    for (const id of ["by-camera", "losses"]) byId(id).replaceChildren();
    byId("coverage").hidden = false;
    this.#showTabs();
  }

  async #cover(options) {
    this.#coverage = await post("coverage", this.#listing.question, options);
    const { summary, rows, losses, moreLosses, isGrave } = this.#coverage;
    const cells = (row, tag) => make("tr", {}, ...row.map((text) => make(tag, {}, text)));
    const item = ({ words, camera, range }) =>
      make("li", {}, words, " ", range && button("Show", () => this.onPick(camera, range)));
    byId("coverage").classList.toggle("grave", isGrave);
    say(byId("covered"), summary);
    byId("by-camera").replaceChildren(...rows.map((row, place) => cells(row, place ? "td" : "th")));
    byId("losses").replaceChildren(
      ...losses.map(item),
      moreLosses ? item({ words: moreLosses }) : "",
    );
    this.#describe();
  }

  /** A mark that is made meanwhile may or may not be in the count, so then it is asked again. */
  async #count(options) {
    let version, counts;
    do {
      await marks.flush();
      version = marks.version;
      counts = await post("count", this.#listing.question, options);
    } while (version !== marks.version);
    this.#counts = counts;
    this.#showTabs();
    this.#describe();
  }

  #recount(card, before, after) {
    if (!this.#counts) return;
    if (!this.#listing.has(card)) return this.#count({ signal: this.#newSignal() }).catch(complain);
    for (const name of tabsOf(card, before)) this.#counts.tabs[name].count--;
    for (const name of tabsOf(card, after)) this.#counts.tabs[name].count++;
    this.#showTabs();
  }

  #showTabs() {
    for (const tab of this.#tabs) {
      const { count = 0, isWhole } = this.#counts?.tabs[tab.value] ?? {};
      const isChosen = tab.value === (state.tab ?? "all");
      const number = Math.max(count, 0).toLocaleString("en") + (isWhole ? "" : "+");
      tab.ariaPressed = isChosen;
      tab.lastChild.textContent = this.#counts && (count || isWhole) ? number : "";
      if (tab.dataset.folds) tab.hidden = !isChosen && !count && (isWhole || !this.#counts);
    }
  }

  #describe() {
    const { cards, isWhole, reached, warnings } = this.#listing;
    const notes = new Set([...warnings, ...(this.#counts?.warnings ?? [])]);
    say(byId("shown"), this.#counts?.tally);
    byId("warnings").replaceChildren(
      ...[...notes].map((text) => make("p", { className: "notice" }, capitalised(text))),
      unlabelledNotice(this.#counts?.unlabelled),
    );
    say(byId("searching"), !isWhole && `Searching… ${reached}`);
    say(
      byId("cut-short"),
      !isWhole && `Only the first ${counted(cards.length, "card")} are printed.`,
    );
    say(byId("empty"), isWhole && !cards.length && this.#coverage && this.#whyEmpty());
  }

  #whyEmpty() {
    const { nothingSeen, seen } = this.#coverage;
    const { tab, filters } = this.#listing.question;
    const isLimited = tab !== "all" || Object.keys(filters).length;
    const faint = tab !== "faint" && this.#counts?.tabs.faint.count;
    const hint = faint ? ` Faint has ${counted(faint, "track")} to check.` : "";
    return nothingSeen || `Nothing ${isLimited ? "matches" : "was found"} in ${seen}.${hint}`;
  }
}

/** The first choice stands for it, so it need not be offered twice. */
function showUsualOrder(name) {
  const [usual, ...others] = byId("order").options;
  usual.text = name;
  for (const option of others) option.hidden = option.text === name;
}

/** A label must hide no one in silence. */
function unlabelledNotice({ count, isWhole } = {}) {
  if (!count) return "";
  const words = `${counted(count, "more track")} ${count === 1 ? "has" : "have"} no label. `;
  const show = button("Show", () => change({ label: "none" }), { className: "screen-only" });
  return make("p", { className: "notice" }, !isWhole && "At least ", words, show);
}

/** Each filter in its label's words, as a button that takes it away. */
function showLimits() {
  const limit = (words, remove) =>
    button(words, remove, { className: "limit", title: "Remove this limit" });
  const limits = Object.entries(filtersIn(state)).map(([name, value]) => {
    const named = (shape) => (/^[-\d\s.,;%]+$/.test(shape) ? "as drawn" : shape);
    const shown = SHAPES.includes(name)
      ? [...new Set(shapesIn(value).map(named))].join(", ")
      : value;
    const remove = () => (name === "camera" ? chooseCamera("") : change({ [name]: "" }));
    return limit(`${data.labels[name] ?? capitalised(name)}: ${shown}`, remove);
  });
  const range = rangeIn(state.range);
  if (range) limits.push(limit(rangeInWords(range), () => change({ range: "" })));
  const clear = button("Clear", clearFilters, { className: "plain screen-only" });
  byId("limits").replaceChildren(...limits, limits.length ? clear : "");
}
