/** The filters. Its fields hold the truth; drawing and named places only fill them in. */

import * as backend from "./backend.js";
import { data, scanned } from "./data.js";
import { byId, make, say } from "./dom.js";
import { Drawing } from "./drawing.js";
import { post } from "./requests.js";
import { cornersOf, textOf } from "./shapes.js";

const AREAS = ["region", "ignore"];
const SHAPES = [...AREAS, "crossing"];
const AND = " + "; // between the shapes in one field
const NOT_OF_FIND = ["kind", "shortest", "longest"];
const TYPING_MS = 350;
const kindOf = (tool) => (tool === "crossing" ? "lines" : "zones");

export class Question {
  #form = byId("question");
  #fields = this.#form.elements;
  #drawing = new Drawing((tool, corners, adds) => this.#put(tool, textOf(corners), adds));
  #places = { zones: {}, lines: {} };
  #recording = null; // whose view is drawn on

  constructor(onChange) {
    this.onChange = onChange;
    let typing;
    this.#form.addEventListener("input", (event) => {
      clearTimeout(typing);
      if (event.target.name)
        typing = setTimeout(() => this.#changed(), event.target.matches("select") ? 0 : TYPING_MS);
    });
    this.#form.addEventListener("reset", () => {
      this.#drawing.abandon();
      setTimeout(() => this.#changed());
    });
    for (const button of byId("tools").querySelectorAll("[value]"))
      button.onclick = () => this.#useTool(button.value);
    byId("save-place").addEventListener("click", () => this.#savePlace());
    byId("place-name").addEventListener(
      "keydown",
      (event) => event.key === "Enter" && this.#savePlace(),
    );
    const [code, copy] = byId("flags").children;
    copy.onclick = () =>
      navigator.clipboard.writeText(code.textContent).then(() => (copy.textContent = "Copied"));
    byId("ask").open = matchMedia("(min-width: 860px)").matches;
    byId("ask").hidden = !scanned.length;
    if (scanned.length) this.#showView(scanned[0]);
  }

  /** What is filled in. */
  get values() {
    const typed = [...new FormData(this.#form)].filter(([, text]) => text.trim());
    return Object.fromEntries(
      typed.map(([name, text]) => [
        name,
        AREAS.includes(name)
          ? text
              .split("+")
              .map((shape) => shape.trim())
              .filter(Boolean)
          : text,
      ]),
    );
  }

  /** Those that `videoscan find` takes. */
  get filters() {
    return Object.fromEntries(
      Object.entries(this.values).filter(([name]) => !NOT_OF_FIND.includes(name)),
    );
  }

  get flags() {
    const quoted = (text) => (/^[\w%,.:/-]+$/.test(text) ? text : JSON.stringify(text));
    const flagsOf = ([name, value]) =>
      [value].flat().map((text) => `--${name.replace("_", "-")} ${quoted(text)}`);
    return Object.entries(this.filters).flatMap(flagsOf).join(" ");
  }

  clear() {
    this.#form.reset();
  }

  refuse(message) {
    say(byId("refusal"), message);
    byId("ask").open ||= Boolean(message);
  }

  /** While no camera is chosen, the view is that of the card in hand. */
  follow(card) {
    if (!this.values.camera && card.recording.camera !== this.#recording.camera)
      this.#showView(card.recording);
  }

  #changed() {
    const { camera } = this.values;
    if (camera && camera !== this.#recording.camera)
      this.#showView(scanned.find((one) => one.camera === camera));
    this.#showShapes();
    const [code, copy] = byId("flags").children;
    [code.textContent, copy.textContent] = [this.flags, "Copy"];
    byId("flags").hidden = !this.flags;
    this.onChange();
  }

  /** A shape means something on one camera only. */
  #put(tool, shape, adds) {
    const { camera, [tool]: field } = this.#fields;
    field.value = adds && field.value && AREAS.includes(tool) ? field.value + AND + shape : shape;
    if (!camera.hidden) camera.value = this.#recording.camera;
    byId("saved").textContent = "";
    this.#changed();
  }

  #useTool(tool) {
    this.#drawing.tool = tool;
    this.#drawing.abandon();
    for (const button of byId("tools").querySelectorAll("[value]"))
      button.ariaPressed = button.value === tool;
    this.#showShapes();
  }

  async #showView(recording) {
    this.#recording = recording;
    const heat = data.heat[recording.camera];
    byId("map").style.setProperty("--aspect", recording.size[0] / recording.size[1]);
    byId("view").src = backend.picture(recording, "view.jpg");
    Object.assign(byId("heat"), { hidden: !heat, src: `data:image/png;base64,${heat ?? ""}` });
    const places = await backend.places(recording).catch((error) => this.refuse(error.message));
    if (recording !== this.#recording) return;
    this.#places = places ?? { zones: {}, lines: {} };
    const buttons = Object.entries(this.#places).flatMap(([kind, named]) =>
      Object.keys(named).map((name) => {
        const tool = () =>
          kind === "lines" ? "crossing" : this.#drawing.tool.replace("crossing", "region");
        return make(
          "button",
          { type: "button", onclick: (event) => this.#put(tool(), name, event.shiftKey) },
          name,
        );
      }),
    );
    byId("places").replaceChildren(...buttons);
    byId("places").hidden = !buttons.length;
    this.#showShapes();
  }

  #shapesOf(tool) {
    return [this.values[tool] ?? []].flat();
  }

  #showShapes() {
    const { tool } = this.#drawing;
    const { size, camera } = this.#recording;
    const cornersFor = (kind, text) =>
      cornersOf(Object.hasOwn(this.#places[kind], text) ? this.#places[kind][text] : text, size);
    const shapes = SHAPES.flatMap((name) =>
      this.#shapesOf(name).map((text) => [name, cornersFor(kindOf(name), text)]),
    );
    this.#drawing.show(shapes.filter(([, corners]) => corners));
    const how =
      tool === "crossing"
        ? "Drag a line across their way."
        : "Drag a rectangle, or click corners and then the first again.";
    const heat = data.heat[camera] ? " Colour shows where tracks went." : "";
    byId("advice").textContent =
      `${this.#fields.camera.hidden ? "" : `This is ${camera}. `}${how}${heat}`;
    byId("saving").hidden =
      !byId("saved").textContent && !cornersOf(this.#shapesOf(tool).at(-1) ?? "", size);
  }

  async #savePlace() {
    const { tool } = this.#drawing;
    const [shapes, name] = [this.#shapesOf(tool), byId("place-name").value.trim()];
    try {
      const { file } = await post(`${this.#recording.number}/places`, {
        kind: kindOf(tool),
        name,
        shape: shapes.at(-1) ?? "",
      });
      this.#fields[tool].value = [...shapes.slice(0, -1), name].join(AND);
      [byId("saved").textContent, byId("place-name").value] = [`Saved in ${file}.`, ""];
      await this.#showView(this.#recording);
      this.#changed();
    } catch (error) {
      this.refuse(error.message);
    }
  }
}
