"""How many true heads `--hide-others` leaves sharp, with each track chosen in turn.

python -m benchmarks.hiding FOLDER

FOLDER holds clips, each with a NAME.tracks.csv of frame, track, x, y, width, height and label.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.running import print_table
from videoscan import scan
from videoscan.core.boxes import from_xywh, iou
from videoscan.core.subjects import Subject
from videoscan.export.hiding import Hiding, Mosaic
from videoscan.store.recordings import Recording

ONE_FRAME_IN = 5
HEAD = np.array([[0.25, 0], [0.75, 1 / 6]])  # its corners, as shares of a person's box


def people_in(path):
    """Their boxes, by frame."""
    people = defaultdict(list)
    with path.open() as file:
        for row in csv.DictReader(file):
            if row["label"] == "person":
                people[int(row["frame"])].append([row[s] for s in ("x", "y", "width", "height")])
    return {frame: from_xywh(np.array(rows, float)) for frame, rows in people.items()}


def sharp_shares(clip, people):
    """Of the heads of whoever overlaps the track most, and of all the others."""
    result, own, others = scan(clip), [], []
    recording, size_wh = Recording.of(result), result.source.size_wh
    for track in result.tracks:
        subject = Subject.of_track(result.all_tracks, track.index)
        mosaic, points = Mosaic(Hiding(others=True), recording, [subject]), track.points
        for point in range(0, len(points), ONE_FRAME_IN):
            if (boxes := people.get(points.frames[point])) is None:
                continue
            sharp = mosaic.sharp_at(points.times_s[point], size_wh)
            overlaps = iou(boxes, points.boxes[point])
            meant = overlaps.argmax() if overlaps.any() else None  # it may be on nobody labelled
            for number, box in enumerate(boxes):
                corners = (box[:2] + HEAD * (box[2:] - box[:2])).clip(0).astype(int)
                (left, top), (right, bottom) = corners
                if (head := sharp[top : bottom + 1, left : right + 1]).size:
                    (own if number == meant else others).append(head.mean() > 0.5)
    return np.mean(own), np.mean(others)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    rows = []
    for labels in sorted(parser.parse_args().folder.glob("*.tracks.csv")):
        name = labels.name.removesuffix(".tracks.csv")
        if people := people_in(labels):
            shares = sharp_shares(labels.with_name(f"{name}.mp4"), people)
            rows.append([f"`{name}`", *(f"{share:.1%}" for share in shares)])
    print_table(["Clip", "The subject's head is sharp", "Another's is"], rows)


if __name__ == "__main__":
    main()
