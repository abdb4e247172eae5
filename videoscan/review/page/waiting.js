import { byId } from "./dom.js";
import { showFailure, watch } from "./jobs.js";
import { get } from "./requests.js";

const read = () => get("scanning");
watch(read, byId("progress"), (state) => state.finished).then(
  () => location.reload(),
  () => {
    byId("promise").hidden = true;
    showFailure(byId("progress"), "The scan stopped before it was done. Its terminal says why.");
  },
);
