/** A row for each day and a cell for each hour: its tracks, and how much of it was seen. */

import { rangeIn, rangeText } from "./address.js";
import { DAY_S, HOUR_S, lengthOf } from "./axis.js";
import { data } from "./data.js";
import { button, byId, make } from "./dom.js";
import { counted, dateAndTime } from "./format.js";
import { complain } from "./messages.js";
import { latestOnly, post } from "./requests.js";
import { change, state } from "./state.js";

const MOST_DAYS = 100;
const HOURS = Array.from({ length: 24 }, (_, hour) => hour);
const WEEKDAY = new Intl.DateTimeFormat("en", { weekday: "short", timeZone: "UTC" });

export class Hours {
  #panel = byId("hours");
  #newSignal = latestOnly();
  #period = null;
  #asked = "";

  constructor() {
    byId("open-hours").onclick = ({ target }) => {
      this.#panel.hidden = !this.#panel.hidden;
      target.ariaExpanded = !this.#panel.hidden;
      this.show(this.#period);
    };
  }

  forget() {
    this.#asked = "";
  }

  /** Of a longer period, the days up to the end of the range in view. */
  async show(period) {
    this.#period = period;
    byId("open-hours").hidden = !period.dated || lengthOf(period) <= HOUR_S;
    this.#panel.hidden ||= byId("open-hours").hidden;
    if (this.#panel.hidden) return;
    const isLong = lengthOf(period) > MOST_DAYS * DAY_S;
    const to = Math.ceil(((isLong && rangeIn(state.range)) || period).to / DAY_S) * DAY_S;
    const from = Math.max(Math.floor(period.from / DAY_S) * DAY_S, to - MOST_DAYS * DAY_S);
    const range = { from, to, dated: true };
    const asked = { range, columns: (to - from) / HOUR_S, camera: state.camera ?? "" };
    if (JSON.stringify(asked) !== this.#asked) {
      try {
        this.#panel.replaceChildren(
          tableOf(await post("lanes", asked, { signal: this.#newSignal() })),
        );
        this.#asked = JSON.stringify(asked);
      } catch (error) {
        return complain(error);
      }
    }
    // Tab stops at each day, and at the hours of the one that is chosen.
    for (const one of this.#panel.querySelectorAll("button")) {
      const isToday = one.value.slice(0, 10) === state.range?.slice(0, 10);
      one.ariaCurrent = one.value === state.range;
      one.tabIndex = isToday || one.closest("th") ? 0 : -1;
    }
  }
}

function rangeButton(text, from, length, properties) {
  const value = rangeText({ from, to: from + length, dated: true });
  return button(text, () => change({ range: value }), { value, ...properties });
}

function tableOf({ range, columns, lanes, isExact }) {
  const total = (name, column) =>
    lanes.reduce((sum, { layers }) => sum + (layers[name]?.[column] ?? 0), 0);
  const counts = Array.from({ length: columns }, (_, column) => total("activity", column));
  const most = Math.max(...counts, 1);

  const cell = (column) => {
    const from = range.from + column * HOUR_S;
    const [[date, time], count] = [dateAndTime(from), counts[column]];
    const states = Object.entries(data.words.unseen).flatMap(([name, words]) => {
      const share = total(name, column) / lanes.length;
      return share ? `${share < 100 ? "partly " : ""}${words}` : [];
    });
    const isRecorded = total("recorded", column) > 0;
    const facts = [
      isRecorded && `${isExact ? "" : "about "}${counted(count, "track")}`,
      ...states,
    ].filter(Boolean);
    const title = `${date} ${time.slice(0, 5)}: ${facts.join(", ")}`;
    const isLost = ["unreadable", "unscanned", "skimmed"].some((name) => total(name, column));
    const className = isLost ? "unseen" : "";
    const shown = isRecorded ? count.toLocaleString("en") : "";
    const one = rangeButton(shown, from, HOUR_S, {
      title,
      ariaLabel: title,
      className,
      tabIndex: -1,
    });
    one.style.setProperty("--share", `${total("recorded", column) / lanes.length}%`);
    one.style.setProperty("--busy", `${Math.round(55 * Math.sqrt(count / most))}%`);
    return make("td", {}, one);
  };

  const row = (day) => {
    const from = range.from + day * DAY_S;
    const name = `${WEEKDAY.format(from * 1000)} ${dateAndTime(from)[0]}`;
    const heading = make("th", {}, rangeButton(name, from, DAY_S, { className: "plain" }));
    return make("tr", {}, heading, ...HOURS.map((hour) => cell(24 * day + hour)));
  };

  const headings = HOURS.map((hour) => make("th", {}, String(hour).padStart(2, "0")));
  const rows = Array.from({ length: columns / 24 }, (_, day) => row(day));
  return make("table", {}, make("tr", {}, make("th"), ...headings), ...rows);
}
