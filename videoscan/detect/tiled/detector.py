"""The tiled method on recorded footage: verdicts, gathered into a Detection."""

import math
from array import array
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from videoscan.decode.footage import Frame
from videoscan.detect.detection import SIGHTING, Candidates, Detection
from videoscan.detect.tiled.confidence.pieces import Pieces
from videoscan.detect.tiled.grid import coarse
from videoscan.detect.tiled.horizon import RECORDED, Horizon
from videoscan.detect.tiled.scene.views import LONGEST_STEP_S
from videoscan.detect.tiled.stream import TiledStream
from videoscan.detect.tiled.tracks.joining import Piece
from videoscan.fastmuod.tiles import TILE
from videoscan.settings import Settings
from videoscan.source import Source

_TILES_EVERY_S = 0.19


class TiledDetector:
    """Its Detection holds candidates. No frame has votes until `selected` has chosen among them."""

    step_s = LONGEST_STEP_S

    def __init__(self, source: Source, settings: Settings, horizon: Horizon = RECORDED) -> None:
        self._stream = TiledStream(source.size_wh, source.fps, settings, horizon)
        self.size_wh = self._stream.size_wh
        self._settles = settings.baseline is None

    def detect(self, frames: Iterable[Frame]) -> Detection:
        # Typed arrays hold a day of frames in a few tens of megabytes.
        numbers, times_s, judged, upsets = array("i"), array("d"), array("i"), array("B")
        tile_rows, tile_bits, tiles_due_s = array("i"), bytearray(), -math.inf
        pieces = Pieces(self.size_wh)

        def noted() -> Iterator[Frame]:
            for frame in frames:
                numbers.append(frame.index)
                times_s.append(frame.time_s)
                yield frame

        for verdict in self._stream.verdicts(noted()):
            tick = verdict.step.tick
            judged.append(tick.row)
            upsets.append(tick.upset)
            pieces.add(verdict)
            if verdict.beliefs and tick.clock_s >= tiles_due_s:
                tiles_due_s = tick.clock_s + _TILES_EVERY_S
                tile_rows.append(tick.row)
                tile_bits += np.packbits(coarse(verdict.step.outlying)).tobytes()
        bounds = np.concatenate([[-1], judged, [len(numbers)]])
        columns, rows = (math.ceil(side / (2 * TILE)) for side in self.size_wh)
        return Detection(
            directions=self._stream.directions,
            frame=np.asarray(numbers),
            time_s=np.asarray(times_s),
            counts=np.zeros((len(numbers), 3), np.uint16),
            strength=np.zeros(len(numbers), np.float32),
            upsets=np.repeat(upsets, np.diff(bounds[1:])),
            tile_grid_hw=(rows, columns),
            tile_rows=np.asarray(tile_rows),
            tile_bits=np.frombuffer(tile_bits, np.uint8).reshape(-1, math.ceil(rows * columns / 8)),
            notes=tuple(self._stream.notes),
            candidates=self._candidates(pieces.tracks(self._settles), bounds),
        )

    def _candidates(self, tracks: list[Piece], bounds: NDArray[np.int64]) -> Candidates:
        """`bounds` are the judged rows, and one beyond each end of the footage."""
        parts = [np.empty(0, SIGHTING)]
        for number, track in enumerate(tracks):
            # It may have been there in any frame that was passed over next to its ends.
            first, last = bounds.searchsorted(track.seen["row"][[0, -1]])
            rows = np.concatenate(
                [[bounds[first - 1] + 1], track.seen["row"], [bounds[last + 1] - 1]]
            )
            rows, places = np.unique(rows, return_index=True)
            seen = track.seen[np.clip(places - 1, 0, len(track.seen) - 1)]
            part = np.zeros(len(rows), SIGHTING)
            part["row"], part["track"], part["counts"] = rows, number, seen["counts"]
            part["xywh"] = self._stream.xywh(seen["box"])
            part["strength"] = seen["strength"]
            parts.append(part)
        confidences = np.array([track.confidence for track in tracks], np.float32)
        return Candidates(np.concatenate(parts), confidences)
