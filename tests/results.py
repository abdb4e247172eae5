"""Made-up scans, for testing writers apart from any detector."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from videoscan.api import ScanResult
from videoscan.core.boxes import from_xywh
from videoscan.core.colours import COLOURS, COLUMNS
from videoscan.core.likeness import SIGNATURE_BYTES
from videoscan.core.source import Coverage, Part, Source
from videoscan.core.timeline import FRAME_BOX, Activity, GlobalChange, OutlyingTiles, Timeline
from videoscan.core.tracks import Points, Tracks
from videoscan.pipeline import finished
from videoscan.settings import Settings
from videoscan.settings.area import Area


def make_result(
    frames=250,
    events=((50, 99),),
    *,
    lighting=(),
    camera=(),
    source=None,
    unreadable=(),
    **settings,
):
    """Ranges are of frames, both ends included. Each event's box crosses the picture."""
    source = source or make_source(frames)
    width, height = source.size_wh
    counts = np.zeros((frames, 3), np.uint16)
    strength = np.zeros(frames, np.float32)
    changes = np.zeros(frames, np.uint8)
    boxes, tiles = [], []
    for number, (first, last) in enumerate(events):
        for row in range(first, last + 1):
            along = (row - first + 1) / (last - first + 2)
            counts[row] = 24, 6 + 3 * (number % 4), 9
            strength[row] = 5 + number + 10 * min(along, 1 - along)
            x, y = 0.85 * along, 0.1 + 0.2 * (number % 3)
            xywh = np.array([x * width, y * height, width / 8, height / 3], int)
            boxes.append((row, from_xywh(xywh), counts[row], -1))
            grid = np.zeros((18, 24), bool)
            grid[int(y * 18) : int(y * 18) + 6, int(x * 24) : int(x * 24) + 3] = True
            tiles.append(np.packbits(grid))
    for change, ranges in ((GlobalChange.LIGHTING, lighting), (GlobalChange.CAMERA, camera)):
        for first, last in ranges:
            changes[first : last + 1] |= int(change)
    boxes, bits = np.array(boxes, FRAME_BOX), np.array(tiles, np.uint8).reshape(len(boxes), 54)
    timeline = Timeline(
        directions=np.tile([1.0, 0, 0], (30, 1)),
        frames=np.arange(frames, dtype=np.int32),
        times_s=np.arange(frames) / source.fps,
        changes=changes,
        tiles=OutlyingTiles((18, 24), boxes["row"].copy(), bits),
        activity=Activity(counts, strength, boxes),
    )
    coverage = Coverage(0.0, frames / source.fps, frames, tuple(unreadable))
    return result_of(timeline, source, Settings(**settings), coverage=coverage)


def result_of(timeline, source, settings, tracks=None, **more):
    known = {
        "coverage": Coverage(0.0, source.duration_s, len(timeline)),
        "area": Area(source.size_wh),
    }
    return finished(
        ScanResult(
            source=source, settings=settings, timeline=timeline, all_tracks=tracks, **known | more
        )
    )


def make_source(frames=250, fps=25.0, **changes):
    part = Part(str(Path("clip.mp4").absolute()), 1, "0", frames / fps)
    return replace(Source("clip.mp4", (part,), (384, 288), fps, "h264"), **changes)


def with_tracks(result, *paths, confidences=None, colours=None):
    """The scan with these tracks alone. A path is rows of (row, x, y, width, height)."""
    seen = np.concatenate([np.asarray(path).reshape(-1, 5) for path in paths]).astype(np.int32)
    points = Points(
        frames=result.frames[seen[:, 0]],
        times_s=result.times_s[seen[:, 0]],
        boxes=from_xywh(seen[:, 1:]),
        counts=np.full((len(seen), 3), (24, 6, 9), np.uint16),
        strength=np.full(len(seen), 5, np.float32),
    )
    shares = np.zeros((len(paths), COLUMNS), np.uint8)
    places = [[*COLOURS, None].index(name) for name in colours or ["blue"] * len(paths)]
    shares[np.arange(len(paths)), places] = 255
    columns = {
        "index": np.arange(len(paths)),
        "confidence": np.array(confidences or [0.9] * len(paths), np.float32),
        "colour_shares": shares,
        "signature": np.resize(shares.T, (SIGNATURE_BYTES, len(paths))).T.copy(),
    }
    lengths, source = np.array(list(map(len, paths))), result.source
    tracks = Tracks(points, lengths, columns, source.size_wh, source.fps)
    timeline = replace(result.timeline, activity=None)
    return finished(replace(result, timeline=timeline, all_tracks=tracks))


def walk(first, last, start_xy, end_xy, size_wh=(20, 60), step=3):
    """A path whose middle goes straight from one place to the other."""
    rows = np.unique([*range(first, last, step), last])
    corners = np.linspace(start_xy, end_xy, last - first + 1)[rows - first] - np.divide(size_wh, 2)
    return np.column_stack([rows, corners.clip(0), np.tile(size_wh, (len(rows), 1))])
