"""A chunk's detections, packed so that they can be sent from a worker and kept on disk."""

import json
import math
from array import array
from collections.abc import Container, Iterable, Iterator
from dataclasses import astuple, dataclass
from io import BytesIO
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from videoscan.core.motion import TILE_PATH
from videoscan.core.spans import Span
from videoscan.core.timeline import GlobalChange
from videoscan.decode.file.frame_index import TOLERANCE_S
from videoscan.decode.footage import Frame
from videoscan.detect.detector import TiledDetector
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import FrameInfo
from videoscan.detect.grid import TILE, Tiles
from videoscan.detect.stills import StillSampler, encoded
from videoscan.detect.tile_paths import PathSampler
from videoscan.disk.atomic import atomic_path

_FLAGS = ("after_gap", "?"), ("global_change", "u1"), ("blank", "?")
_MEASURES = ("lead_s", "<f4"), ("unevenness", "<f4")
_SIZES = ("count", "u1"), ("still_bytes", "<u4")
_INFO = np.dtype([("row", "<i4"), ("step_s", "<f8"), *_FLAGS, *_MEASURES, *_SIZES])
_ARRAYS = ("frames", "times_s", "infos", "detections", "outlying", "paths", "stills")
GAP_STEP_S = 10.0  # what a gap adds to the clock: longer than any occlusion that is stitched


@dataclass(frozen=True, eq=False)
class Checkpoint:
    frames: NDArray[np.int32]  # these two have a row for each frame, analysed or not
    times_s: NDArray[np.float64]
    infos: NDArray[np.void]  # for each analysed frame, with its count of detections
    detections: NDArray[np.void]
    outlying: Tiles  # (frames with detections, *coarse_grid)
    paths: NDArray[np.void]  # of TILE_PATH
    stills: NDArray[np.uint8]  # the JPEGs of some frames, end to end
    notes: tuple[str, ...] = ()
    unreadable: tuple[Span, ...] = ()
    skimmed: tuple[Span, ...] = ()

    @classmethod
    def of(
        cls,
        detector: TiledDetector,
        frames: Iterable[Frame],
        start_s: float = 0,
        context: Container[int] = (),
    ) -> Self:
        """Leaves out the warm-up before `start_s`, and the frames with numbers in `context`."""
        numbers, times_s, earlier = array("i"), array("d"), 0
        infos, packed, outlying = [], bytearray(), []
        paths, paths_in, all_times_s = bytearray(), PathSampler(), array("d")
        stills, sampler = bytearray(), StillSampler()

        def noted() -> Iterator[Frame]:
            nonlocal earlier
            for frame in frames:
                all_times_s.append(frame.time_s)
                if frame.time_s < start_s - TOLERANCE_S:
                    earlier += 1
                elif frame.index not in context:
                    numbers.append(frame.index)
                    times_s.append(frame.time_s)
                yield frame

        for found in detector.detect(noted(), context):
            info, count = found.info, len(found.detections)
            paths += paths_in(found, all_times_s[info.row], info.row - earlier).tobytes()
            if info.row >= earlier:
                flags = info.after_gap, info.global_change, info.blank
                still = sampler(found)
                rest = info.lead_s, info.unevenness, count, len(still)
                infos.append((info.row - earlier, info.step_s, *flags, *rest))
                stills += still
                packed += found.detections.tobytes()
                outlying += [found.outlying] * (count > 0)
        if infos and not still and found.picture is not None:
            stills += (still := encoded(found.picture))  # so that a stay can reach the very end
            infos[-1] = (*infos[-1][:-1], len(still))
        arrays = np.asarray(numbers), np.asarray(times_s), np.array(infos, _INFO)
        tiles = _coarse(outlying, detector.size_wh)
        detections, moving = np.frombuffer(packed, DETECTION), np.frombuffer(paths, TILE_PATH)
        jpegs = np.frombuffer(stills, np.uint8)
        return cls(*arrays, detections, tiles, moving, jpegs, tuple(detector.notes))

    def replay(self, first_row: int, clock_s: float) -> Iterator[tuple[FrameDetections, bytes]]:
        """Each frame and its still, if it has one. Rows and the clock carry on from the chunk
        before, and tiles are coarse."""
        outlying, nothing = iter(self.outlying), np.zeros(self.outlying.shape[1:], bool)
        start, stills = 0, BytesIO(self.stills.tobytes())
        for row, step_s, after_gap, change, *rest, count, still_bytes in self.infos.tolist():
            clock_s += GAP_STEP_S if after_gap else step_s
            change = GlobalChange(change)
            info = FrameInfo(first_row + row, clock_s, step_s, after_gap, change, *rest)
            detections, start = self.detections[start : start + count], start + count
            frame = FrameDetections(info, detections, next(outlying) if count else nothing)
            yield frame, stills.read(still_bytes)

    def save(self, path: Path) -> None:
        spans = ([astuple(span) for span in some] for some in (self.unreadable, self.skimmed))
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        with atomic_path(path) as unfinished:
            np.savez_compressed(unfinished, words=json.dumps([self.notes, *spans]), **arrays)

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """None if it is missing or damaged, since it can always be made again."""
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                notes, *spans = json.loads(str(saved["words"]))
                unreadable, skimmed = (tuple(Span(*span) for span in some) for some in spans)
                arrays = {name: saved[name] for name in _ARRAYS}
        except Exception:
            return None
        return cls(**arrays, notes=tuple(notes), unreadable=unreadable, skimmed=skimmed)


def coarse_grid(size_wh: tuple[int, int]) -> tuple[int, int]:
    """Its rows and columns, of 2 x 2 tiles each."""
    columns, rows = (math.ceil(side / (2 * TILE)) for side in size_wh)
    return rows, columns


def _coarse(outlying: list[Tiles], size_wh: tuple[int, int]) -> Tiles:
    rows, columns = coarse_grid(size_wh)
    padded = np.zeros((len(outlying), 2 * rows, 2 * columns), bool)
    for room, tiles in zip(padded, outlying, strict=True):
        room[: len(tiles), : tiles.shape[1]] = tiles
    pairs = padded[:, ::2] | padded[:, 1::2]
    return pairs[..., ::2] | pairs[..., 1::2]
