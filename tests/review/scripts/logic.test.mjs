import assert from "node:assert/strict";
import { test } from "node:test";

import {
  fragmentOf,
  questionOf,
  rangeIn,
  rangeText,
  stateIn,
} from "../../../videoscan/review/page/address.js";
import { fitted, ticksOf, zoomed } from "../../../videoscan/review/page/axis.js";
import { placeOf, timecode, timeIn } from "../../../videoscan/review/page/format.js";
import { namesOf } from "../../../videoscan/review/page/keys.js";
import { runsOf } from "../../../videoscan/review/page/lanes.js";
import { after, CLOSED, isRunning } from "../../../videoscan/review/page/playing.js";
import { Selection } from "../../../videoscan/review/page/selection.js";
import { boxAt, cornersOf, textOf } from "../../../videoscan/review/page/shapes.js";

const MAY_31 = Date.UTC(2024, 4, 31) / 1000;

/** Seeded, from 0 to 1. */
function randoms(seed) {
  return () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
}

test("any text survives the address, but the key is no part of the state", () => {
  const state = { region: "1%,2%,3%,4% + Bob's gate", camera: "a&b=#%2C/ประตู", at: "3/1.5" };
  assert.deepEqual(stateIn(`#${fragmentOf({ ...state, tab: "" })}&key=x`), state);
  assert.deepEqual(questionOf(state), {
    filters: { camera: state.camera, region: ["1%,2%,3%,4%", "Bob's gate"] },
    tab: "all",
    order: "",
    range: null,
  });
});

test("a range is legible in the address, and a spoiled one is none", () => {
  const range = { from: MAY_31 + 1.5, to: MAY_31 + 60, dated: true };
  assert.equal(rangeText(range), "2024-05-31T00:00:01.500/2024-05-31T00:01:00");
  for (const one of [range, { from: 0, to: 2.25, dated: false }])
    assert.deepEqual(rangeIn(rangeText(one)), one);
  for (const text of ["", "5", "5/1", "a/b", "T/T", "0/Infinity"])
    assert.equal(rangeIn(text), null);
});

test("zooming keeps a point still, and stays in bounds", () => {
  const bounds = { from: 0, to: 100, dated: false };
  assert.deepEqual(zoomed(bounds, 0.5, 0.2, bounds), { from: 10, to: 60, dated: false });
  assert.deepEqual(fitted(90, 30, bounds), { from: 70, to: 100, dated: false });
  assert.deepEqual(fitted(-5, 500, bounds), bounds);
});

test("any range has two labels or more, however narrow the screen", () => {
  const random = randoms(1);
  for (let trial = 0; trial < 500; trial++) {
    const from = MAY_31 + 1e6 * random();
    const ticks = ticksOf(
      { from, to: from + 10 ** (8 * random()), dated: true },
      200 + 1500 * random(),
    );
    assert.ok(ticks.length >= 2 && ticks.every(({ fraction }) => fraction >= 0 && fraction <= 1));
  }
  const days = ticksOf({ from: MAY_31, to: MAY_31 + 2 * 86_400, dated: true }, 400);
  assert.deepEqual(
    days.map(({ text }) => text),
    ["2024-05-31", "12:00", "2024-06-01", "12:00"],
  );
});

test("whatever happens to the player, it has a picture or says why not", () => {
  const random = randoms(2);
  const events = [
    "open",
    "seek",
    "arrive",
    "play",
    "stall",
    "resume",
    "lose",
    "end",
    "fail",
    "close",
  ];
  const phases = new Set();
  let state = CLOSED;
  for (let step = 0; step < 5000; step++) {
    const event = events[Math.floor(random() * events.length)];
    const before = state;
    state = after(state, event, { plays: random() < 0.5, words: "why" });
    phases.add(state.phase);
    assert.equal(!state.words, ["closed", "playing", "paused"].includes(state.phase));
    assert.ok(state.phase === "loading" || state.plays === isRunning(state));
    if (before.phase === "closed" && event !== "open") assert.equal(state, CLOSED);
    if (before.phase === "lost" && ["arrive", "play", "resume"].includes(event))
      assert.equal(state, before);
  }
  assert.equal(phases.size, 8);
});

test("a selection runs either way from the last tick", () => {
  const cards = [..."abcde"].map((id) => ({ id }));
  const selection = new Selection(() => {});
  const ids = () =>
    selection.cards
      .map(({ id }) => id)
      .sort()
      .join("");
  selection.toggle(cards[3], cards);
  assert.equal(ids(), "d");
  selection.toggle(cards[0], cards);
  assert.equal(ids(), "abcd");
  selection.toggle(cards[1], cards);
  assert.equal(ids(), "cd");
});

test("times follow a change of the clocks, and never show 60", () => {
  const recording = { clock: MAY_31, zero: MAY_31, clockChanges: [[10, 3600]] };
  assert.deepEqual([timeIn(recording, 9), timeIn(recording, 11)], ["00:00:09", "01:00:11"]);
  assert.equal(placeOf({ clock: null, zero: 30 }, 2), 32);
  assert.equal(timecode(59.97, 1), "00:01:00.0");
});

test("shapes, boxes, runs and keys", () => {
  const corners = [
    { x: 0.1, y: 0.25 },
    { x: 0.5, y: 1 },
  ];
  assert.deepEqual(cornersOf(textOf(corners), [10, 10]), corners);
  assert.equal(cornersOf("gate", [10, 10]), null);
  assert.deepEqual(
    boxAt(
      [
        [0, 0, 0, 2, 2],
        [2, 2, 2, 4, 4],
      ],
      1,
      0,
    ),
    [1, 1, 3, 3],
  );
  const runs = runsOf([1, 1, 0, 1, 2], (value) => [0, value]);
  assert.deepEqual(
    runs.map(({ first, stop }) => [first, stop]),
    [
      [0, 2],
      [3, 4],
      [4, 5],
    ],
  );
  assert.deepEqual(namesOf({ key: "X", shiftKey: true }), ["Shift+x", "x"]);
  assert.deepEqual(namesOf({ key: "s", metaKey: true }), ["Ctrl+s"]);
});
