"""How often labels are right, and what they cost. It needs the classify extra.

python -m benchmarks.labels DATA
"""

import argparse
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import videoscan
from benchmarks.running import WORK, print_table
from benchmarks.track_metrics import Thing, paths_of, read_things, track_on
from videoscan.archive.classifying import Classifier
from videoscan.core.labels import LABELS, in_words
from videoscan.decode.file.signatures import looks_like_video
from videoscan.enrich.classify.model import PretrainedModel
from videoscan.progress import SILENT
from videoscan.search.filters import Filters

_FRAMES_A_SECOND = 5
_WHOLE_FRAME_HW = 800, 1067  # DETR's own size, for a picture of 4:3


class CountingModel(PretrainedModel):
    crops = 0

    def __call__(self, crops):
        self.crops += len(crops)
        return super().__call__(crops)


def label_on(thing: Thing, scan: videoscan.ScanResult) -> str | None:
    """None if it has no track."""
    track = track_on(thing, paths_of(scan))
    return None if track is None else scan.tracks[track].label


def outcome(truth: str, label: str | None) -> str:
    return {None: "no track", "": "no label", truth: "right"}.get(label, "wrong")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="with things.csv, clips/, cameras/ and subjects/")
    parser.add_argument("--model")
    arguments, rows = parser.parse_args(), defaultdict(list)
    for thing in read_things(arguments.data / "things.csv"):
        rows[thing.clip].append(thing)
    found = (
        p for name in ("clips", "cameras", "subjects") for p in (arguments.data / name).iterdir()
    )
    clips = sorted(p for p in found if p.stem in rows or p.parent.name == "subjects")

    model, tally, totals = CountingModel(arguments.model, SILENT), defaultdict(Counter), Counter()
    frame = np.zeros((*_WHOLE_FRAME_HW, 3), np.uint8)
    frame_s = min(_cpu_s(model, [frame]) for _ in range(3))  # the first call loads it
    model.crops = 0
    for clip in filter(looks_like_video, clips):
        scan = videoscan.scan(clip)
        folder = scan.save(WORK / "labels" / clip.stem, report=False)
        totals["cpu_s"] += _cpu_s(Classifier(model), folder, Filters())
        totals.update(tracks=len(scan.tracks), footage_s=scan.coverage.recorded_s)
        scan = videoscan.load(folder)
        totals["folded"] += int((scan.all_tracks["confidence"] == 0).sum())
        for thing in rows.get(clip.stem, ()):
            label = label_on(thing, scan)
            tally[thing.label][outcome(thing.label, label)] += 1
            if thing.is_whole and label != thing.label:
                print(f"{clip.stem}, frame {thing.frame}: a {thing.label} is {label!r}")
        if clip.stem not in rows:
            told = Counter(in_words(t.label, t.label_detail) or "no label" for t in scan.tracks)
            print(f"{clip.stem}: {dict(told)}", flush=True)

    tally["whole things"] = sum((tally[label] for label in LABELS), Counter())
    columns = ["right", "wrong", "no label", "no track"]
    names = *LABELS, "whole things", "nothing"
    print_table(["", *columns], [[n, *(str(tally[n][c]) for c in columns)] for n in names])
    tracks, footage_s, cpu_s = totals["tracks"], totals["footage_s"], totals["cpu_s"]
    print(f"{tracks} tracks in {footage_s:.0f} s, of which {totals['folded']} were folded.")
    print(f"A track takes {model.crops / tracks:.2f} runs, and {cpu_s / tracks:.2f} CPU s.")
    print(f"A second of footage takes {cpu_s / footage_s:.2f} CPU s;", end=" ")
    print(f"{_FRAMES_A_SECOND} whole frames take {_FRAMES_A_SECOND * frame_s:.1f}.")


def _cpu_s(function, *arguments) -> float:
    started_s = time.process_time()
    function(*arguments)
    return time.process_time() - started_s


if __name__ == "__main__":
    main()
