"""Judges each track as a whole. What sways about one place, or has its outline only in the
background, is no object. It is kept as a faint track, which a higher sensitivity shows."""

import math
from dataclasses import replace

import numpy as np

from videoscan.core.boxes import around, iou, sizes_of
from videoscan.detect.frames import RECORDED
from videoscan.track.tracklets import CONFIDENT, MOVING, Tracklet, gaps_between, share_within

_SWAY = 2.0  # the most `travel`
_SWAY_EDGE = 0.25  # `own_edge`; what sways has its outline in the background as well
_LEAST_SWAY_S = 3.0
_FEWEST = 5  # observations; with fewer, traffic at a low frame rate looks the same
_AROUND_S = 120.0  # before and after a track, in which its spot is looked at
_RESTLESS_S = 3.0  # for which others must have stirred on that spot
_VISIT = 0.2  # the IoU with that spot of the place where a traveller begins or ends
_PENALTY = 2.5  # log-odds: only what is clearly a figure outweighs it
_CERTAIN = 0.9
_SMALL = 0.55  # of the size of what stirs it
_SLACK_S = 0.5
_GHOST_EDGE = -0.05
_GHOSTLY = 0.7  # of its observations


def judged(tracks: list[Tracklet], footage_s: float) -> list[Tracklet]:
    starts_s, ends_s = np.reshape([(one.start_s, one.end_s) for one in tracks], (-1, 2)).T
    # A short clip may have been set off by someone who is there throughout.
    must_arrive = footage_s > RECORDED.bootstrap_s
    verdicts = []
    for track in tracks:
        if track.confidence >= CONFIDENT and track.travel < _SWAY and not track.changes:
            is_near = (starts_s < track.end_s + _AROUND_S) & (ends_s > track.start_s - _AROUND_S)
            others = [tracks[n] for n in np.flatnonzero(is_near) if tracks[n] is not track]
            is_nothing = track.travel < 1 and (_is_ghost(track) or _is_stirred(track, others))
            if is_nothing or (must_arrive and _sways(track, others)):
                track = _doubted(track)
        verdicts.append(track)
    return verdicts


def _is_ghost(track: Tracklet) -> bool:
    rows = track.observations
    is_ghost = (rows["own_edge"] < _GHOST_EDGE) & (rows["motion"] < MOVING) & ~rows["stationary"]
    return bool(is_ghost.mean() > _GHOSTLY)


def _is_stirred(track: Tracklet, others: list[Tracklet]) -> bool:
    """Whether it only shows while something far larger is near: a glint, a curtain, grass."""
    for one in others if track.confidence < _CERTAIN and len(track) >= _FEWEST else ():
        outlasts = one.start_s - _SLACK_S <= track.start_s and track.end_s <= one.end_s + _SLACK_S
        if outlasts and one.confidence >= _CERTAIN and track.size < _SMALL * one.size:
            boxes = one.boxes_at(track.clocks_s)
            if (gaps_between(track.boxes, boxes) < sizes_of(boxes)[:, 1]).all():
                return True
    return False


def _sways(track: Tracklet, others: list[Tracklet]) -> bool:
    """Whether its spot is restless at other times too, though nobody went to it or came from it."""
    is_brief = track.end_s - track.start_s < _LEAST_SWAY_S or len(track) < _FEWEST
    if is_brief or track.own_edge > _SWAY_EDGE:
        return False
    spot, restless_s = around(track.boxes), 0.0
    for one in others:
        is_visitor = one.confidence >= CONFIDENT and one.travel >= _SWAY
        if is_visitor and (iou(one.boxes[[0, -1]], spot) > _VISIT).any():
            return False
        is_there = (share_within(one.boxes, spot) > 0.5) & (not is_visitor)
        is_there &= (one.clocks_s < track.start_s) | (one.clocks_s > track.end_s)
        restless_s += one.observations["step_s"][is_there].sum()
    return restless_s >= _RESTLESS_S


def _doubted(track: Tracklet) -> Tracklet:
    own = track.confidence
    return replace(track, confidence=own / (own + (1 - own) * math.exp(_PENALTY)))
