/** Asking by drawing on a camera's view, and the zones and lines that are saved for it. */

import { AND, AREAS, SHAPES, shapesIn } from "./address.js";
import { data, recordingOf } from "./data.js";
import { button, byId, say } from "./dom.js";
import { Drawing } from "./drawing.js";
import { openPanel } from "./filters.js";
import { choose } from "./messages.js";
import { about, get, latestOnly } from "./requests.js";
import { cornersOf, textOf } from "./shapes.js";
import { change, follow, state } from "./state.js";

const kindOf = (tool) => (tool === "crossing" ? "lines" : "zones");
const ADVICE = {
  zones: "Drag a rectangle, or click corners and then the first again. Shift adds one more.",
  lines: "Drag a line across their way.",
};

export class Places {
  #panel = byId("drawing");
  #tools = [...byId("tools").querySelectorAll("[value]")];
  #drawing = new Drawing((tool, corners, adds) => this.#put(tool, textOf(corners), adds));
  #named = { zones: {}, lines: {} };
  #newSignal = latestOnly();
  #camera = data.cameras[0];
  #inHand = null; // the recording of the current card
  #recording = null; // whose view is drawn on

  constructor() {
    for (const tool of this.#tools) tool.onclick = () => this.#useTool(tool.value);
    byId("erase").onclick = () => {
      this.#drawing.abandon();
      change(Object.fromEntries(SHAPES.map((name) => [name, ""])));
    };
    byId("saving").onsubmit = (event) => {
      event.preventDefault();
      this.#save().catch((error) => say(byId("saved"), error.message));
    };
    this.#panel.addEventListener("toggle", () => this.#load());
    follow(
      (now) => now.camera,
      (camera) => camera && this.#turnTo(camera),
    );
    follow(
      (now) => SHAPES.map((name) => now[name]),
      (shapes) => {
        const hasShapes = shapes.some(Boolean);
        this.#panel.classList.toggle("screen-only", !hasShapes);
        if (hasShapes && this.#panel.hidden) openPanel(this.#panel, true);
        this.#showShapes();
      },
    );
  }

  /** While no camera is chosen, the view is that of the card in hand. */
  follow({ recording }) {
    this.#inHand = recording;
    if (!state.camera) this.#turnTo(recording.camera);
  }

  #turnTo(camera) {
    if (camera === this.#camera) return;
    [this.#camera, this.#recording] = [camera, null];
    this.#drawing.abandon();
    say(byId("saved"), "");
    this.#load();
  }

  async #load() {
    if (this.#panel.hidden || this.#recording) return;
    const options = { signal: this.#newSignal() };
    byId("map").inert = true;
    try {
      const recording =
        this.#inHand?.camera === this.#camera
          ? this.#inHand
          : recordingOf(await get("view", { camera: this.#camera }, options));
      const server = about(recording);
      byId("map").style.setProperty("--aspect", recording.size[0] / recording.size[1]);
      byId("view").src = server.address("pictures/view.jpg");
      byId("heat").src = server.address("heat.png");
      this.#recording = recording;
      byId("map").inert = false;
      this.#showNamed({ zones: {}, lines: {} });
      this.#showNamed(await server.get("places", {}, options));
    } catch (error) {
      if (!options.signal.aborted) say(byId("saved"), error.message);
    }
  }

  #showNamed(named) {
    this.#named = named;
    const toolFor = (kind) =>
      kind === "lines" ? "crossing" : this.#drawing.tool.replace("crossing", "region");
    const buttons = Object.entries(named).flatMap(([kind, own]) =>
      Object.keys(own).map((name) =>
        button(name, ({ shiftKey }) => this.#put(toolFor(kind), name, shiftKey), {
          className: "chip",
        }),
      ),
    );
    byId("places").replaceChildren(...buttons);
    byId("places").hidden = !buttons.length;
    this.#showShapes();
  }

  /** A shape means something on one camera only, so that is chosen with it. */
  #put(tool, shape, adds) {
    const others = adds && AREAS.includes(tool) ? shapesIn(state[tool]) : [];
    say(byId("saved"), "");
    change({
      [tool]: [...others, shape].join(AND),
      camera: data.cameras.length > 1 ? this.#camera : "",
    });
  }

  #useTool(tool) {
    this.#drawing.tool = tool;
    this.#drawing.abandon();
    for (const one of this.#tools) one.ariaPressed = one.value === tool;
    this.#showShapes();
  }

  /** Those of the tool in hand that have no name yet. */
  get #unnamed() {
    const shapes = shapesIn(state[this.#drawing.tool]);
    return shapes.filter((text) => cornersOf(text, this.#recording.size));
  }

  #showShapes() {
    if (!this.#recording) return;
    const shapes = SHAPES.flatMap((tool) => {
      const named = new Map(Object.entries(this.#named[kindOf(tool)]));
      const texts = shapesIn(state[tool]).map((text) => named.get(text) ?? text);
      return texts.map((text) => [tool, cornersOf(text, this.#recording.size)]);
    });
    this.#drawing.show(shapes.filter(([, corners]) => corners));
    say(byId("caption"), `The view of ${this.#camera}. Colour shows where tracks went.`);
    say(byId("advice"), ADVICE[kindOf(this.#drawing.tool)]);
    byId("saving").hidden = !this.#unnamed.length;
  }

  /** A name holds one shape, so several are numbered. */
  async #save() {
    const [{ tool }, shapes, server] = [this.#drawing, this.#unnamed, about(this.#recording)];
    const typed = byId("place-name").value.trim();
    const saved = [];
    for (const [place, shape] of shapes.entries()) {
      const name = shapes.length > 1 ? `${typed} ${place + 1}` : typed;
      const sent = { kind: kindOf(tool), name, shape };
      let reply = await server.post("places", sent);
      if (reply.taken) {
        const choices = { cancel: "Choose another name", replace: "Replace it" };
        if ((await choose([reply.taken], choices)) === "cancel") break;
        reply = await server.post("places", { ...sent, replaces: true });
      }
      saved.push(`“${name}”`);
      this.#showNamed(await server.get("places"));
      const renamed = shapesIn(state[tool]).map((text) => (text === shape ? name : text));
      change({ [tool]: renamed.join(AND) }, { isStep: false });
      say(byId("saved"), `Saved ${saved.join(" and ")} in ${reply.file}.`);
      byId("place-name").value = "";
    }
  }
}
