/** Joins the parts: the state puts a question, and the cards that answer it are shown. */

import { questionOf, rangeText } from "./address.js";
import { data } from "./data.js";
import { byId } from "./dom.js";
import { offerFilters } from "./filters.js";
import { Grid } from "./grid.js";
import { offerPack, offerTable } from "./handing_over.js";
import { Hours } from "./hours.js";
import { bindKeys, listenToKeys } from "./keys.js";
import { Listing } from "./listing.js";
import { toggle, undo } from "./marking.js";
import { complain, tell } from "./messages.js";
import { Places } from "./places.js";
import { get } from "./requests.js";
import { change, follow, start, state } from "./state.js";
import { Status } from "./status.js";
import { cardBeside, pickedIn } from "./stepping.js";
import { Synopsis } from "./synopsis.js";
import { Timeline } from "./timeline.js";
import { Viewer } from "./viewer.js";

const MOST_SELECTED = 2000;
const MOST_PRINTED = 500;
const NEWS_MS = 10_000;

let listing = null; // the latest, whose first page may not have come yet
let hasLanes = false;
let stepping = Promise.resolve();

offerFilters();
offerPack();
offerTable();
new Synopsis(open);
const places = new Places();
const hours = new Hours();
const timeline = new Timeline(pick, (period) => hours.show(period));
const status = new Status((camera, range) => {
  change({ range: rangeText(range), ...(data.cameras.length > 1 && { camera }) });
  scrollTo(0, 0);
});
const grid = new Grid({
  onOpen: open,
  onCurrent(card) {
    places.follow(card);
    timeline.setCurrent(card);
  },
  onEnd: () => grid.cards === listing?.cards && setTimeout(fetchMore),
});

/** In the viewer its card; otherwise those that are selected, or else the current one. */
function inHand() {
  if (!viewer.isOpen && grid.selection.cards.length) return grid.selection.cards;
  return [viewer.isOpen ? viewer.card : grid.current].filter(Boolean);
}

function judge(verdict) {
  toggle(inHand(), verdict);
  if (!viewer.isOpen) grid.selection.set([]);
}

const sharedKeys = {
  n: () => step(1),
  j: () => step(1),
  p: () => step(-1),
  k: () => step(-1),
  s: () => judge("keep"),
  d: () => judge("dismiss"),
  t: typeNote,
  z: undo,
  "Ctrl+z": undo,
  "?": () => byId("keys").showModal(),
};
const viewer = new Viewer(sharedKeys, (card) => state.dialog || grid.goTo(card));
const gridKeys = {
  ArrowLeft: () => grid.move(-1),
  ArrowRight: () => grid.move(1),
  Enter: () => grid.current && open(grid.current),
  x: () => grid.current && grid.selection.toggle(grid.current),
  "Shift+x": () => grid.current && grid.selection.toggle(grid.current, grid.cards),
  a: () => selectAll().catch(complain),
  Escape: () => {
    grid.selection.set([]);
    byId("menu").open = false;
  },
};
bindKeys(document.documentElement, { ...sharedKeys, ...gridKeys }, document.querySelector("main"));

function ask(question) {
  listing?.close();
  listing = new Listing(question, () => {
    const others = Object.keys(question.filters).filter((name) => name !== "camera");
    byId("found").ariaBusy = false;
    grid.show(listing.cards);
    if (!hasLanes) timeline.load(); // only now, since the cards come first
    hasLanes = true;
    status.show(listing);
    timeline.setCards(listing.cards, question.tab !== "all" || others.length > 0);
  });
  byId("found").ariaBusy = true;
  grid.selection.set([]);
  fetchMore();
}

async function fetchMore() {
  const own = listing;
  try {
    await own.more();
  } catch (error) {
    if (own !== listing) return;
    if (own.cards.length) return complain(error);
    byId("found").ariaBusy = false;
    grid.show([]);
    timeline.setCards([], true);
    status.refuse(error.message);
    timeline.load();
  }
}

function open(card, seconds, recording = card.recording) {
  grid.goTo(card);
  viewer.open(recording, card, seconds);
}

/** In turn, so that quick presses each count. */
function step(way) {
  if (!viewer.isOpen) return grid.move(way);
  const go = async () => {
    const card = viewer.isOpen && (await cardBeside(listing, viewer.card, viewer.player, way));
    if (viewer.isOpen && card) open(card);
    else if (viewer.isOpen) tell(way > 0 ? "There is no later card." : "There is no earlier card.");
  };
  stepping = stepping.then(go).catch(complain);
}

function typeNote() {
  if (!viewer.isOpen && grid.current) open(grid.current);
  if (viewer.isOpen && viewer.card) viewer.typeNote();
}

async function pick(camera, range) {
  try {
    const {
      recording,
      card = null,
      seconds,
      words,
    } = await pickedIn(listing.question, camera, range);
    tell(recording ? "" : words); // what an earlier click was told would now mislead
    if (!recording) return;
    grid.goTo(card);
    viewer.open(recording, card, seconds);
  } catch (error) {
    complain(error);
  }
}

async function selectAll() {
  grid.selection.set(await listing.upTo(MOST_SELECTED));
  if (grid.selection.cards.length < listing.cards.length || !listing.isWhole)
    tell(`The first ${MOST_SELECTED.toLocaleString("en")} are selected, and there are more.`);
}

function refresh() {
  hours.forget();
  ask(questionOf(state));
  timeline.load();
}

/** A scan may add to the results. The cards stay as they are until someone asks for the new. */
async function lookForNews() {
  const now = document.hidden ? null : await get("scanning").catch(() => null);
  if (now?.edition && now.edition !== data.edition) byId("news").hidden = false;
}

byId("news").onclick = () => location.reload();
byId("menu").lastElementChild.onclick = () => (byId("menu").open = false);
byId("print").onclick = async () => {
  await listing.upTo(MOST_PRINTED).catch(complain);
  await grid.setPrinting(true);
  print();
};
addEventListener("beforeprint", () => grid.setPrinting(true));
addEventListener("afterprint", () => grid.setPrinting(false));
addEventListener("outdated", () => byId("found").ariaBusy === "true" || refresh());
setInterval(lookForNews, NEWS_MS);
follow(questionOf, ask);
listenToKeys();
start();
