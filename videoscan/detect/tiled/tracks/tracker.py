"""Decides which blobs of each ballot continue which trails."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.grid import Tiles
from videoscan.detect.tiled.scene.views import Tick
from videoscan.detect.tiled.tracks.trail import SIGHTING, Box, Trail, around, gap, inside, joined
from videoscan.detect.tiled.votes.blobs import Ballot
from videoscan.detect.tiled.votes.looks import BLOB

_PIECE_GAP = 0.04  # of its own size, between the pieces of one thing
_LONGEST_SHARED_S = 4.0  # things that stay in one blob for longer have become one
_MOST_SURPLUS = 1.4  # of a shared blob's area, over what its trails bring to it


@dataclass(slots=True)
class Step:
    tick: Tick
    sightings: NDArray[np.void]  # of SIGHTING
    outlying: Tiles


def steps(ballots: Iterable[Ballot]) -> Iterator[Step]:
    """Lingerers lie over whatever else is there, so they are followed apart."""
    passing, lingering, numbers = list[Trail](), list[Trail](), count()
    for ballot in ballots:
        tick, first_lingerer = ballot.tick, ballot.blobs["drift"].tolist().count(0)
        seen = _follow(passing, numbers, tick, ballot.blobs[:first_lingerer])
        if len(lingerers := ballot.blobs[first_lingerer:]):
            seen = joined([seen, _follow(lingering, numbers, tick, lingerers)])
        yield Step(tick, seen, ballot.outlying)


def _follow(trails: list[Trail], numbers: Iterator[int], tick: Tick, blobs: Any) -> Any:
    """Advance the trails that are seen, and add one for each blob that continues none."""
    trails[:] = [trail for trail in trails if trail.is_alive(tick)]
    if not len(blobs):
        return np.empty(0, SIGHTING)
    boxes = blobs["box"].tolist()
    for trail in trails:
        trail.predict(tick)
    owners = _match(trails, boxes, blobs["area"].tolist(), blobs["colour"].tolist())
    pieces = _gather(owners, boxes)
    for n in sorted(set(range(len(boxes))).difference(*pieces.values())):
        owners[n], pieces[n] = Trail(next(numbers), boxes[n], blobs["changed"][n], tick), [n]
        trails.append(owners[n])
    matched, sightings = set(owners.values()), []
    unseen = [trail for trail in trails if trail.is_firm and trail not in matched]
    for n, owner in owners.items():
        blob, box = blobs[n], boxes[n]
        if len(pieces[n]) > 1:
            blob, box = _as_one(blobs[pieces[n]]), around([boxes[piece] for piece in pieces[n]])
        within = _hidden_in(box, blob, owner, unseen) if unseen and owner.is_firm else []
        unseen = [trail for trail in unseen if trail not in within]
        for trail, own in _divided(box, [owner, *within]) if within else [(owner, box)]:
            sightings.append(trail.advance(own, blob, tick, bool(within)))
    return np.frombuffer(b"".join(sightings), SIGHTING)


def _match(
    trails: list[Trail], boxes: list[Box], areas: list[float], colours: list[list[float]]
) -> dict[int, Trail]:
    """For each blob that continues a trail, that trail. The likeliest pairs go first."""
    costs = sorted(
        (cost, t, n)
        for t, trail in enumerate(trails)
        for n, box in enumerate(boxes)
        if (cost := trail.cost(box, areas[n], colours[n])) is not None
    )
    owners, free = dict[int, Trail](), dict(enumerate(trails))
    for _, t, n in costs:
        if n not in owners and t in free:
            owners[n] = free.pop(t)
    return owners


def _gather(owners: dict[int, Trail], boxes: list[Box]) -> dict[int, list[int]]:
    """Each owned blob, with the other pieces that lie where its thing was expected."""
    pieces: dict[int, list[int]] = {}
    loose = {n: box for n, box in enumerate(boxes) if n not in owners or not owners[n].is_firm}
    for n in sorted(owners):
        if n not in owners:
            continue
        trail, whole, pieces[n] = owners[n], boxes[n], [n]
        loose.pop(n, None)
        for other, box in list(loose.items()):
            if inside(box, trail.expected) > 0.5 and gap(box, whole) < _PIECE_GAP * trail.size:
                del loose[other]
                owners.pop(other, None)
                pieces[n].append(other)
                whole = around([whole, box])
    return pieces


def _as_one(pieces: NDArray[np.void]) -> np.void:
    areas, table = pieces["area"], pieces.view(np.float32).reshape(len(pieces), -1)
    whole = (areas @ table / areas.sum()).view(BLOB)[0]
    whole["area"], whole["strength"] = areas.sum(), pieces["strength"].sum()
    whole["counts"] = pieces["counts"][pieces["strength"].argmax()]
    return whole


def _hidden_in(box: Box, blob: np.void, owner: Trail, unseen: list[Trail]) -> list[Trail]:
    """Those that have run into it. They keep their old looks, so they must account for all of it,
    or someone who stepped in front of two specks would be taken for the specks."""
    patient = (t for t in unseen if t.shared_s < _LONGEST_SHARED_S and t.area > owner.area / 25)
    within = [trail for trail in patient if inside(trail.expected, box) > 0.6]
    most_area = _MOST_SURPLUS * sum(trail.area for trail in (owner, *within))
    return within if within and blob["area"] <= most_area else []


def _divided(box: Box, trails: list[Trail]) -> Iterator[tuple[Trail, Box]]:
    """Each side of a shared blob belongs to the trail that was expected furthest that way."""
    outermost = around([trail.expected for trail in trails])
    for trail in trails:
        own = list(trail.expected)
        for low, high in ((0, 2), (1, 3)):
            length = min(own[high] - own[low], box[high] - box[low])
            first, last = own[low] == outermost[low], own[high] == outermost[high]
            start = min(max(own[low], box[low]), box[high] - length)
            own[low] = box[low] if first else box[high] - length if last else start
            own[high] = box[high] if last else own[low] + length
        yield trail, own
