"""Score a watch's `track` lines against published tracks: who is told of, how often and how soon.

python -m benchmarks.alerts FOLDER

FOLDER holds clips that each have a NAME.tracks.csv.
"""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.running import print_table, videoscan
from benchmarks.track_metrics import Paths, moves, read_paths
from videoscan.core.boxes import from_xywh, iou
from videoscan.decode.file.signatures import looks_like_video
from videoscan.decode.opening import open_footage
from videoscan.detect.frames import LIVE

_ON_IT = 0.3  # IoU


def track_lines(clip: Path) -> list[dict[str, Any]]:
    with clip.open("rb") as file:
        command = list(map(str, videoscan("watch", "-")))
        printed = subprocess.run(command, stdin=file, capture_output=True, check=True).stdout
    return [line for line in map(json.loads, printed.splitlines()) if line["type"] == "track"]


def shown_by(line: dict[str, Any], truth: Paths, fps: float) -> int | None:
    """The true track that a line's box is on."""
    now = truth[truth.frames == round(line["box_s"] * fps)]
    fits = iou(now.boxes, from_xywh(np.array(line["box"])))
    return int(now.tracks[fits.argmax()]) if fits.max(initial=0) >= _ON_IT else None


def clip_row(clip: Path) -> list[str]:
    truth, fps = read_paths(clip.with_suffix(".tracks.csv")), open_footage(clip).source.fps
    moving = {track for track in set(truth.tracks.tolist()) if moves(truth[truth.tracks == track])}
    lines = track_lines(clip)
    shown = [shown_by(line, truth, fps) for line in lines]
    delays_s = [
        line["stream_s"] - line["start_s"] for line in lines if line["start_s"] > LIVE.bootstrap_s
    ]
    counts = len(moving), len(moving & set(shown)), len(lines), shown.count(None)
    return [clip.stem, *map(str, counts), f"{np.median(delays_s):.1f} s" if delays_s else ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    clips = sorted(filter(looks_like_video, parser.parse_args().folder.iterdir()))
    header = ["Clip", "Things", "With a line of their own", "Lines", "On no thing", "Median delay"]
    print_table(header, [clip_row(c) for c in clips if c.with_suffix(".tracks.csv").exists()])


if __name__ == "__main__":
    main()
