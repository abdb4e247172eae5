"""Follows tracks through the records of a recording, and gathers all into a Detection."""

import math
from array import array
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.colours import COLUMNS
from videoscan.detect.detection import SIGHTING, Candidates, Detection
from videoscan.detect.stretches.record import Record, coarse_grid
from videoscan.detect.tiled.confidence.pieces import Pieces
from videoscan.detect.tiled.scene.views import LONGEST_STEP_S
from videoscan.detect.tiled.stream import TiledStream
from videoscan.detect.tiled.tracks.joining import Piece
from videoscan.detect.tiled.votes.blobs import Ballot

_TILES_EVERY_S = 0.19


def gathered(records: Iterable[Record], stream: TiledStream, settles: bool) -> Detection:
    """It holds candidates. No frame has votes until `selected` has chosen among them."""
    # Typed arrays hold a day of frames in a few tens of megabytes.
    numbers, times_s, judged, upsets = array("i"), array("d"), array("i"), array("B")
    tile_rows, tile_bits, tiles_due_s = array("i"), bytearray(), -math.inf
    pieces, notes = Pieces(stream.size_wh), list[str]()

    def ballots() -> Iterator[Ballot]:
        clock_s = 0.0
        for record in records:
            for ballot in record.ballots(len(numbers), clock_s):
                clock_s = ballot.tick.clock_s
                yield ballot
            numbers.frombytes(record.frames.tobytes())
            times_s.frombytes(record.times_s.tobytes())
            notes.extend(record.notes)

    for verdict in stream.verdicts(ballots()):
        tick = verdict.step.tick
        judged.append(tick.row)
        upsets.append(tick.upset)
        pieces.add(verdict)
        if verdict.beliefs and tick.clock_s >= tiles_due_s:
            tiles_due_s = tick.clock_s + _TILES_EVERY_S
            tile_rows.append(tick.row)
            tile_bits += np.packbits(verdict.step.outlying).tobytes()
    bounds = np.concatenate([[-1], judged, [len(numbers)]]).astype(np.int32)
    rows, columns = coarse_grid(stream.size_wh)
    return Detection(
        directions=stream.directions,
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
        candidates=_candidates(pieces.tracks(settles), bounds, np.asarray(times_s), stream),
    )


def _candidates(
    tracks: list[Piece],
    bounds: NDArray[np.int32],
    times_s: NDArray[np.float64],
    stream: TiledStream,
) -> Candidates:
    """`bounds` are the judged rows, and one beyond each end of the footage."""
    parts = [np.empty(0, SIGHTING)]
    for number, track in enumerate(tracks):
        # It may have been there in any frame that was passed over next to its ends, but not in
        # one from before a gap.
        first, last = bounds.searchsorted(track.seen["row"][[0, -1]])
        recent = times_s.searchsorted(times_s[bounds[first]] - LONGEST_STEP_S)
        start, end = max(bounds[first - 1] + 1, recent), bounds[last + 1] - 1
        rows = np.concatenate([[start], track.seen["row"], [end]])
        rows, places = np.unique(rows, return_index=True)
        seen = track.seen[np.clip(places - 1, 0, len(track.seen) - 1)]
        part = np.zeros(len(rows), SIGHTING)
        part["row"], part["track"], part["counts"] = rows, number, seen["counts"]
        part["xywh"] = stream.xywh(seen["box"])
        part["strength"] = seen["strength"]
        parts.append(part)
    confidences = np.array([track.confidence for track in tracks], np.float32)
    colours = np.array([_colours(track.seen) for track in tracks], np.uint8).reshape(-1, COLUMNS)
    return Candidates(np.concatenate(parts), confidences, colours)


def _colours(seen: NDArray[np.void]) -> NDArray[np.float64]:
    """Best told when it is near, and alone in its blob."""
    weights = seen["area"] * np.where(seen["shared"], 0.01, 1)
    return np.asarray(np.average(seen["colours"], axis=0, weights=weights).round())
