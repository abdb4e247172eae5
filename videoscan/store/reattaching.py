"""Which of a scan's tracks are the thing that was marked in an earlier one."""

from collections.abc import Iterable

import numpy as np

from videoscan.core.boxes import iou
from videoscan.core.subjects import Subject

_SHARED_TIME = 0.5
_SAME_PLACE = 0.3  # intersection over union


def heirs_of(then: Subject, now: Iterable[Subject], must_cover: bool) -> list[Subject]:
    """The likeliest, and any that carry it on; never two that are in view together.

    With `must_cover`, an heir lies mostly within the marked time. So dismissing a flicker cannot
    dismiss someone who is now followed through it.
    """
    likeness = {one: _likeness(then, one, must_cover) for one in now if one.kind == then.kind}
    heirs: list[Subject] = []
    for one in sorted(filter(likeness.__getitem__, likeness), key=lambda one: -likeness[one]):
        if not any(_are_together(one, heir) for heir in heirs):
            heirs.append(one)
    return heirs


def _likeness(then: Subject, now: Subject, must_cover: bool) -> float:
    """From 0, if it is something else, to 1."""
    shared_s, lengths_s = _shared_s(then, now), (then.span.duration_s, now.span.duration_s)
    if not _are_together(then, now) or (must_cover and shared_s < _SHARED_TIME * lengths_s[1]):
        return 0.0
    in_time = shared_s / (sum(lengths_s) - shared_s)
    if not len(then.path) or not len(now.path):
        return 0.0 if must_cover and len(now.path) != len(then.path) else in_time
    times_s = np.unique(then.path[:, 0].clip(now.start_s, now.end_s))
    in_place = float(iou(then.boxes_at(times_s), now.boxes_at(times_s)).mean())
    return in_time * in_place if in_place >= _SAME_PLACE else 0.0


def _are_together(a: Subject, b: Subject) -> bool:
    return _shared_s(a, b) >= _SHARED_TIME * min(a.span.duration_s, b.span.duration_s)


def _shared_s(a: Subject, b: Subject) -> float:
    return min(a.span.end_s, b.span.end_s) - max(a.start_s, b.start_s)
