"""Time `find` on 50,000 tracks, and measure synopses.

python -m benchmarks.questions [find] [synopsis] [--clips CLIP ...]
"""

import argparse
import shutil
import sys
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.running import WORK, middle, print_table, run, videoscan
from sample_videos.scene import Scene
from tests.results import make_result, make_source, walk, with_tracks
from tests.scenes import COATS, walker
from tests.synopses import hidden_share, length_s
from videoscan import find, load
from videoscan.archive.upkeep import reindex
from videoscan.disk.atomic import atomic_path
from videoscan.render.synopsis.writing import write_synopsis
from videoscan.store.layout import ARCHIVE_RECORD
from videoscan.store.recordings import Recording
from videoscan.store.writing import store

READ_CSV = """
import csv, pathlib, sys
for path in pathlib.Path(sys.argv[1]).rglob("boxes.csv"):
    for row in csv.reader(path.open()):
        pass
"""
QUESTIONS = {
    "every track": [],
    "a region, a dwell and a time of day": [
        "--region",
        "30%,30%,60%,70%",
        "--min-dwell",
        1,
        "--after",
        "18:00",
    ],
    "a line, by the hour": ["--crossing", "50%,0,50%,100%", "--count-by", "hour"],
}


def busy_scan(tracks: int, start: datetime):
    """At 25 fps. Someone crosses every 1.7 s, for 4 s: 50,000 in a day."""
    rng, frames = np.random.default_rng(0), 43 * tracks + 100
    source = make_source(
        frames, size_wh=(1920, 1080), start_time=start, start_time_origin="file name"
    )
    paths = [
        walk(
            43 * n,
            43 * n + 99,
            *[(40, rng.uniform(200, 900)), (1880, rng.uniform(200, 900))][:: rng.choice([-1, 1])],
            (80, 200),
        )
        for n in range(tracks)
    ]
    return with_tracks(make_result(frames, (), source=source), *paths)


def stored(files: int, tracks: int) -> Path:
    folder, start = WORK / f"tracks-{files}x{tracks}", datetime(2024, 5, 31)
    if not (folder / (ARCHIVE_RECORD if files > 1 else "scan.json")).exists():
        scan = busy_scan(tracks, start)
        for number in range(files):
            moment = start + timedelta(seconds=number * scan.source.duration_s)
            name = f"door_{moment:%Y%m%d_%H%M%S}.mp4.videoscan"
            (place := folder / name if files > 1 else folder).mkdir(parents=True, exist_ok=True)
            store(replace(scan, source=replace(scan.source, start_time=moment)), place)
        if files > 1:
            reindex(folder)
    return folder


def time_find() -> None:
    rows = []
    for title, folder in (("one scan", stored(1, 50_000)), ("an archive of 100", stored(100, 500))):
        peer = run([sys.executable, "-c", READ_CSV, folder]).wall_s
        for name, flags in QUESTIONS.items():
            taken = middle([run(videoscan("find", folder, "--csv", *flags)) for _ in range(5)])
            rows.append([f"{title}: {name}", f"{taken.wall_s:.2f}", f"{taken.wall_s / peer:.2f}"])
    print_table(["50,000 tracks", "Seconds", "Against reading `boxes.csv` in Python"], rows)


def generated(minutes: int) -> Path:
    """A passer-by a minute, either way, near or far."""
    path, rng = WORK / f"passers-{minutes}.mp4", np.random.default_rng(0)
    if not path.exists():
        people = [
            walker(
                60 * n + rng.uniform(5, 45),
                rng.uniform(4, 8),
                y := rng.uniform(0.62, 0.97),
                rng.random() < 0.5,
                height=0.36 * y,
                coat=COATS[n % 6],
            )
            for n in range(minutes)
        ]
        with atomic_path(path) as unfinished:
            Scene(60 * minutes, people, fps=10).write(unfinished, preset="ultrafast", g=20)
    return path


def measure_synopses(clips: list[Path]) -> None:
    rows = []
    for clip in (generated(15), generated(60), *clips):
        shutil.rmtree(folder := WORK / "synopsis" / clip.stem, ignore_errors=True)
        run(videoscan("scan", clip, "--no-report", "-o", folder))
        taken = run(videoscan("render", folder, "--synopsis"))
        shown = write_synopsis(find(folder), Recording.footage, WORK / "small.mp4", height=64)
        events_s = sum(event.duration_s for event in load(folder).events)
        figures = events_s, length_s(shown), 100 * hidden_share(shown)
        rows.append(
            [clip.stem, str(len(shown)), *(f"{n:.1f}" for n in figures), f"{taken.peak_mb:.0f}"]
        )
    print_table(["Footage", "Tracks", "Events, s", "Synopsis, s", "Box area hidden, %", "MB"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["find", "synopsis"])
    parser.add_argument("--clips", nargs="*", type=Path, default=[])
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    if "synopsis" in arguments.cases:  # first, since a child's peak memory starts at its parent's
        measure_synopses(arguments.clips)
    if "find" in arguments.cases:
        time_find()
