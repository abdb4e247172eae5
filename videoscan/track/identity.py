"""Offline re-identification. Online association has to guess where things touch, so tracklets are
cut there, and all the fragments are linked afresh by appearance and motion."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import sizes_of
from videoscan.detect.grid import Size
from videoscan.track.association import at_edge, overlap
from videoscan.track.tracklets import (
    MOMENT_S,
    Observations,
    State,
    Tracklet,
    gaps_between,
    joined,
    neighbours,
    state_at,
    tracklet_confidence,
)

LONGEST_OCCLUSION_S = 5.0
_LONGEST_RIDE_S = 20.0  # for which one thing may be hidden in another's box
_TOUCHING = 0.15  # of the smaller's size, where one begins or ends
_LEAST_ALONE_S = 0.4
_MOST_GROWTH = 3.0  # in size, during an occlusion
_SLIVER = 0.5  # of its height,
_SLIVER_S = 0.19  # within this long of its end
_APPEARANCE_WINDOW = 40  # the observations nearest to a cut, which give its appearance
_UNLIKE = 0.57  # the Hellinger distance between two appearances, for a cost of 1
_GROWTH_COST = 0.6  # for a factor of e in height
_MISS_COST = 0.25  # for each of its sizes, up to
_WORST_MISS = 2.0
_GAP_COST = 0.02  # for each second
_RIDE_FACTOR = 1.43  # on the cost, where only a host could have taken it there
_LAST_RESORT = 0.99
_SAME_TRACKLET = 0.15  # taken off the cost of what online association chose


@dataclass(frozen=True)
class _End:
    """How a fragment looks and moves at one end, when it is last or first seen alone."""

    state: State
    appearance: NDArray[np.float64]  # the root of its histograms, of length 1
    height: float
    box: list[float]  # the very last or first, alone or not


@dataclass(eq=False)
class _Fragment:
    source: Tracklet
    observations: Observations
    alone: Observations  # those in which it touches nothing; all of them, if there are none
    comes_from: set[Tracklet] = field(default_factory=set)  # what it touches as it begins
    goes_into: set[Tracklet] = field(default_factory=set)
    sequel: "_Fragment | None" = None  # in its source

    def __post_init__(self) -> None:
        self.start_s, self.end_s = self.observations["clock_s"][[0, -1]].tolist()

    @cached_property
    def head(self) -> _End:
        return _end_of(self.alone[:_APPEARANCE_WINDOW], self.observations, 0)

    @cached_property
    def tail(self) -> _End:
        return _end_of(self.alone[-_APPEARANCE_WINDOW:], self.observations, -1)


def linked(tracklets: list[Tracklet], size_wh: Size) -> list[Tracklet]:
    """Greedy assignment of each fragment's successor, lowest cost first."""
    fragments = sorted(_fragments(tracklets), key=lambda fragment: fragment.start_s)
    starts_s = np.array([fragment.start_s for fragment in fragments])
    places, links = {fragment: n for n, fragment in enumerate(fragments)}, []
    for n, fragment in enumerate(fragments):
        end_s = fragment.end_s
        reach_s = _LONGEST_RIDE_S if fragment.goes_into else LONGEST_OCCLUSION_S
        first, stop = starts_s.searchsorted([end_s - MOMENT_S, end_s + reach_s], "right")
        later = set(range(max(first, n + 1), stop))
        if fragment.sequel:
            later.add(places[fragment.sequel])
        links += [(_cost(fragment, fragments[k], size_wh), n, k) for k in later]
    following, followers = dict[int, int](), set[int]()
    for cost, n, k in sorted(links):
        if cost < 1 and n not in following and k not in followers:
            following[n] = k
            followers.add(k)
    tracks = []
    for n in sorted(set(range(len(fragments))) - followers):
        chain = [fragments[n]]
        while n in following:
            chain.append(fragments[n := following[n]])
        tracks.append(_track_of(chain))
    return tracks


def _fragments(tracklets: list[Tracklet]) -> list[_Fragment]:
    touching = {one: one.observations["merged"].copy() for one in tracklets}
    hosts: dict[tuple[Tracklet, int], set[Tracklet]] = defaultdict(set)  # by tracklet and end
    met_s: dict[Tracklet, dict[Tracklet, NDArray[np.float64]]] = defaultdict(dict)
    for pair in neighbours(tracklets, MOMENT_S / 2):
        for own, other in (pair, pair[::-1]):
            both = own.during(other.start_s, other.end_s)
            gaps = gaps_between(own.boxes[both], other.boxes_at(own.clocks_s[both]))
            touching[own][both] |= gaps <= 0
            met_s[own][other] = own.clocks_s[both][gaps <= 0]
            for end in (0, -1):
                near = own.during(*other.clocks_s[end] + np.array([-0.3, 0.3]) * MOMENT_S)
                gaps = gaps_between(own.boxes[near], other.boxes[end])
                if (gaps < _TOUCHING * min(own.size, other.size)).any():
                    touching[own][near] = True
                    hosts[other, end].add(own)
    fragments = []
    for one in tracklets:
        cut = _cut(one, touching[one])
        for fragment, sequel in pairwise(cut):
            fragment.sequel = sequel
            since_s, until_s = fragment.alone["clock_s"][-1], sequel.observations["clock_s"][0]
            met = (
                other for other, s in met_s[one].items() if ((since_s < s) & (s < until_s)).any()
            )
            fragment.goes_into = sequel.comes_from = {one, *met}
        cut[0].comes_from, cut[-1].goes_into = hosts[one, 0], hosts[one, -1]
        fragments += cut
    return fragments


