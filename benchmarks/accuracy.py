"""Score the default method and its peers on folders of clips that each have a NAME.labels.csv.

python -m benchmarks.accuracy FOLDER... [--left-out] [--overlooked]
    [--peers | --harder | --variants | --fast]
"""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import av
import numpy as np

import videoscan
from benchmarks.caching import cached_detections
from benchmarks.clips import Clip, clips_in, left_out_model
from benchmarks.paper.rivals import componentwise_fom
from benchmarks.running import dvr_scan, print_table, run
from benchmarks.variants import HARDER, SKIMMABLE, VARIANTS, altered
from videoscan.api import ScanResult
from videoscan.core.spans import total_s
from videoscan.decode.opening import open_footage
from videoscan.detect.grid import analysis_size
from videoscan.live.moment import LiveMoment
from videoscan.live.tracking import LiveTracker
from videoscan.search.evaluation import Score, score
from videoscan.search.events import EventBuilder
from videoscan.search.listing import with_events
from videoscan.settings import Settings
from videoscan.settings.area import fit_points
from videoscan.settings.readers import parse_seconds
from videoscan.track.scoring import SHIPPED, BoostedTrees

Spans = list[tuple[int, int]]

_LEAST_BOX_HEIGHT, _LEAST_IOU = 0.04, 0.3


def activity(result: ScanResult) -> Spans:
    return [(event.start_frame, event.end_frame) for event in result.events]


def scanned(clip: Path, **settings: object) -> Spans:
    return activity(videoscan.scan(clip, **settings))


def live(clip: Path) -> Spans:
    """What `watch` would tell of, given every frame."""
    footage, settings = open_footage(clip), Settings()
    size_wh, fps = footage.source.size_wh, footage.source.fps
    feed = (
        (LiveMoment(f.index, f.time_s, 0, size_wh), av.VideoFrame.from_ndarray(f.rgb))
        for f in footage.frames(analysis_size(size_wh, settings.points))
    )
    events = EventBuilder(settings, fps)
    told = [
        e
        for block in LiveTracker(size_wh, fps, settings).track(feed, print)
        for e in events.add(block.timeline, block.activity, [block.moment].__getitem__)
    ]
    return [(e.first.index, e.last.index) for e in dict.fromkeys(told) if e.kind == "activity"]


def fom(clip: Path) -> Spans:
    """On the curves that whole-frame sees, with its flags joined into segments as ours are."""
    footage, like = open_footage(clip), videoscan.scan(clip, method="whole-frame")
    size_wh = fit_points(footage.source.size_wh, Settings.points)
    flags = componentwise_fom(np.array([f.rgb.reshape(-1, 3) for f in footage.frames(size_wh)]))
    counts = np.outer(flags, [len(like.directions), 0, 0]).astype(np.uint16)
    timeline = replace(like.timeline, activity=replace(like.activity, counts=counts))
    return activity(with_events(replace(like, timeline=timeline)))


def dvr(clip: Path) -> Spans:
    """With its padding cut to the least that still bridges a short pause."""
    output = run([dvr_scan(), "-i", clip, "-so", "-q", "-tb", 0, "-tp", "0.5s"]).output.strip()
    fps = open_footage(clip).source.fps
    frames = [round(parse_seconds(time) * fps) for time in output.split(",") if time]
    return [(first, after - 1) for first, after in zip(frames[::2], frames[1::2], strict=True)]


METHODS: dict[str, Callable[[Path], Spans]] = {
    "Default": scanned,
    "Live": live,
    "DVR-Scan": dvr,
    "Whole-frame": partial(scanned, method="whole-frame"),
    "FOM": fom,
}


def on_target(counts: Score) -> bool:
    found, false = counts.event_frames_found, counts.quiet_frames_reported
    allowed = 0.02 * counts.quiet_frames if counts.events else 0
    return found >= 0.95 * counts.event_frames and false <= allowed and not counts.events_missed


def box_agreement(result: ScanResult, published: np.ndarray) -> tuple[float, float]:
    """The share of the published boxes that one of ours fits, and of ours that touch one."""
    fitted, touching = [], []
    for frame in range(published[:, 0].min(), result.frames[-1] + 1):
        theirs, ours = published[published[:, 0] == frame, 1:, None], result.boxes(frame).T
        far = np.minimum(theirs[:, :2] + theirs[:, 2:], ours[:2] + ours[2:])
        both = (far - np.maximum(theirs[:, :2], ours[:2])).clip(0).prod(axis=1)
        iou = both / (theirs[:, 2:].prod(axis=1) + ours[2:].prod(axis=0) - both)
        tall = theirs[:, 3, 0] >= _LEAST_BOX_HEIGHT * result.source.size_wh[1]
        fitted += (iou >= _LEAST_IOU).any(axis=1)[tall].tolist()
        touching += both.any(axis=0).tolist()
    return float(np.mean(fitted)), float(np.mean(touching))


