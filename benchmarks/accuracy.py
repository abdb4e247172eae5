"""Score every method, and DVR-Scan, on a folder of clips that each have a NAME.labels.csv.

python -m benchmarks.accuracy FOLDER [--variants]
"""

import argparse
import csv
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import videoscan
from benchmarks.paper.rivals import componentwise_fom
from benchmarks.running import dvr_scan, print_table, run
from benchmarks.variants import VARIANTS, altered
from videoscan.decode.footage import fit_points
from videoscan.decode.opening import open_footage
from videoscan.decode.signatures import looks_like_video
from videoscan.detect.tiled.detector import TiledDetector
from videoscan.detect.tiled.stream import LIVE
from videoscan.evaluation import Score, read_labels, score
from videoscan.result import ScanResult
from videoscan.segments import Segment, find_segments
from videoscan.settings import Settings
from videoscan.timecode import parse_seconds

Spans = list[tuple[int, int]]


def activity(segments: tuple[Segment, ...]) -> Spans:
    return [(s.start_frame, s.end_frame) for s in segments if s.kind == "activity"]


def scanned(clip: Path, **settings: object) -> Spans:
    return activity(videoscan.scan(clip, **settings).segments)


def live(clip: Path) -> Spans:
    """The detector as `watch` runs it, on every frame."""
    footage, settings = open_footage(clip), Settings()
    detector = TiledDetector(footage.source, settings, None, LIVE)
    detection = detector.detect(footage.frames(detector.size_wh))
    return activity(find_segments(detection, settings, footage.source.fps))


def fom(clip: Path) -> Spans:
    """On the curves that whole-frame sees, with its flags joined into segments as ours are."""
    footage, like = open_footage(clip), videoscan.scan(clip, method="whole-frame")
    size_wh = fit_points(footage.source.size_wh, Settings.points)
    flags = componentwise_fom(np.array([f.rgb.reshape(-1, 3) for f in footage.frames(size_wh)]))
    counts = np.outer(flags, [len(like.directions), 0, 0]).astype(np.uint16)
    return activity(replace(like, detection=replace(like.detection, counts=counts)).segments)


def dvr(clip: Path) -> Spans:
    """With its padding cut to the least that still bridges a short pause."""
    output = run([dvr_scan(), "-i", clip, "-so", "-q", "-tb", 0, "-tp", "0.5s"]).output.strip()
    fps = open_footage(clip).source.fps
    frames = [round(parse_seconds(time) * fps) for time in output.split(",") if time]
    return [(first, after - 1) for first, after in zip(frames[::2], frames[1::2], strict=True)]


METHODS: dict[str, Callable[[Path], Spans]] = {
    "Default": scanned,
    "Live": live,
    "Whole-frame": lambda clip: scanned(clip, method="whole-frame"),
    "FOM": fom,
    "DVR-Scan": dvr,
}


def on_target(counts: Score) -> bool:
    found, false = counts.event_frames_found, counts.quiet_frames_reported
    allowed = 0.02 * counts.quiet_frames if counts.events else 0
    return found >= 0.95 * counts.event_frames and false <= allowed and not counts.events_missed


def cell(counts: Score) -> str:
    shares = (counts.found, counts.false_alarms)
    return " / ".join("-" if s is None else f"{100 * s:.1f}".removesuffix(".0") for s in shares)


def table(clips: dict[str, Path], columns: dict[str, list[Score]]) -> None:
    print("Percent of event frames found / percent of quiet frames reported\n")
    rows = [[name, *(cell(c[n]) for c in columns.values())] for n, name in enumerate(clips)]
    totals: dict[str, Callable[[list[Score]], object]] = {
        "Events missed": lambda column: sum(s.events_missed for s in column),
        "False segments": lambda column: sum(s.false_segments for s in column),
        "Clips on target": lambda column: f"{sum(map(on_target, column))} of {len(column)}",
    }
    rows += [
        [f"**{n}**", *(str(total(c)) for c in columns.values())] for n, total in totals.items()
    ]
    print_table(["Clip", *columns], rows)


def box_agreement(result: ScanResult, labelled: Path) -> tuple[float, float]:
    """The share of labelled boxes whose centre lies in one of ours, and our area over theirs."""
    with labelled.open() as file:
        rows = np.array([list(map(int, row.values())) for row in csv.DictReader(file)])
    hits, ratios = [], []
    for frame in np.unique(rows[:, 0]):
        theirs, ours = rows[rows[:, 0] == frame, 1:], result.boxes(frame)
        inward = (theirs[:, :2] + theirs[:, 2:] / 2)[:, None] - ours[:, :2]
        hits += ((inward >= 0) & (inward <= ours[:, 2:])).all(axis=2).any(axis=1).tolist()
        ratios.append(ours[:, 2:].prod(axis=1).sum() / theirs[:, 2:].prod(axis=1).sum())
    return float(np.mean(hits)), float(np.mean(ratios))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--variants", action="store_true", help="the default, on altered clips")
    options = parser.parse_args()
    videos = sorted(filter(looks_like_video, options.folder.iterdir()))
    clips = {path.stem: path for path in videos if path.with_suffix(".labels.csv").exists()}
    labelled = [(path, read_labels(path.with_suffix(".labels.csv"))) for path in clips.values()]
    columns: dict[str, list[Score]] = {}
    if options.variants:
        for name, variant in VARIANTS.items():
            copies = (altered(path, labels, variant) for path, labels in labelled)
            columns[name] = [score(scanned(p, seed=variant.seed), labels) for p, labels in copies]
    else:
        for name, method in METHODS.items():
            columns[name] = [score(method(path), labels) for path, labels in labelled]
    table(clips, columns)
    for name, path in clips.items():
        if (boxes := path.with_suffix(".boxes.csv")).exists() and not options.variants:
            inside, ratio = box_agreement(videoscan.scan(path), boxes)
            print(f"{name}: our boxes hold {inside:.1%} of centres in {ratio:.2f} times the area")


if __name__ == "__main__":
    main()
