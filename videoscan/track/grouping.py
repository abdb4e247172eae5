"""Grouping by common fate: a part, shadow or reflection that is never apart from its owner is
folded into the owner's track. Its frames and its confidence go with it, so nobody is lost."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from videoscan.core.boxes import Boxes, areas_of, intersection, middles_of, sizes_of
from videoscan.detect.grid import Size
from videoscan.track.association import at_edge
from videoscan.track.tracklets import (
    MOMENT_S,
    Tracklet,
    gaps_between,
    joined,
    neighbours,
    share_within,
)

_ROUNDS = 4
_REACH = 0.25  # of the owner's size: the widest gap between it and a part
_ALWAYS = 0.85  # of the time
_MOSTLY = 0.7
_INSIDE = 0.6  # of a part's box
_SMALL = 0.3  # of the owner's area
_IN_LINE = 0.6  # of the narrower's width, which two that lie one above the other share
_UPRIGHT = 1.5  # height over width, of someone on foot
_FIGURE = 2.1  # the same, of parts that only make sense together
_OUTLINED = 0.5  # a track is a thing in its own right with this `own_edge`,
_CERTAIN = 0.9  # and this confidence;
_LIKELY = 0.75  # or this one,
_FAR = 2.0  # if it has this `travel`
_LIGHT = 0.5  # `gradient_ncc`, of a shadow
_SHADOW_REACH = 2.5  # in its owner's heights
_REFLECTION_REACH = 1.5
_IN_STEP = 3  # of its owner's widths, that a reflection must have kept under it for


def grouped(
    tracks: list[Tracklet], size_wh: Size, apart: Iterable[Tracklet] = ()
) -> list[Tracklet]:
    """Agglomerative: a group that has grown is a better owner for the rest. Those that are known
    to be `apart` from each other are not compared again."""
    fresh = set(tracks).difference(apart)
    for _ in range(_ROUNDS):
        parts = _parts_by_owner(tracks, fresh, size_wh)
        folded = {part for some in parts.values() for part in some}
        groups = {owner: folded_into(owner, some) for owner, some in parts.items()}
        tracks = [groups.get(one, one) for one in tracks if one not in folded]
        if not (fresh := set(groups.values())):
            break
    return tracks


def folded_into(owner: Tracklet, parts: list[Tracklet]) -> Tracklet:
    """Its box grows to hold the parts of its body, but not its shadow."""
    members = [owner, *parts]
    rows = joined([one.observations for one in members])
    group = Tracklet(max(one.confidence for one in members), rows)
    boxes, own = group.boxes.copy(), group.during(owner.start_s, owner.end_s)
    boxes[own] = owner.boxes_at(group.clocks_s[own])
    for part in parts:
        places = rows["row"].searchsorted(part.observations["row"])
        is_body = gaps_between(boxes[places], part.boxes) <= _REACH * owner.size
        is_body &= np.median(part.observations["gradient_ncc"]) < _LIGHT
        places, theirs = places[is_body], part.boxes[is_body]
        boxes[places, :2] = np.minimum(boxes[places, :2], theirs[:, :2])
        boxes[places, 2:] = np.maximum(boxes[places, 2:], theirs[:, 2:])
    return group.with_boxes(boxes)


def _parts_by_owner(
    tracks: list[Tracklet], fresh: set[Tracklet], size_wh: Size
) -> dict[Tracklet, list[Tracklet]]:
    pairs = (pair for pair in neighbours(tracks, 0) if fresh.intersection(pair))
    both_ways = (_Pair(part, owner, size_wh) for a, b in pairs for part, owner in ((a, b), (b, a)))
    claims = [pair for pair in both_ways if pair.is_one_thing()]
    parts: dict[Tracklet, list[Tracklet]] = defaultdict(list)
    folded, lengthened = set[Tracklet](), set[Tracklet]()
    for claim in sorted(claims, key=lambda claim: (-claim.share, -claim.owner.size)):
        part, owner = claim.part, claim.owner
        lengthens = claim.share < _MOSTLY  # two that both outlast their owner may go different ways
        if folded & {part, owner} or part in parts or (lengthens and owner in lengthened):
            continue
        parts[owner].append(part)
        folded.add(part)
        if lengthens:
            lengthened.add(owner)
    return parts


class _Pair:
    """A possible part and its owner, with their boxes for as long as both are there."""

    def __init__(self, part: Tracklet, owner: Tracklet, size_wh: Size) -> None:
        self.part, self.owner, self._size_wh = part, owner, size_wh
        self._both = part.during(owner.start_s - MOMENT_S / 4, owner.end_s + MOMENT_S / 4)
        self._own, self._clocks_s = part.boxes[self._both], part.clocks_s[self._both]
        self.share = len(self._own) / len(part)  # of the part's life

    @cached_property
    def _whole(self) -> Boxes:
        return self.owner.boxes_at(self._clocks_s)

    @cached_property
    def _gaps(self) -> np.ndarray:
        return gaps_between(self._own, self._whole)

    def is_one_thing(self) -> bool:
        if self.share < _MOSTLY:
            return bool(self.share) and self._hands_over() and self._is_attached()
        return self._is_attached() or self._is_reflection() or self._is_shadow()

    def _is_attached(self) -> bool:
        """Whether it always adjoins the owner, as a part of it and not as a companion."""
        own, whole = self._own, self._whole
        areas = np.maximum(areas_of(whole), self.owner.size**2 / 2)  # it may be in pieces itself
        gaps = self._gaps
        if self.part.confidence < _CERTAIN and self.part.own_edge < _OUTLINED:
            # A limb or a ghost may lie where the owner has just been, or is about to be.
            for seconds in (-MOMENT_S, MOMENT_S):
                gaps = np.minimum(
                    gaps, gaps_between(own, self.owner.boxes_at(self._clocks_s + seconds))
                )
        if (gaps <= _REACH * np.sqrt(areas)).mean() < _ALWAYS:
            return False
        is_stacked = self._is_in_line() & (areas_of(own) <= 1.5 * areas)
        is_part = share_within(own, whole) >= _INSIDE
        if self._stands_alone():
            sizes = np.maximum(own, whole)[:, 2:] - np.minimum(own, whole)[:, :2]
            is_part |= is_stacked & (sizes[:, 1] > _FIGURE * sizes[:, 0])
        else:
            is_part |= is_stacked | (areas_of(own) < _SMALL * areas)
        return bool(is_part.mean() >= _MOSTLY)

    def _is_reflection(self) -> bool:
        """Whether it keeps under someone upright, though it may lie some way off."""
        width, height = self.owner.usual_wh
        if height <= _UPRIGHT * width or np.ptp(self._own[:, 0]) <= _IN_STEP * width:
            return False
        own, whole = self._own, self._whole
        is_below = self._is_in_line() & (own[:, 3] > whole[:, 3])
        is_below &= self._gaps < _REFLECTION_REACH * sizes_of(whole)[:, 1]
        return bool((is_below & (areas_of(own) < _MOSTLY * areas_of(whole))).mean() >= _MOSTLY)

    def _is_shadow(self) -> bool:
        """Whether it is flat, and lies on the ground near someone."""
        if self._stands_alone() or self.part.confidence >= self.owner.confidence:
            return False
        own, whole = self._own, self._whole
        (length, depth), (width, height) = sizes_of(own).T, sizes_of(whole).T
        aside = abs(middles_of(own) - middles_of(whole))[:, 0]
        is_at_feet = abs(middles_of(own)[:, 1] - whole[:, 3]) < height / 2
        is_flat = (depth < np.minimum(length, height / 2)) & (own[:, 3] < self._size_wh[1])
        is_near = (aside < _SHADOW_REACH * height) & (width < _UPRIGHT * height)
        return bool((is_flat & is_at_feet & is_near).mean() >= _MOSTLY)

    def _hands_over(self) -> bool:
        """Whether the one takes over from the other, and does not pass it at the picture's edge."""
        earlier, later = sorted((self.part, self.owner), key=lambda one: one.start_s)
        if later.end_s <= earlier.end_s:
            return False
        for one, end in ((earlier, -1), (later, 0)):
            box = one.boxes[end]
            if at_edge(box, self._size_wh) and areas_of(box) < one.size**2 / 2:
                return earlier.end_s - later.start_s > 2 * MOMENT_S
        return True

    def _stands_alone(self) -> bool:
        part = self.part
        is_sure = part.confidence >= (_LIKELY if part.travel > _FAR else _CERTAIN)
        return is_sure and part.own_edge >= _OUTLINED

    def _is_in_line(self) -> np.ndarray:
        shared = sizes_of(intersection(self._own, self._whole))[:, 0]
        narrower = np.minimum(sizes_of(self._own), sizes_of(self._whole))[:, 0]
        return np.asarray(shared >= _IN_LINE * narrower)
