/** Draws zones and lines on the camera's view, with a pointer or with keys. */

import { byId, clamp, svg } from "./dom.js";
import { bindKeys } from "./keys.js";
import { followPointer } from "./pointer.js";
import { outlineOf } from "./shapes.js";

const CLOSE = 0.03; // a click this near the first corner, or the last, ends a polygon
const KEY_STEP = 0.05;

export class Drawing {
  #map = byId("map");
  #corners = [];
  #cursor = { x: 0.5, y: 0.5 };
  #finished = [];
  tool = "region";

  /** `onShape(tool, corners, adds)`: with Shift it `adds` to the shapes that there are. */
  constructor(onShape) {
    this.onShape = onShape;
    followPointer(this.#map, {
      hover: (point) => this.#moveTo(point),
      tap: (point, event) => this.#add(point, event.shiftKey),
      drag: (a, b) => {
        this.#corners = []; // a drag is a whole shape, whatever was clicked before
        this.#paint(outlineOf([a, b], this.#isLine));
      },
      drop: (a, b, event) => this.#finish([a, b], event.shiftKey),
      cancel: () => this.abandon(),
    });
    const keys = {
      " ": () => this.#add(this.#cursor),
      Enter: () => this.#finish(this.#corners),
      "Shift+Enter": () => this.#finish(this.#corners, true),
      Escape: () => this.abandon(),
    };
    for (const [key, [x, y]] of Object.entries({
      ArrowLeft: [-1, 0],
      ArrowRight: [1, 0],
      ArrowUp: [0, -1],
      ArrowDown: [0, 1],
    })) {
      const by = (step) => () =>
        this.#moveTo({
          x: clamp(this.#cursor.x + x * step, 0, 1),
          y: clamp(this.#cursor.y + y * step, 0, 1),
        });
      Object.assign(keys, { [key]: by(KEY_STEP), [`Shift+${key}`]: by(KEY_STEP / 5) });
    }
    bindKeys(this.#map, keys);
  }

  /** Each is [tool, corners]. */
  show(shapes) {
    this.#finished = shapes.map(([tool, corners]) =>
      svg("path", { class: tool, d: outlineOf(corners, tool === "crossing") }),
    );
    this.#moveTo(this.#cursor);
  }

  abandon() {
    this.#corners = [];
    this.#paint();
  }

  get #isLine() {
    return this.tool === "crossing";
  }

  #moveTo(point) {
    this.#cursor = point;
    this.#paint(this.#corners.length && outlineOf([...this.#corners, point], true));
  }

  #add(point, adds) {
    const isNear = (corner) => corner && Math.hypot(corner.x - point.x, corner.y - point.y) < CLOSE;
    if (isNear(this.#corners[0]) || isNear(this.#corners.at(-1)))
      return this.#corners.length > 2 ? this.#finish(this.#corners, adds) : this.abandon();
    this.#corners.push(point);
    if (this.#isLine && this.#corners.length === 2) this.#finish(this.#corners);
    else this.#moveTo(point);
  }

  #finish(corners, adds = false) {
    if (corners.length < 2) return;
    const [a, b] = corners;
    const edges = (pick) => ({ x: pick(a.x, b.x), y: pick(a.y, b.y) });
    this.abandon();
    this.onShape(
      this.tool,
      corners.length > 2 || this.#isLine ? corners : [edges(Math.min), edges(Math.max)],
      adds,
    );
  }

  #paint(unfinished) {
    const { x, y } = this.#cursor;
    const cursor = svg("path", {
      class: "cursor",
      d: `M${x - 0.02} ${y}h0.04M${x} ${y - 0.03}v0.06`,
    });
    const drawn = unfinished ? [svg("path", { class: this.tool, d: unfinished })] : [];
    const dots = this.#corners.map((at) =>
      svg("path", { class: "corner", d: `M${at.x} ${at.y}h0` }),
    );
    this.#map.querySelector("svg").replaceChildren(...this.#finished, ...drawn, ...dots, cursor);
  }
}
