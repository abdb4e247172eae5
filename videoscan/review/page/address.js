/** The page's state as the fragment of its address, and the question that it puts to the server. */

// Every other name in the state is a filter.
const NOT_FILTERS = ["tab", "order", "range", "card", "at", "dialog"];
export const AREAS = ["region", "ignore"];
export const SHAPES = [...AREAS, "crossing"];
export const AND = " + "; // between the shapes of one filter

export function fragmentOf(state) {
  const pairs = Object.entries(state).filter(([, value]) => value);
  const text = String(new URLSearchParams(pairs.sort()));
  return text.replace(/%(2C|2F|3A)/g, decodeURIComponent);
}

export function stateIn(fragment) {
  const pairs = [...new URLSearchParams(fragment.replace(/^#/, ""))];
  return Object.fromEntries(pairs.filter(([name, value]) => value && name !== "key"));
}

export const shapesIn = (text = "") =>
  text
    .split("+")
    .map((shape) => shape.trim())
    .filter(Boolean);

export function filtersIn(state) {
  const given = Object.entries(state).filter(
    ([name, value]) => value.trim() && !NOT_FILTERS.includes(name),
  );
  return Object.fromEntries(given.sort());
}

/** A range is {from, to, dated}, in seconds along the timeline. */
export function rangeText({ from, to, dated }) {
  const text = (seconds) =>
    dated
      ? new Date(Math.round(seconds * 1000)).toISOString().replace(/(\.000)?Z/, "")
      : String(Number(seconds.toFixed(3)));
  return `${text(from)}/${text(to)}`;
}

export function rangeIn(text = "") {
  const dated = text.includes("T");
  const [from, to] = text.split("/").map((end) => (dated ? Date.parse(`${end}Z`) / 1000 : +end));
  return from < to && Number.isFinite(to - from) ? { from, to, dated } : null;
}

export function questionOf(state) {
  const filters = filtersIn(state);
  for (const name of AREAS) if (filters[name]) filters[name] = shapesIn(filters[name]);
  const { tab = "all", order = "" } = state;
  return { filters, tab, order, range: rangeIn(state.range) };
}
