// Joins the parts. A scan without segments has no cards, and one without video has no player.

const scan = JSON.parse(byId("scan").textContent);
const timeline = new Timeline(scan, goToMoment);
const picker = new AreaPicker(scan, () => cards?.filter());
const player = scan.player && new Player(scan, followPlayer);
const cards = scan.segments.length
  ? new Cards(scan, picker, { onOpen: openSegment, onFilter: (shown) => timeline.keep(shown) })
  : null;
const enlarged = byId("enlarged");
let enlargedSegment = null;

const isAt = (segment, seconds, slack) =>
  segment.start - slack <= seconds && seconds <= segment.start + segment.duration + slack;

function segmentAt(seconds, slack) {
  const within = (margin) => cards?.shown.find((segment) => isAt(segment, seconds, margin));
  return within(0) ?? within(slack);
}

function openSegment(segment) {
  cards.setCurrent(segment);
  timeline.reveal(segment.start);
  if (player) player.playFrom(segment.start - scan.leadIn);
  else enlarge(segment);
}

function enlarge(segment) {
  const copyOf = (part) => segment.card.querySelector(part).cloneNode(true);
  enlarged.lastElementChild.replaceChildren(...["h3", ".picture", ".times"].map(copyOf));
  enlarged.className = segment.kind;
  enlargedSegment = segment;
  if (!enlarged.open) enlarged.showModal();
}

function focusCard({ card }) {
  card.scrollIntoView({ block: player ? "start" : "nearest" });
  card.querySelector(".open").focus({ preventScroll: true });
}

function goToMoment(seconds, slack) {
  const segment = segmentAt(seconds, slack);
  // On a long scan a segment is thinner than a click is precise.
  const aimedAtIt = segment && segment.duration < 2 * slack;
  if (segment) cards.setCurrent(segment);
  timeline.pointAt(seconds);
  if (player) player.playFrom(aimedAtIt ? segment.start - scan.leadIn : seconds);
  else if (segment) focusCard(segment);
}

function followPlayer(seconds) {
  timeline.pointAt(seconds);
  // Only a list in order of time can follow the video without losing the reader's place.
  if (cards?.form.elements.order.value !== "time") return;
  if (cards.current && isAt(cards.current, seconds, scan.leadIn + 0.1)) return;
  const segment = segmentAt(seconds, 0);
  if (segment) cards.setCurrent(segment);
}

function step(direction) {
  const segment = cards?.neighbour(direction);
  if (!segment) return;
  if (player || enlarged.open) openSegment(segment);
  else {
    cards.setCurrent(segment);
    timeline.reveal(segment.start);
  }
  if (!player?.inView) focusCard(segment);
}

const shortcuts = {
  n: () => step(1),
  j: () => step(1),
  p: () => step(-1),
  k: () => step(-1),
  s: () => cards?.current && cards.toggleStar(cards.current),
  escape: () => player?.dismiss(),
};
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("select, input[type=number]")) return;
  const onPlayingCard = event.target.matches("body, [aria-current] .open") && player?.wanted;
  if (event.key === " " && onPlayingCard) {
    event.preventDefault();
    player.toggle();
  }
  shortcuts[event.key.toLowerCase()]?.();
});
byId("next")?.addEventListener("click", () => step(1));
byId("previous")?.addEventListener("click", () => step(-1));
enlarged.addEventListener("click", ({ target }) => target === enlarged && enlarged.close());
enlarged.addEventListener("close", () => focusCard(enlargedSegment));

byId("print").addEventListener("click", async () => {
  const pictures = [...document.querySelectorAll(".card:not([hidden]) img")];
  for (const picture of pictures) picture.loading = "eager";
  await Promise.allSettled(pictures.map((picture) => picture.decode()));
  print();
});
