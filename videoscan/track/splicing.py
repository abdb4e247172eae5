"""Splices the analysis of more footage into an earlier one, so that neither is done twice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import interpolated, iou
from videoscan.core.motion import TILE_PATH
from videoscan.core.scan import Scan
from videoscan.core.spans import Span
from videoscan.core.timeline import OutlyingTiles, Timeline
from videoscan.core.tracks import CHANGES, Points, Tracks

_ROUNDING_S = 1e-6
_PARTED_S = 1.0  # files that move this much against each other no longer carry a track across
_HANDOVER_S = 0.5  # with no frame in common, one track must begin this soon after the other
_CHANGE_COLUMNS = "change_times_s", "change_besides"
_INHERITED = "confidence", "colour_shares", "signature"
_SAME_PLACE = 0.2  # mean intersection over union


@dataclass(frozen=True)
class Move:
    """A span of the earlier timeline that still holds, and how far it has moved."""

    span: Span
    by_s: float = 0.0
    by_frames: int = 0

    @property
    def after(self) -> Span:
        return Span(self.span.start_s + self.by_s, self.span.end_s + self.by_s)


@dataclass(frozen=True)
class Findings:
    """What detection and tracking gave a scan. All the rest of it follows from these."""

    timeline: Timeline
    tracks: Tracks
    paths: NDArray[np.void]  # of TILE_PATH

    @classmethod
    def of(cls, scan: Scan) -> Self:
        assert scan.all_tracks is not None
        paths = scan.paths[list(TILE_PATH.names or ())].astype(TILE_PATH)
        return cls(scan.timeline, scan.all_tracks, paths)


def moved(old: Findings, moves: Sequence[Move]) -> Findings:
    """What lies in these spans, which are in their new order, at its new times."""
    timeline, tracks = old.timeline, old.tracks
    edges = timeline.times_s.searchsorted(
        np.reshape([(m.span.start_s, m.span.end_s) for m in moves], (-1, 2)) - _ROUNDING_S
    )
    rows = np.concatenate([np.empty(0, np.intp), *(np.arange(*ends) for ends in edges)])
    counts = edges[:, 1] - edges[:, 0]
    new = _rows_of(timeline, rows)
    new = replace(
        new,
        frames=new.frames + np.repeat([m.by_frames for m in moves], counts).astype(np.int32),
        times_s=new.times_s + np.repeat([m.by_s for m in moves], counts),
    )
    places = _places(rows, len(timeline))[timeline.frames.searchsorted(tracks.points.frames)]
    tracks, places = tracks.where(places >= 0), places[places >= 0]
    points = replace(tracks.points, frames=new.frames[places], times_s=new.times_s[places])
    is_parted = abs(np.diff(points.times_s - tracks.points.times_s, prepend=0)) > _PARTED_S
    is_parted |= np.diff(places, prepend=0) <= 0
    is_parted[tracks.first] = True
    firsts = np.flatnonzero(is_parted)
    columns = {name: column[tracks.owners[firsts]] for name, column in tracks.columns.items()}
    if "best_s" in columns:
        by_s = (points.times_s - tracks.points.times_s)[firsts]
        changes_s, lasts = columns["change_times_s"], np.append(firsts[1:], len(points)) - 1
        is_own = changes_s + _ROUNDING_S >= tracks.points.times_s[firsts, None]
        is_own &= changes_s - _ROUNDING_S <= tracks.points.times_s[lasts[: len(firsts)], None]
        columns["change_times_s"] = np.where(is_own, changes_s + by_s[:, None], -1)
        columns["best_s"] = (columns["best_s"] + by_s).clip(0)
    columns["id"] = np.where(np.isin(firsts, tracks.first), columns["id"], "")
    tracks = _gathered(tracks, points, is_parted.cumsum() - 1, columns)
    return Findings(new, tracks, _paths_in(old, rows))


def spliced(old: Findings, new: Findings, span: Span) -> Findings:
    """In `span`, the fresh analysis replaces the earlier. It should reach a little beyond that.

    A track that both have becomes one, with its earlier id. Any other fresh one has no id yet.
    """
    tracks, fresh = old.tracks, new.tracks
    count, owners = len(tracks), np.arange(len(tracks) + len(fresh))
    columns = {
        name: np.concatenate([_column(tracks, name, column), column])
        for name, column in fresh.with_columns(id=np.full(len(fresh), "")).columns.items()
    }
    lengths = np.concatenate([tracks.lengths, fresh.lengths])
    besides, changes_s = columns["change_besides"], columns["change_times_s"]
    besides[count:] += count * (besides[count:] >= 0)
    changes_s[count:][~_is_in(changes_s[count:], span)] = -1
    for later, earlier in _pairs(tracks, fresh, span).items():
        members = np.array([*sorted(earlier), count + later])
        owners[members] = first = members[0]
        longest = members[lengths[members].argmax()]  # it was measured best
        columns["confidence"][longest] = columns["confidence"][members].max()
        for name in columns.keys() - {"id", *_CHANGE_COLUMNS}:
            columns[name][first] = columns[name][longest]
        latest = members[changes_s[members].argmax(axis=0)], np.arange(len(CHANGES))
        besides[first], changes_s[first] = besides[latest], changes_s[latest]
    columns |= {"index": np.arange(len(owners)), "change_besides": np.append(owners, -1)[besides]}

    kept, added = ~_is_in(tracks.points.times_s, span), _is_in(fresh.points.times_s, span)
    points = Points.concatenated(tracks.points[kept], fresh.points[added])
    owners = owners[np.concatenate([tracks.owners[kept], count + fresh.owners[added]])]
    timeline, paths = _with_rows(old, new, span)
    return Findings(timeline, _gathered(tracks, points, owners, columns), paths)


def with_track(tracks: Tracks, like: Tracks, points: Points) -> Tracks:
    """With one more, which has no id yet. It looks like the one track of `like`."""
    inherited = {name: column for name, column in like.columns.items() if name in _INHERITED}
    new = replace(like, columns=inherited | {"best_s": points.times_s[[len(points) // 2]]})
    columns = {
        name: np.concatenate([column, _column(new, name, column)])
        for name, column in tracks.columns.items()
    }
    columns["index"] = np.arange(len(tracks) + 1)
    owners = np.append(tracks.owners, [len(tracks)] * len(points))
    points = Points.concatenated(tracks.points, points)
    return _gathered(tracks, points, owners, columns)


def as_one(tracks: Tracks, parts: Sequence[int], more: Points) -> Tracks:
    """These tracks, each until the next begins, and more points between them, are one stay.

    It has the last one's id, and was neither left nor taken.
    """
    columns, last = dict(tracks.columns), parts[-1]
    for name in columns.keys() & _CHANGE_COLUMNS:
        columns[name] = np.where((tracks["index"] == last)[:, None], -1, columns[name])
    ends_s = np.full(len(tracks), np.inf)
    ends_s[list(parts[:-1])] = tracks.points.times_s[tracks.first[list(parts[1:])]]
    is_kept = tracks.points.times_s < ends_s[tracks.owners]
    owners = np.where(np.isin(tracks.owners, parts), last, tracks.owners)[is_kept]
    points = Points.concatenated(tracks.points[is_kept], more)
    return _gathered(tracks, points, np.append(owners, np.full(len(more), last)), columns)


def _pairs(tracks: Tracks, fresh: Tracks, span: Span) -> dict[int, list[int]]:
    """The earlier tracks that each fresh one is: at most one on either side of the span's start."""
    likeness = {}
    for new in fresh.between(span.start_s - _ROUNDING_S, span.end_s - _ROUNDING_S).tolist():
        points = fresh.points_of(new)
        near = points.times_s[0] - _HANDOVER_S, points.times_s[-1] + _HANDOVER_S
        for old in tracks.between(*near).tolist():
            likeness[old, new] = _likeness(tracks.points_of(old), points)
    pairs, taken, sides = dict[int, list[int]](), set(), set()
    for old, new in sorted(filter(likeness.__getitem__, likeness), key=lambda p: -likeness[p]):
        side = new, tracks.points.times_s[tracks.first[old]] < span.start_s
        if old not in taken and side not in sides:
            pairs.setdefault(new, []).append(old)
            taken.add(old)
            sides.add(side)
    return pairs


