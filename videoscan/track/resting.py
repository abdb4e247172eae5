"""Ties each stay to the tracks that came and went, so that whoever stops keeps one track."""

from bisect import bisect_left, bisect_right
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import areas_of, iou, sizes_of
from videoscan.track.grouping import folded_into
from videoscan.track.stays import PARKED_S, Stay
from videoscan.track.tracklets import CONFIDENT, MOMENT_S, MOVING, Tracklet, gaps_between, joined

COMING = 1  # each is also the way in time from that end of a stay towards the other
GOING = -1
SLACK_S = 3.0  # two stills: by so much a stay may begin before, or end after, they show it
ON_SPOT = 0.4  # IoU
BESIDE = 0.3  # of someone's size
SURE = 0.9  # a confidence
CLEARLY_UPRIGHT = 1.7  # height over width, of someone on foot
_WALK = 2.0  # the least `travel` of a less sure track
_FIGURE_FILL = 0.75  # of its box; a door or a window fills more
_PORTABLE = 0.85  # of the height of whoever carries it
_STIRS = 0.13  # `stir`, of something alive that is at least as tall as it is wide
_WRIGGLES = 0.3  # the same, of any shape
_STRAYS = 0.1  # of its observations, which a passer-by may drag off the spot
_CARRIER = 0.8  # the least area of whoever carries a thing, over its own


def held_through(stays: list[Stay], tracks: list[Tracklet]) -> tuple[list[Tracklet], list[Stay]]:
    """Whoever stays has a track until they leave, and so has a vehicle that only pauses.

    Also returns the other stays, which are of things that were left or taken.
    """
    others = []
    for stay in stays:
        tracks = _handed_back(stay, tracks)
        movers = _movers(stay, tracks)
        if _is_alive(stay, movers, tracks):
            stay = stay.in_full()
        elif not (movers and stay.came and stay.went and stay.duration_s < PARKED_S):
            others.append(stay)
            continue
        for part in stay.unbroken():  # whoever is there after a gap may be anyone
            tracks = _with_held(part, tracks)
    return tracks, others


def _with_held(stay: Stay, tracks: list[Tracklet]) -> list[Tracklet]:
    movers = _movers(stay, tracks) or _residents(stay, tracks)
    if not movers or not stay.duration_s or any(_is_followed(stay, one) for one in movers):
        return tracks
    whole = folded_into(held(stay, stay.start_s, stay.end_s, movers[0]), movers)
    tracks = [*(one for one in tracks if one not in movers), whole]
    since_s, until_s = stay.start_s - 2 * SLACK_S, stay.end_s + 2 * SLACK_S
    for place, one in enumerate(tracks):
        if since_s < one.end_s and one.start_s < until_s:
            tracks[place] = trimmed(one, ghosts_of(stay, one))
    return tracks


def mover_of(stay: Stay, tracks: list[Tracklet], way: int) -> Tracklet | None:
    """The track that comes to rest as this thing, or that sets off as it."""
    if not (stay.came if way == COMING else stay.went):
        return None
    at_s, box = stay.start_s if way == COMING else stay.end_s, stay.spot.box
    best, mover = ON_SPOT, None
    for one in tracks:
        if one.confidence >= CONFIDENT and one.start_s - SLACK_S < at_s < one.end_s + SLACK_S:
            into_s = way * (one.clocks_s - at_s)
            fit = iou(one.boxes[abs(into_s) < SLACK_S], box).max(initial=0)
            moved = (one.observations["motion"][into_s < 0] > MOVING).any()
            during = one.boxes[(into_s > 0) & (into_s < stay.duration_s)]
            remains = (gaps_between(during, box) > 0).sum() <= _STRAYS * len(during)
            if fit > best and moved and remains:
                best, mover = fit, one
    return mover


def is_seen_elsewhere(stay: Stay, track: Tracklet) -> bool:
    """Whether it is ever right off the spot, and by itself."""
    is_off = gaps_between(track.boxes, stay.spot.box) > 0
    return bool((is_off & ~track.observations["merged"]).any())


def held(stay: Stay, start_s: float, end_s: float, like: Tracklet) -> Tracklet:
    """An observation in each still from the one time to the other, and in two at least. Each
    has the votes and looks of the one of `like` that fits the spot best."""
    stills, box = stay.spot.stills, stay.spot.box
    stop = max(bisect_right(stills.clocks_s, end_s), 2)
    first = min(bisect_left(stills.clocks_s, start_s), stop - 2)
    fits = iou(like.boxes, box)
    rows = like.observations[[fits.argmax()]].repeat(stop - first)
    rows["row"], rows["clock_s"] = stills.rows[first:stop], stills.clocks_s[first:stop]
    rows["box"], rows["motion"], rows["merged"] = box, 0, False
    if fits.max() < ON_SPOT:
        rows["colours"] = 0  # those were another's
    return Tracklet(like.confidence, rows)


def shows_at_rest(stay: Stay, track: Tracklet) -> NDArray[np.bool_]:
    """Which of its observations fit the spot, and are not moving."""
    return (iou(track.boxes, stay.spot.box) > ON_SPOT) & (track.observations["motion"] < MOVING)


def ghosts_of(stay: Stay, track: Tracklet) -> NDArray[np.bool_]:
    """Which of its observations show the empty spot, before the thing came or after it went."""
    is_empty = np.zeros(len(track), bool)
    if stay.came and track.start_s < stay.start_s < track.end_s + 2 * SLACK_S:
        is_empty |= track.clocks_s < stay.start_s - SLACK_S
    if stay.went and track.start_s - 2 * SLACK_S < stay.end_s < track.end_s:
        is_empty |= track.clocks_s > stay.end_s + SLACK_S
    return is_empty & shows_at_rest(stay, track) if is_empty.any() else is_empty


