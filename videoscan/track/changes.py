"""Abandoned and removed objects: what was left or taken, when, and who was beside it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from videoscan.core.boxes import areas_of, iou, sizes_of
from videoscan.track.resting import (
    BESIDE,
    COMING,
    GOING,
    ON_SPOT,
    SLACK_S,
    SURE,
    ghosts_of,
    held,
    is_seen_elsewhere,
    mover_of,
    shows_at_rest,
    trimmed,
)
from videoscan.track.stays import Stay
from videoscan.track.tracklets import CONFIDENT, StayChange, Tracklet, gaps_between, share_within

SETTLING_S = 10.0  # what is left is an event for this long after it stops
_LEAD_S = 2.0  # and what is taken, for this long before it goes
_LEAST_STAY_S = 10.0  # where the footage begins or ends during a stay
_PUT_DOWN_S = 30.0  # where it does not
_ABSORBED_S = 200.0  # by then the background model has taken in anything
_ON_FOOT = 1.5  # height over width
_DRIVER_S = 90.0  # how long someone may sit in a parked car


def with_changes(stays: list[Stay], tracks: list[Tracklet], settles: bool) -> list[Tracklet]:
    """With `settles`, a thing is in no track while it stays, so that it keeps no event open."""
    for stay in stays:
        if stay.duration_s < (_PUT_DOWN_S if stay.came and stay.went else _LEAST_STAY_S):
            continue
        for way in [COMING] * stay.came + [GOING] * stay.went:
            mover = mover_of(stay, tracks, way)
            if mover and is_seen_elsewhere(stay, mover):
                changed = _driven(stay, way, mover)
            elif _was_handled(stay, way, tracks) and not _was_covered(stay, way, stays):
                changed, mover = _carried(stay, way, tracks), None
            else:
                continue
            if not settles:
                tracks = _with_change(changed, tracks)
                continue
            # A track that both came and went has more to tell.
            rest = [_remainder(stay, way, mover)] if mover else []
            others = [_without(stay, one) for one in tracks if one is not mover]
            tracks = [*others, *filter(None, rest), changed]
    return [one for one in tracks if one.confidence]


def besides(tracks: list[Tracklet]) -> Iterator[tuple[int, StayChange, int]]:
    """Each change, with the places of its track and of whoever was beside it, or -1."""
    spans_s = np.reshape([(one.start_s, one.end_s) for one in tracks], (-1, 2))
    for place, track in enumerate(tracks):
        for change in track.changes:
            apart_s = abs(change.clock_s - np.clip(change.clock_s, *spans_s.T))
            near = np.flatnonzero(apart_s < _DRIVER_S).tolist()
            seconds, beside = min((_apart_s(change, tracks[n]), n) for n in near)
            yield place, change, beside if seconds < _DRIVER_S else -1


def _apart_s(change: StayChange, other: Tracklet) -> float:
    """From the change to when this track was next to it. A driver's begins or ends there."""
    if other.confidence < CONFIDENT or other.changes:
        return np.inf
    is_next = gaps_between(other.boxes, change.box) < BESIDE * other.size
    later_s = other.clocks_s - change.clock_s
    if change.by_itself:
        way, end = (COMING, 0) if change.kind == "left" else (GOING, -1)
        fits_in = other.size**2 < areas_of(change.box)
        is_next &= (later_s == later_s[end]) & (way * later_s > -SLACK_S) & fits_in
    width, height = other.usual_wh  # someone on foot is likelier than the train behind them
    return float(abs(later_s[is_next]).min(initial=np.inf) + SLACK_S * (height < _ON_FOOT * width))


def _driven(stay: Stay, way: int, mover: Tracklet) -> Tracklet:
    """Its track as it parks, or as it drives off."""
    if way == COMING:
        change = StayChange("left", stay.start_s, stay.spot.box, by_itself=True)
        kept = mover.during(-np.inf, stay.start_s + SETTLING_S)
    else:
        change = StayChange("taken", stay.end_s, stay.spot.box, by_itself=True)
        kept = mover.during(stay.end_s - _LEAD_S, np.inf)
    mover = Tracklet(mover.confidence, mover.observations[kept], (*mover.changes, change))
    return trimmed(mover, ghosts_of(stay, mover))


def _remainder(stay: Stay, way: int, mover: Tracklet) -> Tracklet | None:
    """What its track shows beyond the other end of the stay."""
    span_s = (stay.end_s - _LEAD_S, np.inf) if way == COMING else (-np.inf, stay.start_s)
    rest = Tracklet(mover.confidence, mover.observations[mover.during(*span_s)])
    return rest if len(rest) and is_seen_elsewhere(stay, rest) else None


