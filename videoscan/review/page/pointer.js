/** One handler for mouse, touch and pen. Points are {x, y}, from 0 to 1 across the element. */

import { clamp } from "./dom.js";

const LEAST_DRAG_PX = { mouse: 5, pen: 8, touch: 10 };

export function pointOn(element, { clientX, clientY }) {
  const { left, top, width, height } = element.getBoundingClientRect();
  return { x: clamp((clientX - left) / width, 0, 1), y: clamp((clientY - top) / height, 0, 1) };
}

const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
const isSideways = (a, b) => Math.abs(a.clientX - b.clientX) > Math.abs(a.clientY - b.clientY);
const between = (a, b) => ({
  clientX: (a.clientX + b.clientX) / 2,
  clientY: (a.clientY + b.clientY) / 2,
});

/**
 * Calls those that are given: `hover(point, event)`, `tap(point, event)`, `drag(start, point,
 * previous)`, `drop(start, point, event)`, `pinch(factor, point)`, and `cancel()` for a drag that
 * turns into a pinch or a scroll.
 */
export function followPointer(element, { hover, tap, drag, drop, pinch, cancel }) {
  const latest = new Map(); // the last event of each pointer that is down
  const on = (event) => pointOn(element, event);
  let first = null;
  let gesture = null; // "tap", "drag" or "pinch"

  element.addEventListener("pointerdown", (event) => {
    if (event.isPrimary) latest.clear();
    if (event.button !== 0 || event.target.closest("button")) {
      gesture = null;
      return;
    }
    element.setPointerCapture(event.pointerId);
    latest.set(event.pointerId, event);
    if (latest.size > 1) cancel?.();
    else first = event;
    gesture = latest.size > 1 ? "pinch" : "tap";
  });

  element.addEventListener("pointermove", (event) => {
    const previous = latest.get(event.pointerId);
    if (!previous) return hover?.(on(event), event);
    latest.set(event.pointerId, event);
    if (gesture === "tap" && apart(first, event) > (LEAST_DRAG_PX[event.pointerType] ?? 5))
      gesture = "drag";
    if (gesture === "drag") drag?.(on(first), on(event), on(previous));
    const other = [...latest.values()].find((one) => one !== event);
    if (other)
      pinch?.(apart(event, other) / (apart(previous, other) || 1), on(between(event, other)));
  });

  // Chromium would end a quick drag with an unseen fling, and spend the next tap on stopping it.
  const forbidFling = (event) => {
    if (!gesture || gesture === "tap" || !event.cancelable) return;
    const mayScroll = getComputedStyle(element).touchAction !== "none";
    if (!mayScroll || isSideways(first, event.touches[0])) event.preventDefault();
  };
  element.addEventListener("touchmove", forbidFling, { passive: false });

  element.addEventListener("pointerup", (event) => {
    if (latest.delete(event.pointerId) && gesture === "drag") drop?.(on(first), on(event), event);
  });

  element.addEventListener("pointercancel", (event) => {
    latest.delete(event.pointerId);
    gesture = null;
    cancel?.();
  });

  // A tap acts on the click that follows it. Sooner, that click would press whatever had opened.
  element.addEventListener("click", () => {
    if (gesture === "tap") tap?.(on(first), first);
    gesture = null;
  });
}
