"""How often likeness finds the same one again, and how long it takes among a million tracks.

python -m benchmarks.likeness DATA/tracking
"""

import argparse
import csv
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.running import print_table
from videoscan.core.boxes import from_xywh, iou
from videoscan.core.likeness import SIGNATURE_BYTES, likeness, signature_of
from videoscan.decode.opening import open_footage
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LONGEST_STEP_S, RECORDED
from videoscan.settings import Settings

_SAME_BOX = 0.5  # IoU
_FEWEST_DETECTIONS = 6


def detections_by_identity(clip: Path) -> list[np.ndarray]:
    """The detections that lie on each published track, in order of time."""
    truth = defaultdict(list)
    with clip.with_suffix(".tracks.csv").open() as file:
        for row in csv.DictReader(file):
            xywh = np.array([row[side] for side in ("x", "y", "width", "height")], float)
            truth[int(row["frame"])].append((row["track"], from_xywh(xywh)))
    footage, found = open_footage(clip), defaultdict(list)
    detector = TiledDetector(footage.source.size_wh, footage.source.fps, Settings(), RECORDED)
    for frame in detector.detect(footage.frames(detector.size_wh, step_s=LONGEST_STEP_S)):
        boxes = detector.in_source_pixels(frame.detections["box"])
        for identity, true_box in truth[frame.info.row] if len(boxes) else ():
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="clips, each with a NAME.tracks.csv")
    rows = []
    for clip in sorted(parser.parse_args().folder.glob("*.mp4")):
        places = ranks(detections_by_identity(clip))
        rows.append([clip.stem, *map(str, (len(places), sum(places < 1), sum(places < 3)))])
    print_table(["Clip", "Things", "First", "In the first three"], rows)
    signatures = np.random.default_rng(0).integers(0, 256, (10**6, SIGNATURE_BYTES), np.uint8)
    started_s = time.process_time()
    likeness(signatures, signatures[0]).argsort()
    print(f"Ranking a million signatures takes {time.process_time() - started_s:.2f} CPU s.")


if __name__ == "__main__":
    main()
