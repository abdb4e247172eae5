"""Makes whole things of a stream's tracklets, by the rules that a scan applies with hindsight.

A tracklet that is confirmed waits until it is well in view. It is then a part of a thing that is
there already, the return of one that was lost, or a newcomer.
"""

import math
import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from videoscan.core.boxes import areas_of
from videoscan.core.ids import id_from
from videoscan.detect.grid import Size
from videoscan.live.moment import LiveMoment
from videoscan.live.views import LiveObservation, View, best_of
from videoscan.track.association import MAX_AGE_S, overlap
from videoscan.track.grouping import folded_into, grouped
from videoscan.track.identity import LONGEST_OCCLUSION_S, linked
from videoscan.track.scoring import RunningScore
from videoscan.track.tracklets import (
    MOMENT_S,
    SCORED_OBSERVATION,
    Observations,
    Tracklet,
    gaps_between,
    joined,
    share_within,
)

LONGEST_WAIT_S = 1.5  # from when it is confirmed, for a better view of it
_SETTLED_S = 0.5  # it has been whole and has hardly grown for this long,
_GROWTH = 1.3  # as a ratio of areas
_GONE_S = 0.5  # unseen for this long, it will show no more of itself
_RECENT_S = 20.0  # of each thing's past is compared with a newcomer
_APART_S = 1.5  # for which a part must have kept away from its owner, to be a thing of its own
_CERTAIN = 0.9  # a confidence
_FEWEST = 3  # observations that show a way
_OVERLAP = 0.25  # of the smaller box
_MOSTLY = 0.7  # of the time
_MOST_OBSERVATIONS = 2000  # of one thing; beyond that, the older ones are thinned out


class _History:
    """Observations in order, in flat memory. They are numbered and timed as the frames are."""

    def __init__(self) -> None:
        self.rows: Observations = np.empty(0, SCORED_OBSERVATION)

    def add(self, rows: Observations) -> None:
        self.rows = joined([self.rows, rows])
        if len(self.rows) > _MOST_OBSERVATIONS:
            half = _MOST_OBSERVATIONS // 2
            self.rows = joined([self.rows[:half:2], self.rows[half:]])

    @property
    def seen_s(self) -> float:
        return float(self.rows["clock_s"][-1])

    def since(self, start_s: float, confidence: float) -> Tracklet:
        """With its last observation at least."""
        first = min(self.rows["clock_s"].searchsorted(start_s), len(self.rows) - 1)
        return Tracklet(confidence, self.rows[first:])


@dataclass(eq=False)
class _LiveTracklet:
    """What has been seen of one tracklet."""

    score: RunningScore
    first: LiveMoment
    last: LiveMoment
    history: _History = field(default_factory=_History)
    confirmed_s: float = math.inf
    held_s: float = 0.0  # it is not considered again until then
    best: View | None = None  # since it was confirmed
    is_whole: bool = False
    thing: "Thing | None" = None

    def since(self, start_s: float) -> Tracklet:
        return self.history.since(start_s, self.score.highest_confidence)


@dataclass(eq=False)
class Thing:
    first: LiveMoment
    last: LiveMoment
    confirmed_s: float
    best: View
    confidence: float = 0.0
    is_told: bool = False
    id: str = field(default_factory=lambda: id_from(secrets.token_bytes()))
    history: _History = field(default_factory=_History)
    scores: list[RunningScore] = field(default_factory=list)  # of the tracklets that it now has

    def since(self, start_s: float) -> Tracklet:
        return self.history.since(start_s, self.confidence)


