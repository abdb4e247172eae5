"""Follows tracks through the records of a recording, and gathers all into a Detection."""

import math
from array import array
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.chunks.checkpoint import Checkpoint, coarse_grid
from videoscan.detect.colours import COLUMNS
from videoscan.detect.detection import SIGHTING, Candidates, Detection
from videoscan.detect.detector import TiledDetector
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import LONGEST_STEP_S
from videoscan.track.tracker import TrackBuilder, track_frames
from videoscan.track.tracklets import Tracklet

_TILES_EVERY_S = 0.19


def gathered(
    checkpoints: Iterable[Checkpoint], detector: TiledDetector, settles: bool
) -> Detection:
    """It holds candidates. No frame has votes until `selected` has chosen among them."""
    # Typed arrays hold a day of frames in a few tens of megabytes.
    numbers, times_s, judged, upsets = array("i"), array("d"), array("i"), array("B")
    tile_rows, tile_bits, tiles_due_s = array("i"), bytearray(), -math.inf
    builder, notes = TrackBuilder(detector.size_wh), list[str]()

    def replayed() -> Iterator[FrameDetections]:
        clock_s = 0.0
        for checkpoint in checkpoints:
            for frame in checkpoint.replay(len(numbers), clock_s):
                clock_s = frame.info.clock_s
                yield frame
            numbers.frombytes(checkpoint.frames.tobytes())
            times_s.frombytes(checkpoint.times_s.tobytes())
            notes.extend(checkpoint.notes)

    for scored in track_frames(replayed(), detector.size_wh, detector.window):
        info = scored.info
        judged.append(info.row)
        upsets.append(info.global_change)
        builder.add(scored)
        if scored.running_scores and info.clock_s >= tiles_due_s:
            tiles_due_s = info.clock_s + _TILES_EVERY_S
            tile_rows.append(info.row)
            tile_bits += np.packbits(scored.outlying).tobytes()
    bounds = np.concatenate([[-1], judged, [len(numbers)]]).astype(np.int32)
    rows, columns = coarse_grid(detector.size_wh)
    return Detection(
        directions=detector.directions,
        frame=np.asarray(numbers),
        time_s=np.asarray(times_s),
        counts=np.zeros((len(numbers), 3), np.uint16),
        strength=np.zeros(len(numbers), np.float32),
        # Rows before the first judged one, as after a run-up, have none.
        upsets=np.repeat(array("B", [0]) + upsets, np.diff(bounds.clip(0))),
        tile_grid_hw=(rows, columns),
        tile_rows=np.asarray(tile_rows),
        tile_bits=np.frombuffer(tile_bits, np.uint8).reshape(-1, math.ceil(rows * columns / 8)),
        notes=tuple(dict.fromkeys(notes)),
        candidates=_candidates(builder.tracks(settles), bounds, np.asarray(times_s), detector),
    )


def _candidates(
    tracks: list[Tracklet],
    bounds: NDArray[np.int32],
    times_s: NDArray[np.float64],
    detector: TiledDetector,
) -> Candidates:
    """`bounds` are the judged rows, and one beyond each end of the footage."""
    parts = [np.empty(0, SIGHTING)]
    for number, track in enumerate(tracks):
        # It may have been there in any frame that was passed over next to its ends, but not in
        # one from before a gap.
        first, last = bounds.searchsorted(track.observations["row"][[0, -1]])
        recent = times_s.searchsorted(times_s[bounds[first]] - LONGEST_STEP_S)
        start, end = max(bounds[first - 1] + 1, recent), bounds[last + 1] - 1
        rows = np.concatenate([[start], track.observations["row"], [end]])
        rows, places = np.unique(rows, return_index=True)
        seen = track.observations[np.clip(places - 1, 0, len(track.observations) - 1)]
        part = np.zeros(len(rows), SIGHTING)
        part["row"], part["track"], part["counts"] = rows, number, seen["counts"]
        part["xywh"] = detector.xywh(seen["box"])
        part["strength"] = seen["strength"]
        parts.append(part)
    confidences = np.array([track.confidence for track in tracks], np.float32)
    colours = np.array([_colours(track.observations) for track in tracks], np.uint8).reshape(
        -1, COLUMNS
    )
    return Candidates(np.concatenate(parts), confidences, colours)


def _colours(seen: NDArray[np.void]) -> NDArray[np.float64]:
    """Best told when it is near, and alone in its blob."""
    weights = seen["area"] * np.where(seen["merged"], 0.01, 1)
    return np.asarray(np.average(seen["colours"], axis=0, weights=weights).round())
