"""Time whole processes beside their peers, on generated footage.

python -m benchmarks.speed [CASE ...]
"""

import argparse
import math
import shutil
import sys
from collections.abc import Callable
from datetime import datetime, timedelta

from benchmarks import footage
from benchmarks.footage import HD, SMALL
from benchmarks.running import WORK, Run, dvr_scan, middle, print_table, run, videoscan
from videoscan import load

OUT = WORK / "out"
DECODE_ONLY = """
import av, sys
with av.open(sys.argv[1]) as container:
    container.streams.video[0].thread_type = "AUTO"
    for frame in container.decode(video=0):
        pass
"""
PLAIN_NUMPY = """
import av, numpy, sys, time
from tests.fastmuod import plain
from videoscan.fastmuod import random_directions
frames = av.open(sys.argv[1]).decode()
curves = numpy.array([frame.to_ndarray(format="rgb24").reshape(-1, 3) for frame in frames])
started = time.perf_counter()
plain.counts(curves, random_directions(2, 3, 0))
print(time.perf_counter() - started)
"""


def scan(path: object, *flags: object) -> list[object]:
    return videoscan("scan", path, "-o", OUT, *flags)


def compare(title: str, repeats: int, commands: dict[str, list[object]]) -> list[Run]:
    """Takes turns, so that a slow spell of the machine falls on all alike."""
    runs: dict[str, list[Run]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            if OUT in command and "scan" in command:
                shutil.rmtree(OUT, ignore_errors=True)
            runs[name].append(run(command))
    middles = [middle(some) for some in runs.values()]
    print(f"{title} (median of {repeats})\n")
    rows = [
        [name, f"{r.wall_s:.2f}", f"{r.cpu_s:.1f}", f"{r.peak_mb:.0f}"]
        for name, r in zip(runs, middles, strict=True)
    ]
    print_table(["Command", "Wall s", "CPU s", "Peak MB"], rows)
    return middles


def target(what: str, value: float, *, most: float = math.inf, least: float = 0) -> bool:
    met = least <= value <= most
    bound = f"at least {least:g}" if least else f"at most {most:g}"
    print(f"- {what}: {value:.2f} ({bound}: {'met' if met else 'MISSED'})", flush=True)
    return met


def paper() -> list[bool]:
    clip = footage.paper_size()
    peer, whole, tiled, render = compare(
        "The paper's size: 2,359 frames of 384 x 288, MPEG-1",
        5,
        {
            "`dvr-scan -so`": [dvr_scan(), "-i", clip, "-so", "-q"],
            "`scan --method whole-frame`": scan(clip, "--no-report", "--method", "whole-frame"),
            "`scan`": scan(clip, "--no-report"),
            "`render`": videoscan("render", OUT),
        },
    )
    plain_s = float(run([sys.executable, "-c", PLAIN_NUMPY, clip]).output) * 15
    print(f"Plain NumPy, extrapolated from 2 directions to 30: {plain_s:.0f} s\n")
    return [
        target("default / DVR-Scan", tiled.wall_s / peer.wall_s, most=1.25),
        target("whole-frame / DVR-Scan", whole.wall_s / peer.wall_s, most=3),
        target("plain NumPy / whole-frame", plain_s / whole.wall_s, least=50),
        target("whole-frame peak, MB", whole.peak_mb, most=1500),
        target("real time / render", 2359 / 25 / render.wall_s, least=10),
    ]


def hd() -> list[bool]:
    clip = footage.recording(HD, 30, 3)
    decode, ours, peer, _ = compare(
        "30 s of 1080p H.264 at 4 Mbit/s, a third of it busy",
        5,
        {
            "PyAV, decoding only": [sys.executable, "-c", DECODE_ONLY, clip],
            "`scan`": scan(clip, "--no-report"),
            "`dvr-scan -so`": [dvr_scan(), "-i", clip, "-so", "-q"],
            "`dvr-scan -so -df 4`": [dvr_scan(), "-i", clip, "-so", "-q", "-df", 4],
        },
    )
    return [
        target("default / decoding", ours.wall_s / decode.wall_s, most=1.6),
        target("DVR-Scan / default", peer.wall_s / ours.wall_s, least=4),
    ]


def fast() -> list[bool]:
    clip = footage.mostly_quiet()
    peer, _, ours = compare(
        "10 minutes of 1080p, 95% quiet, with a keyframe every 2 s",
        1,
        {
            "`dvr-scan -so`": [dvr_scan(), "-i", clip, "-so", "-q"],
            "PyAV, decoding only": [sys.executable, "-c", DECODE_ONLY, clip],
            "`scan --fast`": scan(clip, "--no-report", "--fast"),
        },
    )
    return [
        target("DVR-Scan / --fast", peer.wall_s / ours.wall_s, least=15),
        target("events found, of 3", len(load(OUT).events), least=3, most=3),
    ]


def length() -> list[bool]:
    clips = {seconds: footage.recording(HD, seconds, 3) for seconds in (30, 300)}
    commands = {f"`scan`, {s} s": scan(clip, "--no-report") for s, clip in clips.items()}
    short, long = compare("Ten times the length, at 1080p", 1, commands)
    return [
        target("peak, MB", long.peak_mb, most=600),
        target("growth of the peak", long.peak_mb / short.peak_mb, most=1.2),
        target("growth of the time", long.wall_s / short.wall_s, most=10.5),
    ]


def report() -> list[bool]:
    clip = footage.recording(SMALL, 1800, 3)
    # Timed alone: the difference between two whole scans is smaller than their noise.
    commands = {
        "`scan --no-report`": scan(clip, "--no-report"),
        "`report`": videoscan("report", OUT),
    }
    tables, page = compare("30 minutes of 384 x 288 with 60 events", 1, commands)
    return [target("seconds for the report", page.wall_s, most=round(2 + tables.wall_s / 10, 1))]


def archive() -> list[bool]:
    folder, start = WORK / "archive", datetime(2024, 5, 31)
    folder.mkdir(exist_ok=True)
    for number, piece in enumerate(footage.pieces(SMALL, 200, 3)):
        shutil.copy(piece, folder / f"{start + timedelta(seconds=10 * number):%Y%m%d_%H%M%S}.mp4")
    clip = footage.recording(SMALL, 2000, 3)
    one, many, joined, one_report, many_reports = compare(
        "2,000 s of 384 x 288, as one file and as 200",
        1,
        {
            "one file": scan(clip, "--no-report"),
            "200 files": scan(folder, "--no-report"),
            "200 files, `--join`": scan(folder, "--no-report", "--join"),
            "one file, with its report": scan(clip),
            "200 files, with 200 reports": scan(folder),
        },
    )
    return [
        target("200 files / one", many.wall_s / one.wall_s, most=1.5),
        target("200 joined / one", joined.wall_s / one.wall_s, most=1.5),
        target("200 files / one, with reports", many_reports.wall_s / one_report.wall_s, most=1.5),
    ]


CASES: dict[str, Callable[[], list[bool]]] = {
    case.__name__: case for case in (paper, hd, fast, length, report, archive)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)}; default all")
    names = parser.parse_args().cases or list(CASES)
    if not set(names) <= set(CASES):
        parser.error(f"choose from {', '.join(CASES)}")
    for method in ("tiled", "whole-frame"):  # so that no timed run compiles
        run(scan(footage.piece(SMALL, busy=True), "--method", method))
    met = []
    for name in names:
        met += CASES[name]()
        print()
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
