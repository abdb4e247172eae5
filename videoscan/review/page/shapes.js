/** Zones and lines: as text for videoscan, and as corners {x, y} from 0 to 1. */

const rounded = (fraction) => `${Math.round(fraction * 1000) / 10}%`;

export const textOf = (corners) =>
  corners.map(({ x, y }) => `${rounded(x)},${rounded(y)}`).join(",");

/** Null for a name, or for what is no shape. */
export function cornersOf(text, size) {
  const words = text.split(/[\s,;]+/).filter(Boolean);
  if (words.length < 4 || words.length % 2 || !words.every((word) => /^-?[\d.]+%?$/.test(word)))
    return null;
  const inFractions = words.every((word) => Number(word) <= 1.05);
  const values = words.map(
    (word, place) =>
      parseFloat(word) / (word.endsWith("%") ? 100 : inFractions ? 1 : size[place % 2]),
  );
  return values.flatMap((x, place) => (place % 2 ? [] : { x, y: values[place + 1] }));
}

/** An SVG path. Two corners are a rectangle, unless it `isOpen`. */
export function outlineOf(corners, isOpen) {
  const [a, b] = corners;
  if (corners.length === 2 && !isOpen) return `M${a.x} ${a.y}H${b.x}V${b.y}H${a.x}Z`;
  return `M${a.x} ${a.y}${corners.map(({ x, y }) => `L${x} ${y}`).join("")}${isOpen ? "" : "Z"}`;
}

/** A track's left, top, right and bottom at a time, from rows that each begin with theirs. */
export function boxAt(path, seconds, slack) {
  if (seconds < path[0][0] - slack || seconds > path.at(-1)[0] + slack) return null;
  const after = path.find(([time]) => time >= seconds) ?? path.at(-1);
  const before = path.findLast(([time]) => time <= seconds) ?? after;
  const share = (seconds - before[0]) / (after[0] - before[0] || Infinity);
  return before.slice(1).map((value, side) => value + share * (after[side + 1] - value));
}
