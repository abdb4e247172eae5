"""A stretch's ballots, packed so that they can be sent from a worker and kept on disk."""

import json
import math
from array import array
from collections.abc import Container, Iterable, Iterator
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from videoscan.atomic import atomic_path
from videoscan.decode.file.frame_index import TOLERANCE_S
from videoscan.decode.footage import Frame
from videoscan.detect.detection import Upset
from videoscan.detect.detector import TiledDetector
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import FrameInfo
from videoscan.detect.grid import TILE, Tiles
from videoscan.source import Span

_TICK = np.dtype(
    [
        *(("row", "<i4"), ("step_s", "<f8"), ("after_gap", "?"), ("upset", "u1"), ("blank", "?")),
        ("blobs", "u1"),  # how many
    ]
)
_ARRAYS = ("frames", "times_s", "ticks", "blobs", "outlying")
_OVER_A_GAP_S = 10.0  # too long for pieces on either side to be taken for one thing


@dataclass(frozen=True, eq=False)
class Checkpoint:
    frames: NDArray[np.int32]  # these two have a row for each frame, judged or not
    times_s: NDArray[np.float64]
    ticks: NDArray[np.void]
    detections: NDArray[np.void]
    outlying: Tiles  # (ticks with blobs, *coarse_grid)
    notes: tuple[str, ...] = ()
    unreadable: tuple[Span, ...] = ()
    skimmed: tuple[Span, ...] = ()

    @classmethod
    def of(
        cls,
        detector: TiledDetector,
        frames: Iterable[Frame],
        start_s: float = 0.0,
        context: Container[int] = (),
    ) -> Self:
        """Neither the frames before `start_s` nor those with these numbers are recorded."""
        numbers, times_s, earlier = array("i"), array("d"), 0
        ticks, detections, outlying = [], bytearray(), []

        def noted() -> Iterator[Frame]:
            nonlocal earlier
            for frame in frames:
                if frame.time_s < start_s - TOLERANCE_S:
                    earlier += 1
                elif frame.index not in context:
                    numbers.append(frame.index)
                    times_s.append(frame.time_s)
                yield frame

        for ballot in detector.detect(noted(), context):
            if (row := (info := ballot.info).row - earlier) >= 0:
                count = len(ballot.detections)
                ticks.append(
                    (row, info.step_s, info.after_gap, info.global_change, info.blank, count)
                )
                detections += ballot.detections.tobytes()
                outlying += [ballot.outlying] * (count > 0)
        return cls(
            np.asarray(numbers),
            np.asarray(times_s),
            np.array(ticks, _TICK),
            np.frombuffer(detections, DETECTION),
            _coarse(outlying, detector.size_wh),
            tuple(detector.notes),
        )

    def replay(self, first_row: int, clock_s: float) -> Iterator[FrameDetections]:
        """Carrying on from the stretch before. Their tiles are coarse."""
        start, outlying, nothing = 0, iter(self.outlying), np.zeros(self.outlying.shape[1:], bool)
        for row, step_s, after_gap, upset, blank, count in self.ticks.tolist():
            clock_s += _OVER_A_GAP_S if after_gap else step_s
            info = FrameInfo(first_row + row, clock_s, step_s, after_gap, Upset(upset), blank)
            detections, start = self.detections[start : start + count], start + count
            yield FrameDetections(info, detections, next(outlying) if count else nothing)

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
                frames, times_s, ticks, detections, outlying = (saved[name] for name in _ARRAYS)
        except Exception:
            return None
        return cls(frames, times_s, ticks, detections, outlying, tuple(notes), unreadable, skimmed)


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
