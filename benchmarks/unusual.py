"""Measure what is found unusual, and what finding it costs.

python -m benchmarks.unusual DATA [ped2] [backwards] [ordinary] [speed]
"""

import argparse
import shutil
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np

import videoscan
from benchmarks.running import WORK, print_table
from tests.videos import write_video
from videoscan.core.motion import TILE_PATH
from videoscan.decode.opening import open_footage
from videoscan.detect.tile_paths import PathSampler

BACKWARDS_S = {"cd_highway": (20, 25), "dvr_motorway": (8, 12)}
ORDINARY = (
    *("avss_platform", "cd_badminton", "cd_highway", "dvr_motorway", "epfl_campus_c0"),
    *("jamcam_03601_a", "jamcam_03601_b", "pets09_s2l1", "pets2001_campus", "scooters_pickups"),
    *("shop_door", "towncentre_bicycles", "ucsd_ped1"),
)
UNSEEN = ("epfl_campus_c1", "overhead_traffic", "porch_van", "suburban_street")  # by the design
TIMED = ("cd_highway", "dvr_motorway", "jamcam_03601_a", "ucsd_ped1", "empty_night")
ROUNDS = 5


def clip(data: Path, name: str) -> Path:
    return next(path for path in data.glob(f"*/{name}.*") if path.suffix != ".csv")


def as_one_camera(name: str, clips: list[Path]) -> videoscan.Archive:
    shutil.rmtree(folder := WORK / "unusual" / name, ignore_errors=True)
    (folder / "footage").mkdir(parents=True)
    for number, path in enumerate(clips, 1):
        shutil.copy(path, folder / "footage" / f"{number:02}{path.suffix}")
    return videoscan.scan_archive(folder / "footage", folder / "results", report=False)


def scans_of(archive: videoscan.Archive) -> list[videoscan.ScanResult]:
    return [videoscan.load(folder) for _, folder in sorted(archive.scans.items())]


def area_under_curve(scores: np.ndarray, is_unusual: np.ndarray) -> float:
    """The chance that an unusual frame outscores a normal one. A tie counts half."""
    normal = np.sort(scores[~is_unusual])
    beaten = sum(normal.searchsorted(scores[is_unusual], side) for side in ("left", "right"))
    return beaten.mean() / 2 / len(normal)


def ped2(data: Path) -> None:
    clips = sorted((data / "unusual/ped2").glob("*.mp4"))
    scans, labels = scans_of(as_one_camera("ped2", clips)), []
    for path, scan in zip(clips, scans, strict=True):
        table = path.with_suffix(".labels.csv")
        spans = np.loadtxt(table, int, delimiter=",", skiprows=1, usecols=(0, 1), ndmin=2)
        labels.append(((spans[:, :1] <= scan.frames) & (scan.frames <= spans[:, 1:])).any(axis=0))
    scores, is_unusual = np.concatenate([scan.unusual for scan in scans]), np.concatenate(labels)
    shares = (
        area_under_curve(scores, is_unusual),
        np.mean(scores[is_unusual] > 1),
        np.mean(scores[~is_unusual] > 1),
    )
    heads = ["UCSD Ped2: AUC", "Unusual frames flagged, %", "Normal frames flagged, %"]
    print_table(heads, [[f"{100 * share:.1f}" for share in shares]])


def backwards(data: Path) -> None:
    rows = []
    for name, ends_s in BACKWARDS_S.items():
        footage = open_footage(forwards := clip(data, name))
        pictures = [frame.rgb for frame in footage.frames(footage.source.size_wh, *ends_s)]
        back = write_video(WORK / "backwards.mp4", pictures[::-1], footage.source.fps)
        archive = as_one_camera(name, [forwards, back])
        is_back = [match.source.name.startswith("02") for match in archive.find(unusual=True)]
        figures = len(scans_of(archive)[1].tracks), [*is_back, False].index(False)
        rows.append([name, *map(str, figures), str(is_back.count(False))])
    print_table(["Camera", "Tracks played backwards", "Of those, listed first", "Others"], rows)


def ordinary(data: Path) -> None:
    avenue = as_one_camera("avenue", sorted((data / "unusual/avenue").glob("*.mp4")))
    scans = {f"avenue, {number}": scan for number, scan in enumerate(scans_of(avenue), 1)}
    scans |= {name: videoscan.scan(clip(data, name)) for name in (*ORDINARY, *UNSEEN)}
    rows = []
    for name, scan in scans.items():
        found = ", ".join(f"{m.unusual:.1f} at {m.start_s:.0f} s" for m in scan.find(unusual=True))
        rows.append([name, str(len(scan.tracks)), found if scan.is_judged else "not judged"])
    print_table(["Footage", "Tracks", "Unusual tracks"], rows)


def cpu_s(path: Path, has_paths: bool) -> float:
    with ExitStack() as stack:
        if not has_paths:
            stack.enter_context(patch.object(PathSampler, "__call__", no_paths))
        started = time.process_time()
        videoscan.scan(path)
        return time.process_time() - started


def no_paths(*_: object) -> np.ndarray:
    return np.empty(0, TILE_PATH)


def speed(data: Path) -> None:
    cpu_s(clip(data, "ucsd_ped1"), has_paths=True)  # loads the kernels
    rows = []
    for name in TIMED:
        path = clip(data, name)
        ratios = [cpu_s(path, True) / cpu_s(path, False) for _ in range(ROUNDS)]
        rows.append([name, f"{median(ratios):.2f}"])
    print_table(["Footage", "CPU time, against a scan without paths"], rows)


if __name__ == "__main__":
    cases = {case.__name__: case for case in (ped2, backwards, ordinary, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cases", nargs="*", default=list(cases))
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    for name in arguments.cases:
        cases[name](arguments.data)
