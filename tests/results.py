"""Made-up scans, for testing writers apart from any detector."""

from dataclasses import replace

import numpy as np

from videoscan.detect.colours import COLOURS, COLUMNS
from videoscan.detect.detection import REGION, SIGHTING, Candidates, Detection, Upset
from videoscan.detect.selection import selected
from videoscan.result import ScanResult
from videoscan.settings import Settings
from videoscan.settings.regions import Area
from videoscan.source import Coverage, Part, Source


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
    upsets = np.zeros(frames, np.uint8)
    regions, tiles = [], []
    for number, (first, last) in enumerate(events):
        for row in range(first, last + 1):
            along = (row - first + 1) / (last - first + 2)
            counts[row] = 24, 6 + 3 * (number % 4), 9
            strength[row] = 5 + number + 10 * min(along, 1 - along)
            x, y = 0.85 * along, 0.1 + 0.2 * (number % 3)
            regions.append((row, (x * width, y * height, width / 8, height / 3), counts[row]))
            grid = np.zeros((18, 24), bool)
            grid[int(y * 18) : int(y * 18) + 6, int(x * 24) : int(x * 24) + 3] = True
            tiles.append(np.packbits(grid))
    for upset, ranges in ((Upset.LIGHTING, lighting), (Upset.CAMERA, camera)):
        for first, last in ranges:
            upsets[first : last + 1] |= int(upset)
    regions = np.array(regions, REGION)
    detection = Detection(
        directions=np.tile([1.0, 0, 0], (30, 1)),
        frame=np.arange(frames, dtype=np.int32),
        time_s=np.arange(frames) / source.fps,
        counts=counts,
        strength=strength,
        upsets=upsets,
        regions=regions,
        tile_grid_hw=(18, 24),
        tile_rows=regions["row"].copy(),
        tile_bits=np.array(tiles, np.uint8).reshape(len(regions), 54),
    )
    coverage = Coverage(0.0, frames / source.fps, frames, tuple(unreadable))
    return ScanResult(source, Settings(**settings), coverage, detection)


def make_source(frames=250, fps=25.0, **changes):
    part = Part("clip.mp4", 1, "0", frames / fps)
    return replace(Source("clip.mp4", (part,), (384, 288), fps, "h264"), **changes)


def with_tracks(result, *paths, confidences=None, colours=None):
    """The scan with these tracks alone. A path is rows of (row, x, y, width, height)."""
    points = np.concatenate([np.asarray(path).reshape(-1, 5) for path in paths]).astype(int)
    sightings = np.zeros(len(points), SIGHTING)
    sightings["row"], sightings["xywh"] = points[:, 0], points[:, 1:]
    sightings["track"] = np.repeat(np.arange(len(paths)), list(map(len, paths)))
    sightings["counts"], sightings["strength"] = (24, 6, 9), 5
    shares = np.zeros((len(paths), COLUMNS), np.uint8)
    places = [[*COLOURS, None].index(name) for name in colours or ["blue"] * len(paths)]
    shares[np.arange(len(paths)), places] = 255
    sureness = np.array(confidences or [0.9] * len(paths), np.float32)
    detection = replace(result.detection, candidates=Candidates(sightings, sureness, shares))
    area = Area(result.source.size_wh)
    return replace(result, detection=selected(detection, result.settings, area, result.source.fps))


def walk(first, last, start_xy, end_xy, size_wh=(20, 60), step=3):
    """A path whose middle goes straight from one place to the other."""
    rows = np.unique([*range(first, last, step), last])
    corners = np.linspace(start_xy, end_xy, last - first + 1)[rows - first] - np.divide(size_wh, 2)
    return np.column_stack([rows, corners.clip(0), np.tile(size_wh, (len(rows), 1))])