class Things:
    def __init__(self, size_wh: Size, least_confidence: float) -> None:
        self._size_wh, self._least = size_wh, least_confidence
        self._tracklets: dict[RunningScore, _LiveTracklet] = {}
        self.present: list[Thing] = []
        self._parted_s = 0.0

    def add(self, moment: LiveMoment, observations: Sequence[LiveObservation]) -> Iterator[Thing]:
        """Takes an analysed frame, and yields the things that have gone."""
        now_s = moment.time_s
        seen = [self._noted(observation, moment) for observation in observations]
        for thing in {tracklet.thing for tracklet in seen if tracklet.thing}:
            self._extend(thing, [tracklet for tracklet in seen if tracklet.thing is thing], now_s)
        self._place(lambda tracklet: _is_ready(tracklet, now_s), now_s)
        if now_s >= self._parted_s + _APART_S / 3:
            self._part(now_s)
        for tracklet in list(self._tracklets.values()):
            if tracklet.history.seen_s < now_s - MAX_AGE_S:
                self._drop(tracklet)
        # One that is waiting may yet turn out to be a lost thing's return.
        since_s = min([now_s, *(tracklet.confirmed_s for tracklet in self._waiting())])
        since_s = max(since_s, now_s - LONGEST_WAIT_S)
        for thing in list(self.present):
            if not thing.scores and thing.last.time_s < since_s - LONGEST_OCCLUSION_S:
                self.present.remove(thing)
                yield thing

    def end_all(self, now_s: float) -> list[Thing]:
        self._place(lambda _: True, now_s)
        ended, self.present, self._tracklets = self.present, [], {}
        return ended

    def _noted(self, observation: LiveObservation, moment: LiveMoment) -> _LiveTracklet:
        score = observation.score
        if (tracklet := self._tracklets.get(score)) is None:
            tracklet = self._tracklets[score] = _LiveTracklet(score, moment, moment)
        tracklet.history.add(observation.rows)
        tracklet.last, tracklet.is_whole = moment, observation.view.is_whole
        if score.highest_confidence >= self._least:
            tracklet.confirmed_s = min(tracklet.confirmed_s, moment.time_s)
            tracklet.best = best_of(tracklet.best, observation.view)
        return tracklet

    def _waiting(self) -> list[_LiveTracklet]:
        return [one for one in self._tracklets.values() if one.best and not one.thing]

    def _place(self, is_ready: Callable[[_LiveTracklet], bool], now_s: float) -> None:
        """The largest first, so that a person comes before their shadow."""
        ready = filter(is_ready, self._waiting())
        for tracklet in sorted(ready, key=lambda one: -one.since(0).size):
            assert tracklet.best
            thing = self._owner_of(tracklet, now_s) or self._earlier_self_of(tracklet, now_s)
            if thing is None and self._may_be_stirred(tracklet):
                tracklet.held_s = now_s + _GONE_S
                continue
            if thing is None:
                thing = Thing(tracklet.first, tracklet.last, tracklet.confirmed_s, tracklet.best)
                self.present.append(thing)
            tracklet.thing = thing
            thing.scores.append(tracklet.score)
            thing.history.add(tracklet.history.rows)
            self._take_in(thing, tracklet)

    def _owner_of(self, tracklet: _LiveTracklet, now_s: float) -> Thing | None:
        own = tracklet.since(now_s - _RECENT_S)
        for thing in self.present:
            other = thing.since(now_s - _RECENT_S)
            if _clings_to(own, other) or len(grouped([other, own], self._size_wh)) == 1:
                return thing
        return None

    def _earlier_self_of(self, tracklet: _LiveTracklet, now_s: float) -> Thing | None:
        lost_by_s = min(tracklet.first.time_s + MOMENT_S, tracklet.last.time_s)
        lost = [thing for thing in self.present if thing.last.time_s < lost_by_s]
        if not lost:
            return None
        own = tracklet.since(now_s - _RECENT_S)
        others = (thing.since(now_s - _RECENT_S) for thing in self.present)
        near = [one for one in others if one.end_s < now_s or overlap(one.extent, own.extent)]
        for track in linked([*near, own], self._size_wh):
            if _holds(track, own.observations[-1]):
                return next((one for one in lost if _holds(track, one.history.rows[-1])), None)
        return None

    def _may_be_stirred(self, tracklet: _LiveTracklet) -> bool:
        """Glints, shadows and ghosts come with whoever is there. So once someone has been told
        of, a newcomer is confirmed only when it is certain and lasts, or has gone somewhere."""
        own = tracklet.since(0)
        is_sure = own.confidence >= _CERTAIN and own.observations["step_s"].sum() >= _SETTLED_S
        is_plain = is_sure or (own.travel >= 1 and len(own) >= _FEWEST)
        return not is_plain and any(thing.is_told for thing in self.present)

    def _extend(self, thing: Thing, tracklets: list[_LiveTracklet], now_s: float) -> None:
        """Its box is that of its largest part, with the rest of its body."""
        owner, *parts = sorted((one.since(now_s) for one in tracklets), key=lambda one: -one.size)
        thing.history.add((folded_into(owner, parts) if parts else owner).observations)
        for tracklet in tracklets:
            self._take_in(thing, tracklet)

    def _take_in(self, thing: Thing, tracklet: _LiveTracklet) -> None:
        thing.first = min(thing.first, tracklet.first, key=lambda moment: moment.index)
        thing.last = max(thing.last, tracklet.last, key=lambda moment: moment.index)
        thing.confidence = max(thing.confidence, tracklet.score.highest_confidence)
        thing.best = best_of(thing.best, tracklet.best)

    def _part(self, now_s: float) -> None:
        """Two that came as one and have gone different ways are two."""
        self._parted_s = now_s
        for thing in [thing for thing in self.present if len(thing.scores) > 1]:
            tracklets = (self._tracklets[score] for score in thing.scores)
            seen = (one for one in tracklets if one.last.time_s == now_s)
            lasting = [one for one in seen if one.first.time_s <= now_s - _APART_S]
            for tracklet in lasting[1:]:
                own, owner = tracklet.since(now_s - _APART_S), lasting[0].since(now_s - _APART_S)
                is_apart = gaps_between(own.boxes, owner.boxes_at(own.clocks_s)).min() > 0
                if is_apart and len(grouped([owner, own], self._size_wh)) == 2:
                    self._drop(tracklet)  # so it begins again, as a newcomer

    def _drop(self, tracklet: _LiveTracklet) -> None:
        del self._tracklets[tracklet.score]
        if tracklet.thing:
            tracklet.thing.scores.remove(tracklet.score)


def _is_ready(tracklet: _LiveTracklet, now_s: float) -> bool:
    if now_s < tracklet.held_s:
        return False
    if now_s >= min(tracklet.confirmed_s + LONGEST_WAIT_S, tracklet.history.seen_s + _GONE_S):
        return True
    if not tracklet.is_whole or now_s < tracklet.first.time_s + _SETTLED_S:
        return False
    areas = areas_of(tracklet.since(now_s - _SETTLED_S).boxes)
    return bool(areas[-1] < _GROWTH * areas[0])


def _clings_to(own: Tracklet, other: Tracklet) -> bool:
    """It mostly overlaps the other, or touches it and goes nowhere. Without hindsight, that is a
    limb until the two part."""
    is_there = (other.start_s - _GONE_S <= own.clocks_s) & (own.clocks_s <= other.end_s + _GONE_S)
    theirs = other.boxes_at(own.clocks_s)
    if own.travel < 1:
        clings = gaps_between(own.boxes, theirs) <= 0
    else:
        clings = np.maximum(share_within(own.boxes, theirs), share_within(theirs, own.boxes))
        clings = clings >= _OVERLAP
    return bool((is_there & clings).mean() >= _MOSTLY)


def _holds(track: Tracklet, observation: np.void) -> bool:
    rows = track.observations[track.observations["row"] == observation["row"]]
    return bool((rows["box"] == observation["box"]).all(axis=1).any())
