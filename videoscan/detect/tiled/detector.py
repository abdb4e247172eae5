"""The tiled method on recorded footage: verdicts, packed into a Detection as they come."""

import math
from array import array
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from videoscan.decode.footage import Frame
from videoscan.detect.detection import REGION, Detection
from videoscan.detect.tiled.stream import AGAINST_BASELINE, RECORDED, Horizon, TiledStream
from videoscan.settings import Settings
from videoscan.source import Source

_TILES_EVERY_S = 0.19


class TiledDetector:
    def __init__(
        self,
        source: Source,
        settings: Settings,
        watched: NDArray[np.bool_] | None,
        horizon: Horizon | None = None,
    ) -> None:
        horizon = horizon or (AGAINST_BASELINE if settings.baseline else RECORDED)
        self._stream = TiledStream(source.size_wh, source.fps, settings, watched, horizon)
        self.size_wh = self._stream.size_wh

    def detect(self, frames: Iterable[Frame]) -> Detection:
        # Typed arrays hold a day of frames in a few tens of megabytes.
        frame, counts, upsets, tile_rows = array("i"), array("H"), array("B"), array("i")
        time_s, strength = array("d"), array("f")
        regions, tile_bits, tiles_due_s = bytearray(), bytearray(), -math.inf
        for row, verdict in enumerate(self._stream.verdicts(frames)):
            ranked = verdict.sightings
            frame.append(verdict.index)
            time_s.append(verdict.time_s)
            upsets.append(verdict.upset)
            counts.extend(ranked[0].counts if ranked else (0, 0, 0))
            strength.append(sum(sighting.strength for sighting in ranked))
            if not ranked:
                continue
            regions += np.array(
                [(row, self._stream.xywh(s), s.counts) for s in ranked], REGION
            ).tobytes()
            if verdict.time_s >= tiles_due_s:
                tiles_due_s = verdict.time_s + _TILES_EVERY_S
                tile_rows.append(row)
                tile_bits += np.bitwise_or.reduce([s.tiles for s in ranked]).tobytes()
        rows, columns = self._stream.grid_hw
        return Detection(
            directions=self._stream.directions,
            frame=np.asarray(frame),
            time_s=np.asarray(time_s),
            counts=np.asarray(counts).reshape(-1, 3),
            strength=np.asarray(strength),
            upsets=np.asarray(upsets),
            regions=np.frombuffer(regions, REGION),
            tile_grid_hw=(rows, columns),
            tile_rows=np.asarray(tile_rows),
            tile_bits=np.frombuffer(tile_bits, np.uint8).reshape(-1, math.ceil(rows * columns / 8)),
            notes=tuple(self._stream.notes),
        )