def _cut(tracklet: Tracklet, touching: NDArray[np.bool_]) -> list[_Fragment]:
    """Wherever it is alone again after touching something."""
    rows, clocks_s = tracklet.observations, tracklet.clocks_s
    starts, stops = np.flatnonzero(np.diff(~touching, prepend=False, append=False)).reshape(-1, 2).T
    lasting = clocks_s[stops - 1] - clocks_s[starts] >= _LEAST_ALONE_S
    if not lasting.any():
        return [_Fragment(tracklet, rows, rows)]
    starts, stops = starts[lasting], stops[lasting]
    parts = zip(np.split(rows, starts[1:]), starts, stops, strict=True)
    return [_Fragment(tracklet, part, rows[start:stop]) for part, start, stop in parts]


def _end_of(alone: Observations, observations: Observations, end: int) -> _End:
    shades, heights = alone["shades"].sum(axis=0), sizes_of(alone["box"])[:, 1]
    from_end_s = np.abs(alone["clock_s"] - alone["clock_s"][end])
    appearance = np.sqrt(shades / max(shades.sum(), 1))
    height = heights[from_end_s <= MOMENT_S].max()
    # The last sliver before a pillar is an arm or a foot, which does not move as its owner does.
    state = state_at(alone[(heights >= _SLIVER * height) | (from_end_s > _SLIVER_S)], end)
    return _End(state, appearance, float(height), observations["box"][end].tolist())


def _cost(earlier: _Fragment, later: _Fragment, size_wh: Size) -> float:
    """Below 1 if they may be one thing."""
    gap_s, carries_on = later.start_s - earlier.end_s, earlier.sequel is later
    reaches = carries_on or _could_reach(earlier, later, size_wh)
    if not (reaches or earlier.goes_into & later.comes_from):
        return math.inf
    tail, head = earlier.tail, later.head
    unseen_s = max(head.state.clock_s - tail.state.clock_s, 0)
    unlike = math.sqrt(max(1 - float(tail.appearance @ head.appearance), 0)) / _UNLIKE
    growth = abs(math.log(head.height / tail.height))
    miss = min(_miss(tail.state, head.state) / (1 + unseen_s), _WORST_MISS)
    cost = unlike + _GROWTH_COST * growth + _MISS_COST * miss + _GAP_COST * max(gap_s, 0)
    if carries_on:
        return min(cost - _SAME_TRACKLET, _LAST_RESORT)
    if not reaches:
        return cost * _RIDE_FACTOR
    # What begins just where another ends is that one, unless something fits better.
    return min(cost, (1 + _LAST_RESORT) / 2) if gap_s < MOMENT_S / 2 else cost


def _could_reach(earlier: _Fragment, later: _Fragment, size_wh: Size) -> bool:
    """Whether the later begins where the earlier's motion would have taken it."""
    gap_s = later.start_s - earlier.end_s
    if gap_s > LONGEST_OCCLUSION_S or later.end_s <= earlier.end_s:
        return False
    if gap_s < 0 and not overlap(earlier.source.extent, later.source.extent):
        return False
    ends = earlier.tail.box, later.head.box
    if abs(gap_s) < MOMENT_S / 3 and max(overlap(*ends), overlap(*ends[::-1])) > 0.5:
        return True
    seen_s = sum(one.source.end_s - one.source.start_s for one in (earlier, later))
    if gap_s > max(MOMENT_S, seen_s):
        return False  # too little was seen to bridge the gap
    was, now = earlier.tail.state, later.head.state
    if _miss(was, now) >= 1 or max(was.size / now.size, now.size / was.size) >= _MOST_GROWTH:
        return False
    return not at_edge(np.array(ends), size_wh).all()  # or one left, and another entered


def _miss(was: State, now: State) -> float:
    """By how many of its sizes a constant velocity fails to join the two."""
    seconds = now.clock_s - was.clock_s
    shift = now.centre - was.centre
    error = min(math.hypot(*(state.velocity * seconds - shift)) for state in (was, now))
    turn = math.dist(now.velocity, was.velocity) * min(abs(seconds), MOMENT_S)
    return (error + turn / 2) / max(was.size, now.size)


def _track_of(chain: list[_Fragment]) -> Tracklet:
    """It inherits the confidence of any tracklet that it has most of. A remnant is judged anew."""
    source = chain[0].source
    is_one_source = all(fragment.source is source for fragment in chain)
    if is_one_source and sum(len(fragment.observations) for fragment in chain) == len(source):
        return source
    rows = joined([fragment.observations for fragment in chain])
    counts = defaultdict[Tracklet, int](int)
    for fragment in chain:
        counts[fragment.source] += len(fragment.observations)
    confidences = (
        one.confidence if 2 * count > len(one) else min(one.confidence, tracklet_confidence(rows))
        for one, count in counts.items()
    )
    return Tracklet(max(confidences), rows)
