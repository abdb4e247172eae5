// The report's scripts are joined into one module, in the order that report.html gives.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
const percent = (fraction) => `${fraction * 100}%`;

/** Rounds before splitting into fields, so that none ever shows 60. */
function timecode(seconds, withTenths) {
  const tenths = withTenths ? Math.round(seconds * 10) : Math.round(seconds) * 10;
  const whole = Math.floor(tenths / 10);
  const fields = [whole / 3600, (whole / 60) % 60, whole % 60];
  const text = fields.map((field) => String(Math.floor(field)).padStart(2, "0")).join(":");
  return withTenths ? `${text}.${tenths % 10}` : text;
}

function timeOfDay(scan, seconds) {
  if (scan.clock === null) return "";
  return new Date((scan.clock + seconds) * 1000).toISOString().slice(11, 19);
}

/**
 * Tells a drag across `element` from a click on it. Points are {x, y}, from 0 to 1.
 * `cancel` is called when the browser takes a touch over for scrolling.
 */
function followPointer(element, { drag, drop, click, cancel }) {
  const LEAST_DRAG_PX = 5;
  let press = null;
  const pointOf = (event) => {
    const { left, top, width, height } = element.getBoundingClientRect();
    const [x, y] = [(event.clientX - left) / width, (event.clientY - top) / height];
    return { x: clamp(x, 0, 1), y: clamp(y, 0, 1) };
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    element.setPointerCapture(event.pointerId);
    press = { event, point: pointOf(event), dragged: false };
  });
  element.addEventListener("pointermove", (event) => {
    if (!press || !event.isPrimary) return;
    const { clientX, clientY } = press.event;
    press.dragged ||= Math.hypot(event.clientX - clientX, event.clientY - clientY) > LEAST_DRAG_PX;
    if (press.dragged) drag(press.point, pointOf(event));
  });
  element.addEventListener("pointerup", (event) => {
    if (!press || !event.isPrimary) return;
    if (press.dragged) drop?.(press.point, pointOf(event));
    else click(press.point);
    press = null;
  });
  element.addEventListener("pointercancel", () => {
    press = null;
    cancel?.();
  });
}
