"""Tracks through a recording's checkpoints, and gathers its timeline and its table of tracks."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

import numpy as np
from numpy.typing import NDArray

from videoscan.core.colours import COLUMNS
from videoscan.core.likeness import SIGNATURE_BYTES, signature_of
from videoscan.core.spans import Span
from videoscan.core.timeline import OutlyingTiles, Timeline
from videoscan.core.tracks import CHANGES, Points, Tracks
from videoscan.detect.analysis import Analysis
from videoscan.detect.chunks.checkpoint import Checkpoint, coarse_grid
from videoscan.detect.detector import TiledDetector
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import LONGEST_STEP_S
from videoscan.track.changes import besides
from videoscan.track.outlines import best_rows, translation
from videoscan.track.stays import Stills
from videoscan.track.tracker import TrackBuilder, track_frames
from videoscan.track.tracklets import Tracklet

_TILES_EVERY_S = 0.19
_ROUNDING_S = 0.001
_STILLS_IN_MEMORY = 16_000_000  # bytes
_POINT = np.dtype([("row", "<i4"), ("box", "<i4", 4), ("counts", "<u2", 3), ("strength", "<f4")])


def tracked(checkpoints: Iterable[Checkpoint], detector: TiledDetector, settles: bool) -> Analysis:
    with SpooledTemporaryFile(_STILLS_IN_MEMORY) as file:
        return _tracked(checkpoints, detector, settles, Stills(file))


def _tracked(
    checkpoints: Iterable[Checkpoint], detector: TiledDetector, settles: bool, stills: Stills
) -> Analysis:
    # Typed arrays hold a day of frames in a few tens of megabytes.
    numbers, times_s, analysed, changes = array("i"), array("d"), array("i"), array("B", [0])
    clocks_s = array("d", [-math.inf])  # of `changes`
    tile_rows, tile_bits, tiles_due_s = array("i"), bytearray(), -math.inf
    notes, unreadable, skimmed = list[str](), list[Span](), list[Span]()
    paths = []
    builder = TrackBuilder(detector.size_wh, stills)

    def replayed() -> Iterator[FrameDetections]:
        clock_s = 0.0
        for checkpoint in checkpoints:
            for frame, still in checkpoint.replay(len(numbers), clock_s):
                clock_s = frame.info.clock_s
                stills.add(frame.info, still)
                yield frame
            paths.append(checkpoint.paths.copy())
            paths[-1]["row"] += len(numbers)
            numbers.frombytes(checkpoint.frames.tobytes())
            times_s.frombytes(checkpoint.times_s.tobytes())
            notes.extend(checkpoint.notes)
            unreadable.extend(checkpoint.unreadable)
            skimmed.extend(checkpoint.skimmed)

    for scored in track_frames(replayed(), detector.size_wh, detector.window):
        info = scored.info
        analysed.append(info.row)
        changes.append(info.global_change)
        clocks_s.append(info.clock_s)
        if info.lead_s:
            _backdate(changes, bisect_left(clocks_s, info.clock_s - info.lead_s - _ROUNDING_S))
        builder.add(scored)
        if scored.running_scores and info.clock_s >= tiles_due_s:
            tiles_due_s = info.clock_s + _TILES_EVERY_S
            tile_rows.append(info.row)
            tile_bits += np.packbits(scored.outlying).tobytes()
    bounds = np.concatenate([[-1], analysed, [len(numbers)]]).astype(np.int32)
    grid_hw = coarse_grid(detector.size_wh)
    bits = np.frombuffer(tile_bits, np.uint8).reshape(-1, math.ceil(math.prod(grid_hw) / 8))
    timeline = Timeline(
        detector.directions,
        frames=np.asarray(numbers),
        times_s=np.asarray(times_s),
        # A row has the change of the latest one analysed; before the first, it has none.
        changes=np.repeat(changes, np.diff(bounds.clip(0))),
        tiles=OutlyingTiles(grid_hw, np.asarray(tile_rows), bits),
    )
    tracks = _table(builder.tracks(settles), bounds, timeline, detector)
    said = tuple(dict.fromkeys(notes))
    return Analysis(timeline, tracks, said, unreadable, skimmed, np.concatenate(paths))


def _backdate(changes: "array[int]", first: int) -> None:
    """Give the latest change to the frames from the `first` on, unless they have it already."""
    for place in reversed(range(first, len(changes) - 1)):
        if changes[place] == changes[-1]:
            break
        changes[place] = changes[-1]


def _table(
    tracks: list[Tracklet], bounds: NDArray[np.int32], timeline: Timeline, detector: TiledDetector
) -> Tracks:
    each = [_points(track.observations, bounds, timeline.times_s, detector) for track in tracks]
    packed = np.concatenate([np.empty(0, _POINT), *each])
    points = Points(
        frames=timeline.frames[packed["row"]],
        times_s=timeline.times_s[packed["row"]],
        boxes=packed["box"].copy(),
        counts=packed["counts"].copy(),
        strength=packed["strength"].copy(),
    )
    shares = np.array([colour_shares(track.observations) for track in tracks], np.uint8)
    signatures = np.array([_signature(track.observations) for track in tracks], np.uint8)
    columns: dict[str, NDArray] = {
        "index": np.arange(len(tracks)),
        "confidence": np.array([track.confidence for track in tracks], np.float32),
        "colour_shares": shares.reshape(-1, COLUMNS),
        "signature": signatures.reshape(-1, SIGNATURE_BYTES),
        "best_s": timeline.times_s[best_rows(tracks, detector.size_wh)],
        **_change_columns(tracks, timeline),
    }
    lengths = np.array([len(own) for own in each], np.intp)
    return Tracks(points, lengths, columns, detector.source_wh, detector.fps)


def _change_columns(tracks: list[Tracklet], timeline: Timeline) -> dict[str, NDArray]:
    """For each of CHANGES: its time, and the place of whoever was beside it. Otherwise -1."""
    times_s = np.full((len(tracks), len(CHANGES)), -1.0)
    places = np.full(times_s.shape, -1, np.int32)
    for place, change, beside in besides(tracks):
        track, cell = tracks[place], (place, CHANGES.index(change.kind))
        row = np.interp(change.clock_s, track.clocks_s, track.observations["row"])
        times_s[cell], places[cell] = timeline.times_s[round(row)], beside
    return {"change_times_s": times_s, "change_besides": places}


def _points(
    observations: NDArray[np.void],
    bounds: NDArray[np.int32],
    times_s: NDArray[np.float64],
    detector: TiledDetector,
) -> NDArray[np.void]:
    """`bounds` are the analysed rows, and one beyond each end of the footage."""
    # It may have been in any frame that was skipped next to its ends, but not before a gap.
    first, last = bounds.searchsorted(observations["row"][[0, -1]])
    recent = times_s.searchsorted(times_s[bounds[first]] - LONGEST_STEP_S)
    start, end = max(bounds[first - 1] + 1, recent), bounds[last + 1] - 1
    rows, places = np.unique([start, *observations["row"], end], return_index=True)
    seen = observations[np.clip(places - 1, 0, len(observations) - 1)]
    points = np.empty(len(rows), _POINT)
    boxes = seen["box"]
    for end, next_to in ((0, 1), (-1, -2)) if len(observations) > 1 else ():
        # In those frames it is further along its way, and a fast thing's box would be on nothing.
        own, other = observations[end], observations[next_to]
        steps = (rows[end] - own["row"]) / (own["row"] - other["row"])
        boxes[end] += steps * translation(other["box"], own["box"])
    boxes[:, :2] = np.minimum(boxes[:, :2], np.subtract(detector.size_wh, 1))
    boxes[:, 2:] = np.maximum(boxes[:, 2:], 1)
    points["row"], points["box"] = rows, detector.in_source_pixels(boxes)
    points["counts"], points["strength"] = seen["counts"], seen["strength"]
    return points


def colour_shares(observations: NDArray[np.void]) -> NDArray[np.float64]:
    weights = _clarity(observations)
    return np.asarray(np.average(observations["colours"], axis=0, weights=weights).round())


def _signature(observations: NDArray[np.void]) -> NDArray[np.uint8]:
    return signature_of(observations["shades"], _clarity(observations))


def _clarity(observations: NDArray[np.void]) -> NDArray[np.float64]:
    """A weight that favours when it is near, and not merged with another."""
    return observations["area"] * np.where(observations["merged"], 0.01, 1)