def trimmed(track: Tracklet, is_false: NDArray[np.bool_]) -> Tracklet:
    """Less a false start and a false end. If all of it is false, it has no confidence."""
    if is_false.all():
        return replace(track, confidence=0.0)
    if not (is_false[0] or is_false[-1]):
        return track
    first, last = np.flatnonzero(~is_false)[[0, -1]]
    return replace(track, observations=track.observations[first : last + 1])


def _movers(stay: Stay, tracks: list[Tracklet]) -> list[Tracklet]:
    both = (mover_of(stay, tracks, way) for way in (COMING, GOING))
    return list(dict.fromkeys(filter(None, both)))


def _residents(stay: Stay, tracks: list[Tracklet]) -> list[Tracklet]:
    """Sure tracks that show only it, of someone who came or went in another's."""
    during = (one for one in tracks if one.start_s < stay.end_s and stay.start_s < one.end_s)
    return [
        one for one in during if one.confidence >= SURE and shows_at_rest(stay, one).mean() > 0.5
    ]


def _is_alive(stay: Stay, movers: list[Tracklet], tracks: list[Tracklet]) -> bool:
    """It stirs. Or, since people can keep very still, it walked there or away; or it has a
    figure's shape and the height of a companion."""
    width, height = sizes_of(stay.spot.box)
    if stay.stir > (_STIRS if height >= width else _WRIGGLES):
        return True
    is_figure = height > CLEARLY_UPRIGHT * width and stay.spot.fill < _FIGURE_FILL
    return any(_walks(stay, one) for one in movers) or bool(is_figure and _has_peer(stay, tracks))


def _walks(stay: Stay, mover: Tracklet) -> bool:
    """Whether it is upright as it comes or goes by itself, whatever its pose at rest."""
    rows = mover.observations
    is_outside = (mover.clocks_s < stay.start_s) | (mover.clocks_s > stay.end_s)
    moving = rows[is_outside & (rows["motion"] > MOVING) & ~rows["merged"]]
    if moving["step_s"].sum() < MOMENT_S / 2:
        return False
    has_come = mover.confidence >= SURE and iou(moving["box"], stay.spot.box).min() < ON_SPOT
    has_come |= is_seen_elsewhere(stay, mover) and mover.travel > _WALK
    widths, heights = sizes_of(np.vstack([moving["box"], stay.spot.box])).T
    aspects = heights / widths
    return bool(has_come and max(np.median(aspects), aspects[-1]) > CLEARLY_UPRIGHT)


def _has_peer(stay: Stay, tracks: list[Tracklet]) -> bool:
    """Whether someone of about its height walks away from it, or up to it."""
    box = stay.spot.box
    for one in tracks:
        if one.confidence >= SURE and one.start_s < stay.end_s and stay.start_s < one.end_s:
            during = one.during(stay.start_s, stay.end_s)
            boxes = one.boxes[during][~shows_at_rest(stay, one)[during]]
            beside = boxes[gaps_between(boxes, box) < BESIDE * one.size]
            if len(beside) and is_seen_elsewhere(stay, one):
                ratio = sizes_of(box)[1] / np.median(sizes_of(beside)[:, 1])
                return bool(_PORTABLE < ratio < 1 / _PORTABLE)
    return False


def _is_followed(stay: Stay, track: Tracklet) -> bool:
    """Whether the detector showed all of it throughout."""
    boxes = track.boxes_at(np.linspace(stay.start_s, stay.end_s, 20))
    is_whole = areas_of(boxes) > ON_SPOT * areas_of(stay.spot.box)
    return track.start_s <= stay.start_s and stay.end_s <= track.end_s and is_whole.mean() > 0.8


def _handed_back(stay: Stay, tracks: list[Tracklet]) -> list[Tracklet]:
    """When someone puts a thing down, their track may stay with it as a new one walks off. Join
    those two; and the same, backwards in time, when someone picks a thing up."""
    for way in (COMING, GOING) if stay.stir < _STIRS else ():
        mover, end = mover_of(stay, tracks, way), 0 if way == COMING else -1
        if not (mover and is_seen_elsewhere(stay, mover)):
            continue
        carriers = (one for one in tracks if one is not mover and _carries(stay, one, mover, end))
        if carrier := next(carriers, None):
            is_theirs = way * (mover.clocks_s - carrier.clocks_s[end]) < 0
            theirs = joined([carrier.observations, mover.observations[is_theirs]])
            confidence = max(carrier.confidence, mover.confidence)
            tracks = [one for one in tracks if one not in (carrier, mover)]
            parts = theirs, mover.observations[~is_theirs]
            tracks += [Tracklet(confidence, part) for part in parts if len(part)]
    return tracks


def _carries(stay: Stay, one: Tracklet, mover: Tracklet, end: int) -> bool:
    """Whether it begins or ends at the mover during the stay, and is large enough to."""
    at_s = one.clocks_s[end]
    is_during = stay.start_s - SLACK_S < at_s < stay.end_s + SLACK_S
    if one.confidence < CONFIDENT or not (is_during and mover.start_s < at_s < mover.end_s):
        return False
    gaps = gaps_between(mover.boxes_at([at_s - 0.5, at_s + 0.5]), one.boxes[end])
    is_large = one.size**2 > _CARRIER * areas_of(stay.spot.box)
    is_large &= sizes_of(stay.spot.box)[1] < _PORTABLE * one.usual_wh[1]
    return bool(is_large and gaps.min() < BESIDE * one.size and is_seen_elsewhere(stay, one))
