import { clamp } from "./dom.js";
import { followPointer, pointOn } from "./pointer.js";

const MOST = 16;

/** Enlarges `scene` within `stage`. `x` and `y` are the corner of what shows, from 0 to 1. */
export class Zoom {
  constructor(stage, scene, onChange) {
    Object.assign(this, { stage, scene, onChange, scale: 1, x: 0, y: 0 });
    followPointer(stage, {
      drag: (_, point, previous) => this.move(previous.x - point.x, previous.y - point.y),
      pinch: (factor, point) => this.by(factor, point),
    });
    stage.addEventListener("dblclick", (event) =>
      this.by(this.scale > 1 ? 0 : 3, pointOn(stage, event)),
    );
    const onWheel = (event) => {
      event.preventDefault();
      this.by(Math.exp(-clamp(event.deltaY, -60, 60) / 200), pointOn(stage, event));
    };
    stage.addEventListener("wheel", onWheel, { passive: false });
  }

  /** What is at `point` of the stage stays there. */
  by(factor, point = { x: 0.5, y: 0.5 }) {
    const before = this.scale;
    this.scale = clamp(before * factor, 1, MOST);
    const shrinkage = this.scale / before - 1;
    this.move(point.x * shrinkage, point.y * shrinkage);
  }

  centreOn([left, top, right, bottom]) {
    this.move(
      ((left + right) / 2 - this.x) * this.scale - 0.5,
      ((top + bottom) / 2 - this.y) * this.scale - 0.5,
    );
  }

  /** By shares of the stage. */
  move(across, down) {
    this.x = clamp(this.x + across / this.scale, 0, 1 - 1 / this.scale);
    this.y = clamp(this.y + down / this.scale, 0, 1 - 1 / this.scale);
    this.scene.style.transform = `scale(${this.scale}) translate(${-100 * this.x}%, ${-100 * this.y}%)`;
    this.scene.style.setProperty("--zoom", this.scale);
    this.stage.classList.toggle("zoomed", this.scale > 1);
    this.onChange();
  }
}
