/** What leaves the page as evidence: a pack and a table. */

import { rangeIn } from "./address.js";
import { rangeInWords } from "./axis.js";
import { data } from "./data.js";
import { byId, make, saveAs } from "./dom.js";
import { capitalised } from "./format.js";
import { resumeJob, runJob, showFailure } from "./jobs.js";
import { requireSaved } from "./marking.js";
import { complain } from "./messages.js";
import { about, address, latestOnly, post, request } from "./requests.js";
import { followDialog, state } from "./state.js";

const nextPreview = latestOnly();

/** What the form asks for. No filter counts, but for a range and its camera. */
function orderIn({ elements }) {
  const order = {
    name: elements.case.value,
    notes: elements.notes.value,
    hideOthers: elements.hide.checked,
  };
  if (elements.what.value === "kept") return order;
  return { ...order, range: rangeIn(state.range), camera: state.camera ?? "" };
}

function rowOf(entry, hideOthers) {
  const server = about(entry.recording);
  const src = hideOthers
    ? server.address("hidden.jpg", { card: entry.key })
    : server.address(`pictures/${entry.key}.jpg`);
  const picture = entry.key && make("img", { src, alt: "", loading: "lazy" });
  const words = make(
    "div",
    {},
    make("strong", {}, entry.title),
    make("p", { className: "hint" }, entry.about),
    entry.note && make("p", { className: "said" }, entry.note),
    entry.gone && make("p", { className: "notice grave" }, "Footage of this is missing."),
  );
  return make("li", {}, picture, words);
}

async function showPreview(form) {
  const [preview, signal, order] = [byId("to-pack"), nextPreview(), orderIn(form)];
  byId("as-it-is").hidden = order.hideOthers;
  byId("as-hidden").hidden = !order.hideOthers;
  form.elements.go.disabled = true;
  preview.replaceChildren(make("progress"));
  try {
    await requireSaved();
    const { summary, entries, unlisted, gaps } = await post("pack/preview", order, { signal });
    const rows = entries.map((entry) => rowOf(entry, order.hideOthers));
    if (unlisted) rows.push(make("li", {}, `And ${unlisted.toLocaleString("en")} more`));
    rows.unshift(...gaps.map((gap) => make("li", { className: "notice" }, gap)));
    const list = make("ul", { tabIndex: 0, ariaLabel: "What will be handed over" }, ...rows);
    preview.replaceChildren(make("p", { role: "status" }, `${capitalised(summary)}:`), list);
    form.elements.go.disabled = false;
  } catch (error) {
    if (!signal.aborted) showFailure(preview, error.message);
  }
}

function offerChoice(form) {
  const range = rangeIn(state.range);
  const footage = `All the footage of ${state.camera ?? "every camera"}`;
  byId("what").hidden = !range;
  if (range) byId("whole-range").textContent = `${footage}, ${rangeInWords(range)}`;
  else form.elements.what.value = "kept";
  showPreview(form);
}

export function offerPack() {
  const [form, packed, stop] = [byId("case"), byId("packed"), byId("stop-pack")];
  const progress = byId("pack").querySelector(".progress");
  const follow = async (job) => {
    [packed.hidden, stop.hidden, form.inert] = [true, false, true];
    const made = await job.catch((error) => showFailure(progress, error.message));
    // An earlier pack that hides nobody must not be offered under a preview that does.
    const isOffered = made && (made.hideOthers || !form.elements.hide.checked);
    [packed.hidden, stop.hidden, form.inert] = [!isOffered, true, false];
    if (isOffered) {
      packed.firstChild.textContent = `${made.said}.`;
      packed.lastChild.href = address("pack.zip", { name: made.name });
    }
    (isOffered ? packed.lastChild : form.elements.case).focus();
  };
  followDialog(byId("pack"), byId("open-pack"), () => {
    offerChoice(form);
    follow(resumeJob("pack", progress));
  });
  for (const input of [...form.elements.what, form.elements.hide]) {
    input.onchange = () => {
      packed.hidden = true; // that pack is not the one that is now described
      showPreview(form);
    };
  }
  stop.onclick = () => request("job", { method: "DELETE" }, { kind: "pack" }).catch(complain);
  form.onsubmit = (event) => {
    event.preventDefault();
    follow(requireSaved().then(() => runJob("pack", orderIn(form), progress)));
  };
}

async function downloadTable() {
  await requireSaved();
  saveAs(`${data.title}.csv`, await (await request("kept.csv")).blob());
}

export function offerTable() {
  byId("download").onclick = () => downloadTable().catch(complain);
}
