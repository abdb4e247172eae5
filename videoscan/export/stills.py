"""An entry's two stills: its best frame, and the same with its subject marked."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import Boxes, areas_of, intersection, sizes_of
from videoscan.core.spans import Span, within
from videoscan.core.subjects import Subject, subjects_between
from videoscan.decode.footage import Frame
from videoscan.export.hiding import with_margin
from videoscan.store.recordings import Recording

_CANDIDATES = 30
_CLEAR_ENOUGH = 0.2  # of doubt, for the best view to be taken as it is
_TINY = 1e-9
_DIMMED = 0.6
_YELLOW, _BLACK = (240, 228, 66), (0, 0, 0)
_LINES_IN_A_PICTURE = 240


def best_moment(recording: Recording, subject: Subject, spans: Sequence[Span]) -> float:
    """Within these spans, its best view; or, if others cover that, a moment when they do not."""
    first = within(spans, subject.start_s, subject.span.end_s)[0]
    best, seen = (
        [t for t in times_s if any(s.start_s <= t < s.end_s for s in spans)]
        for times_s in (subject.good_times_s, subject.path[:, 0])
    )
    inside = best or seen or [(first.start_s + first.end_s) / 2]
    if not len(subject.path):
        return float(inside[0])

    usual_shape = np.median(_shapes_of(subject.path[:, 1:]))

    def doubt(time_s: float) -> float:
        """A box of an unusual shape often holds two people."""
        box = subject.boxes_at(time_s)
        present = (one for one in subjects_between(recording, time_s, time_s) if len(one.path))
        others = [one.boxes_at(time_s) for one in present if one.key != subject.key]
        blurred = with_margin(np.reshape(others, (-1, 4)), recording.source.size_wh)
        shared = areas_of(intersection(blurred, box)).sum()
        covered = shared / max(areas_of(box), _TINY)
        return max(_CLEAR_ENOUGH, round(float(covered + abs(_shapes_of(box) - usual_shape)), 1))

    middle_s = inside[len(inside) // 2]
    candidates = [middle_s, *seen[:: max(1, len(seen) // _CANDIDATES)]]
    return float(min(candidates, key=lambda time_s: (doubt(time_s), abs(time_s - middle_s))))


def _shapes_of(boxes: Boxes) -> NDArray[np.float64]:
    """The logarithm of width over height."""
    sides = np.log(np.maximum(sizes_of(boxes), _TINY))
    return sides[..., 0] - sides[..., 1]


def marked(frame: Frame, subject: Subject) -> NDArray[np.uint8]:
    """With a box round it, and the rest dimmed, which shows in black and white too."""
    size_wh = frame.rgb.shape[1], frame.rgb.shape[0]
    box = with_margin(subject.boxes_at([frame.time_s]), size_wh)[0].clip(0, 1) * np.tile(size_wh, 2)
    left, top, right, bottom = box.round().astype(int).tolist()
    picture = np.asarray(cv2.convertScaleAbs(frame.rgb, alpha=_DIMMED), np.uint8)
    picture[top:bottom, left:right] = frame.rgb[top:bottom, left:right]
    line = max(2, min(size_wh) // _LINES_IN_A_PICTURE)
    for colour, width in ((_BLACK, line + 2), (_YELLOW, line)):
        cv2.rectangle(picture, (left - 1, top - 1), (right, bottom), colour, width)
    return picture
