"""Time the review page in Chromium, and what the report adds to a scan.

python -m benchmarks.page [report] [play] [many] [--night CLIP]
"""

import argparse
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from statistics import median

import av
from playwright.sync_api import Page, sync_playwright

from benchmarks import footage
from benchmarks.running import WORK, print_table, run, videoscan
from benchmarks.speed import OUT, compare, scan, target
from tests.browser import drag, launch, point
from tests.results import make_result, make_source, walk, with_tracks
from tests.videos import write_video
from videoscan.decode.opening import open_footage
from videoscan.disk.atomic import atomic_path
from videoscan.store.writing import store

_TWO_FRAMES_SHOWN = """() => new Promise((resolve) => {
    const video = document.querySelector("#stage video");
    video.requestVideoFrameCallback(() => video.requestVideoFrameCallback(resolve));
})"""
_PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


@contextmanager
def reviewing(folder: Path) -> Iterator[tuple[Page, str]]:
    command = list(map(str, videoscan("review", folder, "--no-browser")))
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
        launch(playwright) as browser,
    ):
        try:
            page = browser.new_page(viewport={"width": 1366, "height": 860})
            yield page, server.stdout.readline().strip()
        finally:
            server.send_signal(signal.SIGTERM)


def seconds_for(*steps: Callable[[], object]) -> float:
    started = time.perf_counter()
    for step in steps:
        step()
    return time.perf_counter() - started


def as_hevc(clip: Path) -> Path:
    """Its first 20 s at 1080p, 25 fps and 4 Mbit/s, with a keyframe every 2 s."""
    if not (path := WORK / f"{clip.stem}-hevc.mp4").exists():
        frames = open_footage(clip).frames(footage.HD)
        pictures = (frame.rgb for _, frame in zip(range(500), frames, strict=False))
        options = {"x265-params": "log-level=none:keyint=50:min-keyint=50:bitrate=4000"}
        with atomic_path(path) as unfinished:
            write_video(unfinished, pictures, 25, "libx265", **options)
    return path


def play(clip: Path) -> None:
    """From a click on the timeline to moving pictures. The first also opens the file."""
    path, taken = as_hevc(clip), []
    shutil.rmtree(OUT, ignore_errors=True)
    run(scan(path))
    with reviewing(OUT) as (page, address):
        page.goto(address, wait_until="networkidle")
        for time_s in (9.9, 3.1, 15.5, 6.0, 12.7, 1.95, 17.0):
            spot = point(page, "#chart", time_s / 20, 0.1)
            steps = lambda at=spot: page.mouse.click(*at), lambda: page.evaluate(_TWO_FRAMES_SHOWN)
            taken.append(seconds_for(*steps))
            page.keyboard.press("Escape")
            page.wait_for_timeout(500)
    with av.open(path) as file:
        file.streams.video[0].thread_type = "AUTO"
        peer_s = seconds_for(lambda: sum(1 for _ in file.decode(video=0))) / 5
    figures = median(taken), max(taken), max(taken) / peer_s
    heading = ["1080p HEVC", "Median s", "Longest s", "Longest / PyAV decoding 4 s"]
    print_table(heading, [[clip.stem, *(f"{n:.2f}" for n in figures)]])
    target("seconds to play", max(taken), most=2)


def many() -> None:
    times = {}
    for count in (200, 20_000):
        folder = WORK / f"events-{count}"
        if not (folder / "scan.json").exists():
            source = make_source(40 * count, fps=5, start_time=datetime(2024, 5, 31))
            heights = (40 + 50 * (n % 5) for n in range(count))
            paths = (walk(40 * n, 40 * n + 19, (20, y), (360, y)) for n, y in enumerate(heights))
            folder.mkdir(exist_ok=True)
            store(with_tracks(make_result(40 * count, (), source=source), *paths), folder)
        with reviewing(folder) as (page, address):
            times[count] = _actions(page, address)
    rows = [[name, *(f"{times[count][name]:.2f}" for count in times)] for name in times[200]]
    print_table(["Seconds", "200 events", "20,000 events"], rows)


def _actions(page: Page, address: str) -> dict[str, float]:
    def said(text: str, element: str) -> Callable[[], object]:
        test = "([text, id]) => document.getElementById(id).textContent.includes(text)"
        return lambda: page.wait_for_function(test, arg=[text, element])

    def answered() -> None:
        page.wait_for_selector("#found[aria-busy=false]")

    def pressing(key: str) -> Callable[[], object]:
        return lambda: page.keyboard.press(key)

    actions = {
        "open the page": (lambda: page.goto(address), answered),
        "count its cards": (said("tracks", "shown"),),
        "next card": (pressing("n"),),
        "keep it": (pressing("s"),),
        "sort": (lambda: page.get_by_label("Sort by").select_option("latest"), answered),
        "open the drawing": (page.get_by_text("Zone or line").click, said("Drag", "advice")),
        "draw a zone": (lambda: drag(page, "#map", (0.1, 0.1), (0.9, 0.5)), answered),
    }
    return {
        name: seconds_for(*steps, lambda: page.evaluate(_PAINTED))
        for name, steps in actions.items()
    }


def report(clip: Path) -> None:
    commands = {"`scan --no-report`": scan(clip, "--no-report"), "`scan`": scan(clip)}
    tables, whole = compare(clip.stem, 5, commands)
    target("with the report / without", whole.wall_s / tables.wall_s, most=1.15)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["report", "play", "many"])
    parser.add_argument("--night", type=Path, metavar="CLIP", help="real footage, for all cases")
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    run(scan(footage.piece(footage.SMALL, busy=True)))  # so that no timed run compiles
    if "report" in arguments.cases:
        quiet = footage.recording(footage.HD, 200, 10), footage.recording(footage.SMALL, 900, 10)
        for clip in filter(None, (*quiet, arguments.night)):
            report(clip)
    if "play" in arguments.cases:
        play(arguments.night or footage.recording(footage.HD, 20, 2))
    if "many" in arguments.cases:
        many()
