/** Where the page gets things when it is a file. served.js has the same names. */

import { cardsIn, data, remembered } from "./data.js";
import { make } from "./dom.js";
import { bytesOf } from "./format.js";
import { cellsOf } from "./shapes.js";

const answer = data.answer ?? { fields: [], cards: [], marks: {}, coverage: "", warnings: [] };
const cards = cardsIn(answer);
const unpictured = new Set(data.unpictured);
const fileOf = (recording, name) => `${recording.folder}report_files/${name}`;
const starName = (card) =>
  `videoscan ${card.recording.footage} ${card.kind} ${card.start} ${card.end} ${card.height}`;

/** A browser may refuse its storage to a file. Stars then last as long as the page. */
const stars = (() => {
  try {
    return localStorage;
  } catch {
    return {};
  }
})();

const details = remembered(
  (recording) =>
    new Promise((receive, reject) => {
      const onerror = () => reject(new Error("Keep this page in its folder, with report_files."));
      document.head.append(
        make("script", { src: fileOf(recording, "details.js"), receive, onerror }),
      );
    }),
);

/** Those that passed through the area, judged on a coarse grid, or that have no one place. */
async function within(some, { region, ignore }) {
  const recordings = [...new Set(some.map((card) => card.recording))];
  const loaded = await Promise.all(recordings.map(details));
  const footprints = new Map(recordings.map((one, place) => [one, loaded[place].footprints]));
  const cells = cellsOf(region, ignore, recordings[0].size, data.grid);
  return some.filter(({ recording, key }) => {
    const footprint = footprints.get(recording)[key];
    return !footprint || bytesOf(footprint).some((byte, place) => byte & cells[place]);
  });
}

/** Annotated video that lies beside the page. Each cue is a start, an end, and its place in that. */
class Reel {
  constructor({ url, cues }, recording, video, onFailure) {
    Object.assign(this, { cues, video, fps: recording.fps });
    video.onerror = () =>
      onFailure(
        new Error(`The video cannot be played. Keep this page in its folder, with ${url}.`),
      );
    video.src = recording.folder + url;
  }

  holds(seconds) {
    return this.cues.some(([start, end]) => start <= seconds + 1 / this.fps && seconds < end);
  }

  get time() {
    const [start, , at] =
      this.cues.findLast((cue) => cue[2] <= this.video.currentTime) ?? this.cues[0];
    return start + this.video.currentTime - at;
  }

  seek(seconds) {
    const [start, , at] = this.cues.find(([, end]) => seconds < end) ?? this.cues.at(-1);
    this.video.currentTime = at + Math.max(seconds - start, 0);
  }

  step(frames) {
    this.video.currentTime += frames / this.fps;
  }

  boxes() {
    return []; // they are drawn in
  }

  close() {
    this.video.onerror = null;
  }
}

export const onDisk = {
  async ask(filters) {
    const marks = { ...answer.marks };
    for (const card of cards) {
      const verdict = stars[starName(card)];
      if (verdict !== undefined) marks[card.id] = { note: "", ...marks[card.id], verdict };
    }
    const some = cards.filter(
      (card) => !filters.camera || card.recording.camera === filters.camera,
    );
    const hasArea = some.length && (filters.region || filters.ignore);
    return { ...answer, marks, cards: hasArea ? await within(some, filters) : some };
  },

  async mark(card, { verdict }) {
    stars[starName(card)] = verdict;
  },

  picture: fileOf,
  hasPicture: (card) => !unpictured.has(card.id),
  details,
  places: async () => ({ zones: {}, lines: {} }),

  async footage(recording, video, onFailure) {
    const { player } = await details(recording).catch(() => ({}));
    return player ? new Reel(player, recording, video, onFailure) : null;
  },
};