def _carried(stay: Stay, way: int, tracks: list[Tracklet]) -> Tracklet:
    """A track of its own, for a thing that someone puts down or picks up."""
    near = [one for one in tracks if _is_about(stay, one) and shows_at_rest(stay, one).any()]
    like = max(near, key=lambda one: iou(one.boxes, stay.spot.box).max(), default=stay.finder)
    at_s = _parting_s(stay, tracks) if way == COMING else stay.end_s
    start_s, end_s = max(at_s - _LEAD_S, stay.start_s), min(at_s + SETTLING_S, stay.end_s)
    change = StayChange("left" if way == COMING else "taken", at_s, stay.spot.box, by_itself=False)
    confidence = max(like.confidence, stay.finder.confidence)
    return Tracklet(confidence, held(stay, start_s, end_s, like).observations, (change,))


def _parting_s(stay: Stay, tracks: list[Tracklet]) -> float:
    """A thing is left when whoever put it down steps away from it."""
    parting_s = stay.start_s
    for one in tracks:
        if one.confidence >= CONFIDENT and one.start_s < stay.start_s < one.end_s:
            is_next = gaps_between(one.boxes, stay.spot.box) < BESIDE * one.size
            if is_next[one.during(stay.start_s - SLACK_S, stay.start_s + SLACK_S)].any():
                widths, heights = sizes_of(one.boxes).T  # a wide box holds something else too
                is_next &= ~shows_at_rest(stay, one) & (heights > widths)
                is_next &= one.clocks_s < stay.end_s
                parting_s = one.clocks_s[is_next].max(initial=parting_s)
    return float(parting_s)


def _was_handled(stay: Stay, way: int, tracks: list[Tracklet]) -> bool:
    """Whether it is plainly a thing, and something about as large was at it as it came or went."""
    at_s = stay.start_s if way == COMING else stay.end_s
    for one in tracks if stay.spot.is_clear else ():
        could_move_it = one.confidence >= SURE and one.size**2 > areas_of(stay.spot.box) / 2
        if could_move_it and one.start_s - SLACK_S < at_s < one.end_s + SLACK_S:
            boxes = one.boxes[one.during(at_s - SLACK_S, at_s + SLACK_S)]
            if (gaps_between(boxes, stay.spot.box) < 0).any():
                return True
    return False


def _was_covered(stay: Stay, way: int, stays: list[Stay]) -> bool:
    """Scenery seems to go when something plainer stops before it, and to come when that leaves."""
    for other in stays:
        if way == COMING:
            coincides = other.went and abs(other.end_s - stay.start_s) < 2 * SLACK_S
        else:
            coincides = other.came and abs(other.start_s - stay.end_s) < 2 * SLACK_S
        hides = coincides and share_within(stay.spot.box, other.spot.box) > 0.5
        if hides and not other.spot.is_clear:
            return True
    return False


def _is_about(stay: Stay, track: Tracklet) -> bool:
    return stay.start_s - _ABSORBED_S < track.end_s and track.start_s < stay.end_s + _ABSORBED_S


def _without(stay: Stay, track: Tracklet) -> Tracklet:
    """Less any start or end of it that shows only the thing at rest, or its ghost."""
    if track.changes or not _is_about(stay, track):
        return track
    is_during = (not stay.came) | (track.clocks_s >= stay.start_s - SLACK_S)
    is_during &= (not stay.went) | (track.clocks_s <= stay.end_s + SLACK_S)
    is_false = (is_during & shows_at_rest(stay, track)) | ghosts_of(stay, track)
    if is_false.mean() > 0.5 and not is_seen_elsewhere(stay, track):
        is_false[:] = True
    return trimmed(track, is_false)


def _with_change(changed: Tracklet, tracks: list[Tracklet]) -> list[Tracklet]:
    """The change goes to the track that is on the spot then, if there is one."""
    change = changed.changes[-1]
    for place, one in enumerate(tracks):
        is_there = one.start_s - SLACK_S <= change.clock_s <= one.end_s + SLACK_S
        is_there = is_there and one.confidence >= CONFIDENT
        if is_there and iou(one.boxes_at(change.clock_s), change.box) > ON_SPOT:
            marked = replace(one, changes=(*one.changes, change))
            return [*tracks[:place], marked, *tracks[place + 1 :]]
    return [*tracks, changed]
