import { byId } from "./dom.js";
import { showFailure, watch } from "./requests.js";

watch("scanning", byId("progress"), (state) => state.finished).then(
  () => location.reload(),
  (error) => showFailure(byId("progress"), error.message),
);