def _likeness(a: Points, b: Points) -> float:
    """0 if they are different things; more for the longer and closer that they agree."""
    start_s, end_s = max(a.times_s[0], b.times_s[0]), min(a.times_s[-1], b.times_s[-1])
    times_s = np.unique(b.times_s.clip(*sorted([start_s, end_s])))
    if start_s > end_s:  # between them, each stays where it was last or first seen
        times_s = times_s[:1]
    overlaps = iou(_boxes_at(a, times_s), _boxes_at(b, times_s))
    return float(overlaps.sum()) if overlaps.mean() >= _SAME_PLACE else 0.0


def _boxes_at(points: Points, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    return interpolated(times_s, points.times_s, points.boxes)


def _with_rows(old: Findings, new: Findings, span: Span) -> tuple[Timeline, NDArray[np.void]]:
    """The spliced timeline, and the paths that end in its rows."""
    ends_s = span.start_s - _ROUNDING_S, span.end_s - _ROUNDING_S
    start, stop = old.timeline.times_s.searchsorted(ends_s)
    chosen = (
        (old, np.arange(start)),
        (new, np.arange(*new.timeline.times_s.searchsorted(ends_s))),
        (old, np.arange(stop, len(old.timeline))),
    )
    timelines, tile_rows, paths = list[Timeline](), [], []
    for findings, rows in chosen:
        first = sum(map(len, timelines))
        timelines.append(_rows_of(findings.timeline, rows))
        tile_rows.append(timelines[-1].tiles.rows + first)
        paths.append(_paths_in(findings, rows))
        paths[-1]["row"] += first
    bits = np.concatenate([one.tiles.bits for one in timelines])
    timeline = replace(
        old.timeline,
        frames=np.concatenate([one.frames for one in timelines]),
        times_s=np.concatenate([one.times_s for one in timelines]),
        changes=np.concatenate([one.changes for one in timelines]),
        tiles=OutlyingTiles(old.timeline.tiles.grid_hw, np.concatenate(tile_rows), bits),
    )
    return timeline, np.concatenate(paths)


def _paths_in(findings: Findings, rows: NDArray[np.intp]) -> NDArray[np.void]:
    paths = findings.paths.copy()
    paths["row"] = _places(rows, len(findings.timeline))[paths["row"]]
    paths = paths[paths["row"] >= 0]
    return paths[paths["row"].argsort(kind="stable")]


def _rows_of(timeline: Timeline, rows: NDArray[np.intp]) -> Timeline:
    tiles = timeline.tiles
    places = _places(rows, len(timeline))[tiles.rows]
    order = places.argsort()[np.count_nonzero(places < 0) :]
    return replace(
        timeline,
        frames=timeline.frames[rows],
        times_s=timeline.times_s[rows],
        changes=timeline.changes[rows],
        tiles=OutlyingTiles(tiles.grid_hw, places[order], tiles.bits[order]),
    )


def _places(rows: NDArray[np.intp], count: int) -> NDArray[np.int32]:
    """Where each of so many rows stands among these, or -1."""
    places = np.full(count, -1, np.int32)
    places[rows] = np.arange(len(rows))
    return places


def _gathered(
    like: Tracks, points: Points, owners: NDArray[np.intp], columns: dict[str, NDArray[Any]]
) -> Tracks:
    """A table in the order in which its tracks begin. A row that owns no point is dropped."""
    lengths = np.bincount(owners, minlength=len(columns["id"]))
    points = points[np.lexsort((points.frames, owners))]
    tracks = replace(like, points=points, lengths=lengths, columns=columns)
    rows = np.flatnonzero(lengths)
    tracks = tracks.take(rows[points.frames[tracks.first[rows]].argsort(kind="stable")])
    if "change_besides" in columns:  # it refers to rows by their `index`, which now changes
        besides = tracks["change_besides"]
        places = _places(
            tracks["index"], max(columns["index"].max(initial=0), besides.max(initial=0)) + 2
        )
        tracks = tracks.with_columns(change_besides=places[besides])
    return tracks.with_columns(index=np.arange(len(tracks)))


def _column(tracks: Tracks, name: str, like: NDArray[Any]) -> NDArray[Any]:
    """Nothing, for one that an older scan lacks."""
    nothing = -1 if name in _CHANGE_COLUMNS else np.zeros((), like.dtype)
    return tracks.columns.get(name, np.full((len(tracks), *like.shape[1:]), nothing, like.dtype))


def _is_in(times_s: NDArray[np.float64], span: Span) -> NDArray[np.bool_]:
    return (span.start_s - _ROUNDING_S <= times_s) & (times_s < span.end_s - _ROUNDING_S)
