/** What leaves the page: a pack, a table and paper. */

import * as backend from "./backend.js";
import { data } from "./data.js";
import { byId, complain, saveAs } from "./dom.js";
import { counted } from "./format.js";
import { address, runJob } from "./requests.js";

export function offerPack() {
  const [form, packed] = [byId("case"), byId("packed")];
  byId("open-pack").onclick = () => byId("pack").showModal();
  form.onsubmit = async (event) => {
    event.preventDefault();
    [packed.hidden, form.inert] = [true, true];
    await backend.marksSaved();
    const asked = { name: form.elements.case.value, notes: form.elements.notes.value };
    const said = await runJob("pack", asked, byId("pack").querySelector(".progress"));
    [packed.hidden, form.inert] = [!said, false];
    packed.firstChild.textContent = `${said}.`;
    Object.assign(packed.lastChild, { href: address("pack.zip") }).focus();
  };
}

/** The rows of segments.csv that these cards belong to. */
export async function downloadTable(cards) {
  try {
    const lines = new Set();
    for (const card of cards.filter((one) => one.segment)) {
      const { csv } = await backend.details(card.recording);
      lines.add(csv[0]).add(csv[card.segment]);
    }
    saveAs(`${data.title}.csv`, URL.createObjectURL(new Blob([...lines], { type: "text/csv" })));
    const lacking = cards.filter((card) => !card.segment).length;
    if (lacking)
      throw new Error(`The CSV leaves out ${counted(lacking, "track")} that no segment holds.`);
  } catch (error) {
    complain(error);
  }
}

export function offerPrinting(grid) {
  byId("print").onclick = () => grid.setPrinting(true).then(() => print());
  addEventListener("beforeprint", () => grid.setPrinting(true));
  addEventListener("afterprint", () => grid.setPrinting(false));
}
