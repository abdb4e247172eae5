"""Time whole processes beside their peers, on generated footage and a real night clip.

python -m benchmarks.speed [CASE ...] [--night CLIP]

The environment variable MOST_REPEATS shortens it.
"""

import argparse
import math
import os
import shlex
import shutil
import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from benchmarks import footage
from benchmarks.footage import HD, SMALL, SUBSTREAM, TINY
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


def peers(path: object, first_s: int | None = None) -> dict[str, list[object]]:
    """DVR-Scan takes the same time over every frame, so part of a large clip will do."""
    part, label = (["-dt", f"{first_s}s"], f", first {first_s} s") if first_s else ([], "")
    return {
        "PyAV, decoding only": [sys.executable, "-c", DECODE_ONLY, path],
        f"`dvr-scan -so`{label}": [dvr_scan(), "-i", path, "-so", "-q", *part],
        f"`dvr-scan -so -df 4`{label}": [dvr_scan(), "-i", path, "-so", "-q", "-df", 4, *part],
    }


def compare(title: str, repeats: int, commands: dict[str, list[object]]) -> list[Run]:
    """Takes turns, so that a slow spell of the machine falls on all alike."""
    repeats = min(repeats, int(os.environ.get("MOST_REPEATS", repeats)))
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
    _, peer, _, whole, tiled, render = compare(
        "The paper's size: 2,359 frames of 384 x 288, MPEG-1",
        5,
        {
            **peers(clip),
            "`scan --method whole-frame`": scan(clip, "--no-report", "--method", "whole-frame"),
            "`scan`": scan(clip, "--no-report"),
            "`render`": videoscan("render", OUT),
        },
    )
    plain_s = float(run([sys.executable, "-c", PLAIN_NUMPY, clip]).output) * 15
    print(f"Plain NumPy, extrapolated from 2 directions to 30: {plain_s:.0f} s\n")
    return [
        target("default / DVR-Scan", tiled.wall_s / peer.wall_s, most=1),
        target("whole-frame / DVR-Scan", whole.wall_s / peer.wall_s, most=0.9),
        target("plain NumPy / whole-frame", plain_s / whole.wall_s, least=50),
        target("whole-frame peak, MB", whole.peak_mb, most=1500),
        target("real time / render", 2359 / 25 / render.wall_s, least=10),
    ]


def hd() -> list[bool]:
    clip = footage.recording(HD, 300, 3)
    commands = {**peers(clip, 60), "`scan`": scan(clip, "--no-report")}
    title = "Five minutes of 1080p H.264 at 4 Mbit/s, a third of it busy"
    decode, peer, _, ours = compare(title, 3, commands)
    return [
        target("default / decoding", ours.wall_s / decode.wall_s, most=1.15),
        target("DVR-Scan / default", 5 * peer.wall_s / ours.wall_s, least=4),
    ]


def fast() -> list[bool]:
    clip = footage.mostly_quiet()
    commands = {**peers(clip, 60), "`scan --fast`": scan(clip, "--no-report", "--fast")}
    title = "10 minutes of 1080p, 95% quiet, with a keyframe every 2 s"
    _, peer, _, ours = compare(title, 1, commands)
    return [
        target("DVR-Scan / --fast", 10 * peer.wall_s / ours.wall_s, least=50),
        target("events found, of 3", len(load(OUT).events), least=3, most=3),
    ]


def night(clip: Path) -> list[bool]:
    commands = {**peers(clip, 35), "`scan`": scan(clip, "--no-report")}
    decode, *_, ours = compare(clip.stem, 5, commands)
    return [target("default / decoding", ours.wall_s / decode.wall_s, most=1.75)]


def fast_night(clip: Path) -> list[bool]:
    copy = footage.as_1080p(clip)
    scans = {f"`scan{flag}`": scan(copy, "--no-report", *flag.split()) for flag in ("", " --fast")}
    title = f"{clip.stem} at 1080p, with a keyframe every 50 frames"
    decode, *_, ours = compare(title, 1, peers(copy, 35) | scans)
    return [target("--fast / decoding", ours.wall_s / decode.wall_s, most=0.5)]


def cores() -> list[bool]:
    """Virtual cores may slow each other. Two scans that share nothing show by how much."""
    clip = footage.recording(SUBSTREAM, 1800, 3)
    first, second = sorted(os.sched_getaffinity(0))[:2]

    def pinned(cpus: object, out: Path = OUT) -> list[object]:
        return ["taskset", "-c", cpus, *videoscan("scan", clip, "-o", out, "--no-report")]

    apart = (shlex.join(map(str, pinned(cpu, WORK / f"core-{cpu}"))) for cpu in (first, second))
    commands = peers(clip) | {
        "`scan`, on one": pinned(first),
        "`scan`, on two": pinned(f"{first},{second}"),
        "two scans at once, on one each": ["sh", "-c", "{} & {} && wait $!".format(*apart)],
    }
    *_, one, two, both = compare("Half an hour of 360 x 240, on one core and on two", 3, commands)
    print(f"- two separate scans, against one after the other: {2 * one.wall_s / both.wall_s:.2f}")
    return [target("one core / two", one.wall_s / two.wall_s, least=1.8)]


def day() -> list[bool]:
    clip = footage.recording(TINY, 86_400, 30)
    whole, _ = compare(
        "A day of 96 x 72 in one MP4, with someone every five minutes",
        1,
        {
            "`scan`, with its report": scan(clip),
            "`scan --start 23:59:00`": videoscan(
                "scan", clip, "-o", WORK / "late", "--start", "23:59:00", "--no-report"
            ),
        },
    )
    return [
        target("peak of any one process, MB", whole.peak_mb, most=600),
        target("events found, of 288", len(load(OUT).events), least=288, most=288),
    ]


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
            "200 files, with their report": scan(folder),
        },
    )
    return [
        target("200 files / one", many.wall_s / one.wall_s, most=1.5),
        target("200 joined / one", joined.wall_s / one.wall_s, most=1.5),
        target("200 files / one, with reports", many_reports.wall_s / one_report.wall_s, most=1.5),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help="default: all")
    parser.add_argument("--night", type=Path, metavar="CLIP", help="adds the cases on real footage")
    options = parser.parse_args()
    cases: dict[str, Callable[[], list[bool]]] = {
        case.__name__: case for case in (paper, hd, fast, cores, day, archive)
    }
    if options.night:
        cases |= {case.__name__: partial(case, options.night) for case in (night, fast_night)}
    names = options.cases or list(cases)
    if not set(names) <= set(cases):
        parser.error(f"choose from {', '.join(cases)}")
    run([sys.executable, "-m", "compileall", WORK.parents[1] / "videoscan"])  # as an install does
    for method in ("tiled", "whole-frame"):  # so that no timed run compiles
        run(scan(footage.piece(SMALL, busy=True), "--method", method))
    met = []
    for name in names:
        met += cases[name]()
        print()
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
