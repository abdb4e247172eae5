"""Footage that needs no file, and ways to read back what was rendered."""

from dataclasses import replace

import av
import numpy as np

from videoscan.core.timeline import Activity, OutlyingTiles
from videoscan.decode.footage import Frame
from videoscan.render.paint import rgb
from videoscan.search.listing import with_events

GREY = 120


class PlainFootage:
    """A grey picture for each of a scan's frames."""

    def __init__(self, result):
        self.source = result.source
        self.indices, self.times_s = result.frames, result.times_s
        self.reads = []

    def frames(self, size_wh, start_s=0.0, end_s=np.inf):
        self.reads.append((start_s, end_s))
        for row in np.flatnonzero((start_s <= self.times_s) & (self.times_s < end_s)):
            yield self.frame(row, size_wh)

    def keyframe_times_s(self, start_s, end_s):
        return self.times_s[::10]

    def frames_at(self, size_wh, times_s):
        self.reads.append(list(times_s))
        for time_s in times_s:
            yield self.frame(np.abs(self.times_s - time_s).argmin(), size_wh)

    def frame(self, row, size_wh):
        picture = np.full((*size_wh[::-1], 3), GREY, np.uint8)
        return Frame(int(self.indices[row]), float(self.times_s[row]), picture)


def without(result, first, last, **coverage):
    """The scan as if these frames, which must be quiet and after every event, were not seen."""
    old, kept = result.timeline, (result.frames < first) | (result.frames > last)
    votes = old.activity and replace(
        old.activity, counts=old.activity.counts[kept], strength=old.activity.strength[kept]
    )
    rows = {name: getattr(old, name)[kept] for name in ("frames", "times_s", "changes")}
    coverage = replace(result.coverage, frames=int(kept.sum()), **coverage)
    return replace(result, timeline=replace(old, **rows, activity=votes), coverage=coverage)


def without_places(result):
    """As the whole-frame method leaves it: no boxes and no tiles."""
    votes = Activity(result.activity.counts, result.activity.strength)
    bare = replace(result.timeline, tiles=OutlyingTiles(), activity=votes)
    settings = replace(result.settings, method="whole-frame")
    return with_events(replace(result, timeline=bare, settings=settings))


def decoded(path):
    with av.open(path) as file:
        return list(file.decode(video=0))


def has_colour(pixels, colour, within=0):
    return (np.abs(pixels[..., :3].astype(int) - rgb(colour)) <= within).all(axis=-1)
