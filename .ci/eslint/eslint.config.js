// `make lint` runs this from the repository's root.
import js from "@eslint/js";
import globals from "globals";

// Older modules, which are not linted. Take one off the list when it is rewritten; add none.
const OLDER = [
  "dom.js",
  "drawing.js",
  "format.js",
  "grid.js",
  "hours.js",
  "lanes.js",
  "requests.js",
  "synopsis.js",
  "timeline.js",
  "waiting.js",
  "zoom.js",
];

export default [
  { ignores: OLDER.map((name) => `videoscan/review/page/${name}`) },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "no-eval": "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Users' text must stay text; build elements with make().",
        })),
      ],
    },
  },
];
