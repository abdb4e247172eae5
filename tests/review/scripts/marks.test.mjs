import assert from "node:assert/strict";
import { test } from "node:test";

import { Marks, tabsOf } from "../../../videoscan/review/page/marks.js";

const [A, B] = [{ id: "0/a" }, { id: "0/b" }];

/** A server that changes only the fields it is sent, and a note only if it is what it was. */
function setUp() {
  const server = {
    stored: {},
    sent: [],
    said: [],
    fails: () => null,
    async send(card, fields, was) {
      server.sent.push(fields);
      await null;
      if (server.fails(card)) throw server.fails(card);
      const before = server.stored[card.id] ?? { verdict: "", note: "" };
      const stale = was === before.note ? {} : { note: before.note };
      return (server.stored[card.id] = { ...before, ...fields, ...stale });
    },
    reconcile: async (_, mine, theirs) => `${theirs}+${mine}`,
    onRefusal: (error) => server.said.push(error.message),
    onTrouble: (error, count) => (server.unsaved = error ? count : 0),
  };
  return [server, new Marks(server)];
}

test("a verdict is sent alone, and brings back a note from elsewhere", async () => {
  const [server, marks] = setUp();
  server.stored[A.id] = { verdict: "", note: "theirs" };
  await marks.change([A], { verdict: "keep" });
  assert.deepEqual(server.sent, [{ verdict: "keep" }]);
  assert.deepEqual(marks.of(A), { verdict: "keep", note: "theirs" });
});

test("a note that was changed elsewhere is asked about", async () => {
  const [server, marks] = setUp();
  server.stored[A.id] = { verdict: "", note: "theirs" };
  await marks.change([A], { note: "mine" });
  assert.equal(server.stored[A.id].note, "theirs+mine");
});

test("typing on while a note is being saved is no conflict", async () => {
  const [server, marks] = setUp();
  marks.change([A], { note: "r" });
  await marks.change([A], { note: "red" });
  assert.equal(server.stored[A.id].note, "red");
  marks.undo();
  await marks.flush();
  assert.equal(server.stored[A.id].note, "");
});

test("what could not be saved is sent again, and holds up no other card", async (t) => {
  const timers = t.mock.method(globalThis, "setTimeout", () => null);
  const [server, marks] = setUp();
  server.fails = (card) => card === A && { status: 409 };
  await marks.change([A], { note: "red" });
  await marks.change([A, B], { verdict: "keep" });
  assert.deepEqual([Object.keys(server.stored), server.unsaved], [[B.id], 1]);
  assert.deepEqual(marks.of(A), { verdict: "keep", note: "red" });
  server.fails = () => null;
  const [retry, afterMs] = timers.mock.calls.at(-1).arguments;
  await retry();
  assert.deepEqual([server.stored[A.id], server.unsaved, afterMs], [marks.of(A), 0, 2000]);
});

test("what is refused is taken back, with the reason", async () => {
  const [server, marks] = setUp();
  server.fails = () => ({ status: 412, message: "scanned again" });
  await marks.change([A], { verdict: "keep" });
  assert.deepEqual([marks.of(A).verdict, marks.unsaved, server.said], ["", 0, ["scanned again"]]);
});

test("undo gives each card its own verdict back, and leaves its note", async () => {
  const [server, marks] = setUp();
  await marks.change([A], { verdict: "keep", note: "red" });
  await marks.change([A, B], { verdict: "dismiss" });
  assert.equal(marks.undo().length, 2);
  await marks.flush();
  assert.deepEqual(server.stored, {
    [A.id]: { verdict: "keep", note: "red" },
    [B.id]: { verdict: "", note: "" },
  });
});

test("a reply from before a change does not take it back", async () => {
  const [, marks] = setUp();
  const learn = marks.expect();
  await marks.change([A], { verdict: "keep" });
  learn([A, B], { [B.id]: { verdict: "dismiss", note: "" } });
  assert.deepEqual([marks.of(A).verdict, marks.of(B).verdict], ["keep", "dismiss"]);
});

test("a faint card is among all only while it is kept", () => {
  assert.deepEqual(tabsOf({ faint: true }, { verdict: "" }), []);
  assert.deepEqual(tabsOf({ faint: true }, { verdict: "keep" }), ["all", "kept"]);
  assert.deepEqual(tabsOf({ faint: false }, { verdict: "" }), ["all", "unmarked"]);
});
