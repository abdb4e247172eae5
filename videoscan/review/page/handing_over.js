/** What leaves the page as evidence: a pack and a table. */

import { questionOf } from "./address.js";
import { data } from "./data.js";
import { byId, saveAs } from "./dom.js";
import { counted } from "./format.js";
import { resumeJob, runJob, showFailure } from "./jobs.js";
import { Listing } from "./listing.js";
import { requireSaved } from "./marking.js";
import { complain } from "./messages.js";
import { about, address } from "./requests.js";
import { followDialog } from "./state.js";

export function offerPack() {
  const [form, packed] = [byId("case"), byId("packed")];
  const progress = byId("pack").querySelector(".progress");
  const follow = async (job) => {
    [packed.hidden, form.inert] = [true, true];
    const said = await job.catch((error) => showFailure(progress, error.message));
    [packed.hidden, form.inert] = [!said, false];
    packed.firstChild.textContent = `${said}.`;
    packed.lastChild.href = address("pack.zip");
    (said ? packed.lastChild : form.elements.case).focus();
  };
  followDialog(byId("pack"), byId("open-pack"), () => follow(resumeJob("pack", progress)));
  form.onsubmit = (event) => {
    event.preventDefault();
    const asked = { name: form.elements.case.value, notes: form.elements.notes.value };
    follow(requireSaved().then(() => runJob("pack", asked, progress)));
  };
}

/** The rows of segments.csv that the kept cards belong to. */
async function downloadTable() {
  await requireSaved();
  const cards = await new Listing(questionOf({ tab: "kept" })).upTo(Infinity);
  if (!cards.length) throw new Error("Nothing is kept yet; keep the tracks to hand over.");
  const [lines, tables] = [new Set(), new Map()];
  for (const { recording, segment } of cards.filter((card) => card.segment)) {
    if (!tables.has(recording)) tables.set(recording, (await about(recording).get("details")).csv);
    lines.add(tables.get(recording)[0]).add(tables.get(recording)[segment]);
  }
  saveAs(`${data.title}.csv`, new Blob([...lines], { type: "text/csv" }));
  const lacking = cards.filter((card) => !card.segment).length;
  if (lacking)
    throw new Error(`The CSV leaves out ${counted(lacking, "track")} that no segment holds.`);
}

export function offerTable() {
  byId("download").onclick = () => downloadTable().catch(complain);
}
