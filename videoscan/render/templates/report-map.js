/** The rectangle on the heat map: left, top, right and bottom in whole percent, or null. */
class AreaPicker {
  constructor(scan, onChange) {
    this.grid = scan.grid;
    this.area = null;
    this.onChange = onChange;
    this.inputs = [...byId("edges").querySelectorAll("input")];
    followPointer(byId("map"), {
      drag: (a, b) => this.set([a.x, a.y, b.x, b.y].map((edge) => edge * 100)),
      click: () => this.set(null),
    });
    byId("edges").addEventListener("input", () => this.readInputs());
    byId("clear-area").addEventListener("click", () => this.set(null));
    for (const button of byId("flags").querySelectorAll("button")) {
      button.addEventListener("click", () => this.copy(button));
    }
  }

  /** Lighting and camera segments have no footprint: they concern every part of the picture. */
  touches(segment) {
    if (!this.area || !segment.footprint) return true;
    segment.cells ??= bytesOf(segment.footprint);
    const [rows, columns] = this.grid;
    const [left, top, right, bottom] = this.area;
    for (let y = Math.floor((top * rows) / 100); y < (bottom * rows) / 100; y++) {
      for (let x = Math.floor((left * columns) / 100); x < (right * columns) / 100; x++) {
        const cell = y * columns + x;
        if (segment.cells[cell >> 3] & (128 >> (cell & 7))) return true;
      }
    }
    return false;
  }

  get text() {
    return this.area?.map((edge) => `${edge}%`).join(",") ?? "";
  }

  set(corners) {
    this.apply(corners);
    this.inputs.forEach((input, index) => (input.value = this.area?.[index] ?? ""));
  }

  readInputs() {
    const typed = this.inputs.some((input) => input.value);
    this.apply(typed ? this.inputs.map((input) => Number(input.value || input.placeholder)) : null);
  }

  apply(corners) {
    const before = this.text;
    this.area = corners && AreaPicker.rectangle(corners);
    if (this.text === before) return;
    byId("selection").hidden = byId("flags").hidden = byId("clear-area").disabled = !this.area;
    if (this.area) {
      const [left, top, right, bottom] = this.area;
      byId("selection").style.inset = `${top}% ${100 - right}% ${100 - bottom}% ${left}%`;
      for (const flag of ["region", "ignore"]) byId(flag).textContent = `--${flag} ${this.text}`;
    }
    this.onChange();
  }

  /** From any two opposite corners, and never empty, which --region would refuse. */
  static rectangle(corners) {
    const [x0, y0, x1, y1] = corners.map((edge) => clamp(Math.round(edge), 0, 100));
    const [left, top] = [Math.min(x0, x1, 99), Math.min(y0, y1, 99)];
    return [left, top, Math.max(x0, x1, left + 1), Math.max(y0, y1, top + 1)];
  }

  async copy(button) {
    const code = byId(button.dataset.copies);
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(code); // some browsers keep the clipboard from local files
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
    setTimeout(() => (button.textContent = "Copy"), 1500);
  }
}
