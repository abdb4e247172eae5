"""How questions, the page and a scan with nothing new grow with an archive.

python -m benchmarks.archives [hours] [minutes] [quiet] [--scale 0.1]

Scanning a month would take weeks, so one made-up scan is copied, with new times and ids.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import psutil

from benchmarks.running import WORK, middle, print_table, run, videoscan
from sample_videos.scene import Scene
from tests.results import make_result, make_source, walk, with_tracks
from videoscan.archive.jobs import recipe_for
from videoscan.archive.upkeep import commit
from videoscan.core.ids import ids_of
from videoscan.core.source import Part
from videoscan.disk.paths import Paths
from videoscan.settings import Settings
from videoscan.store.cameras import series_in
from videoscan.store.layout import ARCHIVE_RECORD, SUFFIX
from videoscan.store.record import Entry, File
from videoscan.store.writing import store

CAMERAS, FPS, START = 16, 5, datetime(2024, 5, 1)
LIST_FILES = """
import os, sys
for folder, _, names in os.walk(sys.argv[1]):
    for name in names:
        os.path.getsize(os.path.join(folder, name))
"""


def model_scan(seconds: int, tracks: int):
    """People cross at even times, for 4 s each."""
    rng, frames = np.random.default_rng(0), seconds * FPS
    source = make_source(frames, FPS, size_wh=(1920, 1080), start_time_origin="file name")
    scan = make_result(frames, (), source=source)
    firsts = np.linspace(5 * FPS, frames - 10 * FPS, tracks).astype(int)
    ends = ([(40, rng.uniform(200, 900)), (1880, rng.uniform(200, 900))] for _ in firsts)
    paths = [walk(n, n + 4 * FPS, *own, (80, 200), 1) for n, own in zip(firsts, ends, strict=True)]
    return with_tracks(scan, *paths)


def archive(files: int, seconds: int, tracks: int) -> Path:
    """A folder with `rec`, of stand-ins for the footage, and its results `r`."""
    home = WORK / f"archive-{files}x{seconds}x{tracks}"
    if (home / "r" / ARCHIVE_RECORD).exists():
        return home
    model, paths, entries = model_scan(seconds, tracks), Paths(home / "r"), {}
    recipe = recipe_for(Settings())
    for number in range(files):
        start = START + timedelta(seconds=number // CAMERAS * seconds)
        camera = f"cam{number % CAMERAS + 1}"
        label = f"{camera}/{start:%Y-%m-%d/%Y%m%d_%H%M%S}.mp4"
        (path := home / "rec" / label).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"\0")
        part = Part(str(path), 1, f"{number:032}", seconds)
        source = replace(model.source, name=path.name, parts=(part,), start_time=start)
        table = model.all_tracks.with_columns(id=ids_of(model.all_tracks, source, None))
        (folder := home / "r" / (label + SUFFIX)).mkdir(parents=True, exist_ok=True)
        store(replace(model, source=source, all_tracks=table), folder, tables=False)
        file = File(paths.stored(path), 1, path.stat().st_mtime_ns, part.fingerprint)
        entries[label + SUFFIX] = Entry(
            number,
            label,
            [file],
            series_in(file.path),
            None,
            camera,
            state="scanned",
            start_time=start.isoformat(),
            duration_s=seconds,
            recipe=recipe,
        )
    commit(home / "r", entries, ())
    return home


def first_cards(results: Path) -> tuple[float, float, float]:
    """Seconds, resident megabytes and megabytes sent, when the page has its first cards."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        sent = []
        page.on("requestfinished", lambda request: sent.append(request))
        started = time.perf_counter()
        command = list(map(str, videoscan("review", results, "--no-browser")))
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                page.goto(server.stdout.readline().strip())
                page.wait_for_selector(".card", timeout=600_000)
                seconds = time.perf_counter() - started
                megabytes = psutil.Process(server.pid).memory_info().rss / 1e6
                return (
                    seconds,
                    megabytes,
                    sum(r.sizes()["responseBodySize"] for r in list(sent)) / 1e6,
                )
            finally:
                server.terminate()


def compare(title: str, small: Path, large: Path, has_browser: bool) -> None:
    five_minutes = "--camera", "cam7", "--after", "2024-05-01 01:00", "--before", "2024-05-01 01:05"
    rows = []
    for name, flags, repeats in (
        ("`find`, five minutes of one camera", five_minutes, 5),
        ("`find --count-by day`", ("--count-by", "day"), 1),
    ):
        runs = [
            [run(videoscan("find", home / "r", *flags)) for home in (small, large)]
            for _ in range(repeats)
        ]
        rows.append(
            _row(name, *((own.cpu_s, own.peak_mb) for own in map(middle, zip(*runs, strict=True))))
        )
    if has_browser:
        few, many = first_cards(small / "r"), first_cards(large / "r")
        rows.append(
            _row(f"`review`, to its first cards ({many[2]:.2f} MB sent)", few[:2], many[:2])
        )
    print_table([title, "A tenth, s", "MB", "All, s", "MB", "Time ratio", "Memory ratio"], rows)

    commands = (
        videoscan("scan", large / "rec", "-o", large / "r", "--no-report"),
        videoscan(
            "scan", (tiny := archive(CAMERAS, 60, 1)) / "rec", "-o", tiny / "r", "--no-report"
        ),
        [sys.executable, "-c", LIST_FILES, large / "rec"],
    )
    runs = [[run(command) for command in commands] for _ in range(3)]
    idle_s, start_up_s, listing_s = (middle(own).cpu_s for own in zip(*runs, strict=True))
    figures = idle_s, start_up_s, listing_s, (idle_s - start_up_s) / listing_s
    header = [title, "s", "Start-up, s", "Listing, s", "Less start-up, against listing"]
    print_table(header, [["`scan` with nothing new", *(f"{n:.2f}" for n in figures)]])


def _row(name: str, small: tuple[float, float], large: tuple[float, float]) -> list[str]:
    costs = [f"{small[0]:.2f}", f"{small[1]:.0f}", f"{large[0]:.2f}", f"{large[1]:.0f}"]
    return [name, *costs, *(f"{b / a:.2f}" for a, b in zip(small, large, strict=True))]


def quiet_minute() -> None:
    shutil.rmtree(home := WORK / "quiet", ignore_errors=True)
    (home / "rec").mkdir(parents=True)
    clip, sizes = Scene(60, [], size_wh=(320, 240)).write(home / "a.mp4", preset="ultrafast"), []
    for minutes in (range(2), range(2, 12)):
        for minute in minutes:
            os.link(clip, home / "rec" / f"20240501_12{minute:02}00.mp4")
        run(videoscan("scan", home / "rec", "-o", home / "r"))
        sizes.append(sum(512 * path.stat().st_blocks for path in (home / "r").rglob("*")))
    print_table(["On disk", "kB"], [["a quiet minute", f"{(sizes[1] - sizes[0]) / 10_000:.0f}"]])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["hours", "minutes", "quiet"])
    parser.add_argument("--scale", type=float, default=1, help="of the number of files")
    parser.add_argument("--no-browser", action="store_true")
    arguments = parser.parse_args()
    for case, files, seconds, tracks in (
        ("hours", CAMERAS * 720, 3600, 87),
        ("minutes", 100_000, 60, 1),
    ):
        if case in arguments.cases:
            files = round(files * arguments.scale)
            title = f"{files:,} files, {files * tracks:,} tracks"
            both = (archive(count, seconds, tracks) for count in (files // 10, files))
            compare(title, *both, has_browser=not arguments.no_browser)
    if "quiet" in arguments.cases:
        quiet_minute()
