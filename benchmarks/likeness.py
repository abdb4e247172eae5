"""How often likeness finds the same one again, and how long it takes among a million tracks.

python -m benchmarks.likeness DATA/tracking
"""

import argparse
import time
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.questions import busy_scan
from benchmarks.running import print_table
from benchmarks.track_metrics import read_paths
from videoscan.core.boxes import iou
from videoscan.core.ids import ids_of
from videoscan.core.likeness import SIGNATURE_BYTES, likeness, signature_of
from videoscan.decode.opening import open_footage
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LONGEST_STEP_S, RECORDED
from videoscan.search.answer import find
from videoscan.search.filters import Filters
from videoscan.settings import Settings
from videoscan.store.catalogue import Catalogue
from videoscan.store.recordings import Recording

_SAME_BOX = 0.5  # IoU
_FEWEST_DETECTIONS = 6
_TRACKS_A_FILE = 87
_START = datetime(2024, 5, 1)


def detections_by_identity(clip: Path) -> list[np.ndarray]:
    """The detections that lie on each published track, in order of time."""
    truth = read_paths(clip.with_suffix(".tracks.csv"))
    footage, found = open_footage(clip), defaultdict(list)
    detector = TiledDetector(footage.source.size_wh, footage.source.fps, Settings(), RECORDED)
    for frame in detector.detect(footage.frames(detector.size_wh, step_s=LONGEST_STEP_S)):
        boxes = detector.in_source_pixels(frame.detections["box"])
        now = truth[truth.frames == frame.info.row]
        for identity, true_box in zip(now.tracks, now.boxes, strict=True) if len(boxes) else ():
            if (fits := iou(boxes, true_box)).max() > _SAME_BOX:
                found[identity].append(frame.detections[fits.argmax()])
    return [np.array(own) for own in found.values() if len(own) >= _FEWEST_DETECTIONS]


def ranks(identities: list[np.ndarray]) -> np.ndarray:
    """Cuts each in two, and ranks every second half by its likeness to each first. 0 is best."""
    halves = [
        [signature_of(half["shades"], half["area"]) for half in np.array_split(own, 2)]
        for own in identities
    ]
    firsts, seconds = np.swapaxes(halves, 0, 1)
    alike = np.array([likeness(seconds, first) for first in firsts])
    return (alike >= alike.diagonal()[:, None]).sum(axis=1) - 1


def million_tracks() -> Catalogue:
    """A month of 16 cameras' hourly files, in memory, with random signatures."""
    rng, scan, recordings = np.random.default_rng(0), busy_scan(_TRACKS_A_FILE, _START), []
    for number in range(16 * 30 * 24):
        part = replace(scan.source.parts[0], fingerprint=str(number))
        start = _START + timedelta(hours=number // 16)
        source = replace(scan.source, parts=(part,), start_time=start)
        tracks = scan.all_tracks.with_columns(
            id=ids_of(scan.all_tracks, source, None),
            signature=rng.integers(0, 256, (_TRACKS_A_FILE, SIGNATURE_BYTES), np.uint8),
        )
        own = replace(scan, source=source, all_tracks=tracks)
        recordings.append(Recording.of(own, label=f"cam{number % 16}/{start:%Y%m%d_%H%M%S}.mp4"))
    return Catalogue.of(recordings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="clips, each with a NAME.tracks.csv")
    rows = []
    for clip in sorted(parser.parse_args().folder.glob("*.mp4")):
        places = ranks(detections_by_identity(clip))
        rows.append([clip.stem, *map(str, (len(places), sum(places < 1), sum(places < 3)))])
    print_table(["Clip", "Things", "First", "In the first three"], rows)
    catalogue = million_tracks()
    track = catalogue.recording(0).all_tracks["id"][0]
    for name, filters in (("--like", {"like": track}), ("--colour red", {"colour": "red"})):
        started_s = time.process_time()
        find(catalogue, Filters.of(filters))
        print(f"Among a million tracks, {name} takes {time.process_time() - started_s:.1f} CPU s.")


if __name__ == "__main__":
    main()