@contextmanager
def model_for(clip: Clip, left_out: bool) -> Iterator[None]:
    path = left_out_model(clip.camera) if left_out else SHIPPED
    if not path.exists():
        raise SystemExit(f"no model leaves out {clip.camera}; run python -m models.confidence.")
    with cached_detections(), patch("videoscan.track.tracker.shipped", partial(BoostedTrees, path)):
        yield


def score_of(column: str, left_out: bool, clip: Clip) -> Score | None:
    """Under a method, or under the default on an altered copy."""
    with model_for(clip, left_out):
        if column in METHODS:
            return score(METHODS[column](clip.path), clip.labels)
        variant = (HARDER | VARIANTS)[column]
        copy = altered(clip, column, variant)
        return copy and score(scanned(copy.path, seed=variant.seed), copy.labels)


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}".removesuffix(".0")


def mean(shares: list[float | None]) -> str:
    known = [share for share in shares if share is not None]
    return percent(float(np.mean(known)) if known else None)


def table(clips: list[Clip], columns: dict[str, list[Score | None]]) -> None:
    cells = [
        [f"{percent(s.found)} / {percent(s.false_alarms)}" if s else "" for s in column]
        for column in columns.values()
    ]
    totals: dict[str, Callable[[list[Score]], str]] = {
        "Mean": lambda c: f"{mean([s.found for s in c])} / {mean([s.false_alarms for s in c])}",
        "Events missed": lambda c: (
            f"{sum(s.events_missed for s in c)} of {sum(s.events for s in c)}"
        ),
        "False segments": lambda c: str(sum(s.false_segments for s in c)),
        "Clips on target": lambda c: f"{sum(map(on_target, c))} of {len(c)}",
    }
    rows = [[clip.name, *row] for clip, *row in zip(clips, *cells, strict=True)]
    for name, total in totals.items():
        rows.append([f"**{name}**", *(total([s for s in c if s]) for c in columns.values())])
    print_table(["Clip", *columns], rows)


def skimmed(left_out: bool, clip: Clip) -> tuple[int, int, float]:
    """How many events a full scan finds, how many of those --fast does, and its share skimmed."""
    with model_for(clip, left_out):
        path = altered(clip, *SKIMMABLE).path
        full, fast = scanned(path), videoscan.scan(path, fast=True)
    found = [any(a <= last and first <= b for a, b in activity(fast)) for first, last in full]
    return len(full), sum(found), total_s(fast.coverage.skimmed) / fast.coverage.duration_s


def fast_table(clips: list[Clip], left_out: bool) -> None:
    with ProcessPoolExecutor() as pool:
        counts = list(pool.map(partial(skimmed, left_out), clips))
    events, found, shares = zip(*counts, strict=True)
    counts.append((sum(events), sum(found), float(np.mean(shares))))
    names = [*(clip.name for clip in clips), "**All**"]
    rows = [
        [n, f"{b} of {a}", percent(share)] for n, (a, b, share) in zip(names, counts, strict=True)
    ]
    print_table(["Clip", "A full scan's events found", "Percent skimmed"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--left-out", action="store_true", help="by models blind to each camera")
    parser.add_argument("--overlooked", action="store_true", help="skip people in quiet frames")
    tables = parser.add_mutually_exclusive_group()
    for flag, names in (("--peers", METHODS), ("--harder", HARDER), ("--variants", VARIANTS)):
        tables.add_argument(
            flag, dest="columns", action="store_const", const=list(names), help=", ".join(names)
        )
    tables.add_argument("--fast", action="store_true", help="against a full scan")
    options = parser.parse_args()
    if options.fast:
        fast_table([c for f in options.folders for c in clips_in(f)], options.left_out)
        return
    names = options.columns or ["Default", "Live", "DVR-Scan"]
    if "DVR-Scan" in names:
        dvr_scan()  # installed once, before the workers want it
    print("Percent of event frames found / percent of quiet frames reported\n")
    for folder in options.folders:
        clips = [c.less_overlooked() if options.overlooked else c for c in clips_in(folder)]
        with ProcessPoolExecutor() as pool:
            scores = {n: pool.map(partial(score_of, n, options.left_out), clips) for n in names}
            table(clips, {name: list(column) for name, column in scores.items()})
        for clip in clips:
            if "Default" in names and clip.boxes is not None:
                with model_for(clip, options.left_out):
                    fitted, touching = box_agreement(videoscan.scan(clip.path), clip.boxes)
                print(
                    f"- {clip.name}: {fitted:.1%} of boxes fitted, {touching:.1%} of ours touch one"
                )


if __name__ == "__main__":
    main()
