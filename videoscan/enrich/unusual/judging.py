"""FastMUOD on paths.

Each is first put in its place's own terms, in which the flow runs along x at a speed of 1. So one
reference curve and one set of fences serve the whole picture, whatever its perspective.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from videoscan.core.motion import FENCE, LOWEST_FPS, NOT_JUDGED, REASONS, unusual_moments
from videoscan.core.scan import Scan
from videoscan.core.timeline import TYPES
from videoscan.enrich import UNUSUAL, enriched, measurements
from videoscan.enrich.unusual.history import Samples, history_of, lengths_of, samples_of, tracks_in
from videoscan.enrich.unusual.linking import sustained
from videoscan.enrich.unusual.places import against_the_flow, as_complex, headings_of, usual_lengths
from videoscan.fastmuod import random_directions
from videoscan.fastmuod.fences import WHISKER, hinges
from videoscan.fastmuod.projection import projected_indices
from videoscan.fastmuod.scores import quorum_ratios
from videoscan.settings import Settings

FEWEST_TRACKS = 12  # in a history that anything is judged by
_PROJECTIONS = 60
_FENCE_SAMPLES = 600  # enough for quartiles
# The least distance from the median to each fence, since on a motorway the hinges all but coincide.
# For amplitude it means three quarters faster than usual.
_FLOORS = np.array([0.15, 0.75, 0.5])
_DOUBT_TRACKS = 6  # a short history sets its fences further out, by this over its tracks
_SLOW = 0.5  # of the usual length; the shape of a slower path is mostly noise
_HIGHEST_SCORE = 99
_PATHS_AT_ONCE = 2048
_SHAPE, _AMPLITUDE, _MAGNITUDE = map(TYPES.index, ("shape", "amplitude", "magnitude"))
_FASTER, _AGAINST, _ERRATIC = map(REASONS.index, ("faster", "against the flow", "erratic"))

S = TypeVar("S", bound=Scan)


class Norm:
    """The reference curve and the fences of a history that has at least FEWEST_TRACKS."""

    def __init__(self, history: Samples) -> None:
        self._history = history
        self._directions = random_directions(_PROJECTIONS, 2, seed=0)
        some = history[:: len(history) // _FENCE_SAMPLES + 1]
        curves = _curves(some, usual_lengths(some, history))
        self._reference = np.median(curves, axis=0)
        indices = self._indices(curves)
        lower, upper = hinges(indices)
        self._median = np.median(indices, axis=0)
        self._reach = np.maximum(upper + WHISKER * (upper - lower) - self._median, _FLOORS)
        self._reach *= 1 + _DOUBT_TRACKS / tracks_in(history)

    def judge(self, samples: Samples) -> tuple[NDArray[np.floating], ...]:
        """Each one's score, its three votes, and its reason."""
        usual = usual_lengths(samples, self._history)
        is_against = against_the_flow(samples, self._history)
        has_shape = is_against | (lengths_of(samples) >= _SLOW * usual)
        levels, votes = np.empty((2, len(samples), len(TYPES)), np.float32)
        for start in range(0, len(samples), _PATHS_AT_ONCE):
            some = slice(start, start + _PATHS_AT_ONCE)
            curves = _curves(samples[some], usual[some])
            curves[is_against[some]] *= -1
            ratios = (self._indices(curves) - self._median) / self._reach
            ratios[~has_shape[some], :, _SHAPE] = 0
            levels[some] = quorum_ratios(ratios, Settings.thresholds)
            votes[some] = (ratios > FENCE).mean(axis=1)
        is_faster = levels[:, _AMPLITUDE] >= np.minimum(levels.max(axis=1), FENCE)
        reasons = np.select([is_against, is_faster], [_AGAINST, _FASTER], _ERRATIC)
        return levels.max(axis=1).clip(0, _HIGHEST_SCORE), votes, reasons

    def _indices(self, curves: NDArray[np.floating]) -> NDArray[np.float64]:
        """Such that only high values are unusual: to be slow or to stand is not."""
        indices, _ = projected_indices(curves, self._directions, self._reference)
        indices[..., _AMPLITUDE] = abs(indices[..., _AMPLITUDE] + 1)  # the slope, either way
        indices[..., _MAGNITUDE] = abs(indices[..., _MAGNITUDE])
        return indices


def norm_of(history: Samples) -> Norm | None:
    """None if the history is too little to judge by."""
    return Norm(history) if tracks_in(history) >= FEWEST_TRACKS else None


def judged_alone(scan: S) -> S:
    return judged(scan, norm_of(history_of(samples_of(scan))))


def judged(scan: S, norm: Norm | None, recording: str = "") -> S:
    """With a verdict on each path, and on each track that of its most unusual moment."""
    paths = scan.paths.copy()
    paths["score"], paths["votes"], paths["reason"] = 0, 0, 0
    if len(paths) and norm:
        samples, (width, height) = samples_of(scan, recording), scan.source.size_wh
        scores, votes, paths["reason"] = norm.judge(samples)
        paths["score"] = sustained(scores, paths, samples["time_s"], width / height)
        paths["votes"] = (100 * votes).round()
    is_judged = bool(norm) if len(paths) else scan.source.fps >= LOWEST_FPS
    return _with_verdicts(scan, paths, is_judged)


def with_paths_reassigned(scan: S, owners: NDArray[np.intp]) -> S:
    """With each track's paths given to its owner, which so gets the verdict of its parts."""
    if not len(paths := scan.paths.copy()):
        return scan
    paths["track"] = owners[paths["track"]]
    return _with_verdicts(scan, paths, scan.is_judged)


def _with_verdicts(scan: S, paths: NDArray[np.void], is_judged: bool) -> S:
    assert scan.all_tracks is not None
    tracks = scan.all_tracks
    parts = np.zeros(UNUSUAL.shape(len(tracks)))
    reasons = np.zeros((len(tracks), len(REASONS)), np.uint8)
    np.maximum.at(parts[:, 0], paths["track"], paths["score"])
    outlying = paths[paths["score"] > FENCE]
    for track in np.unique(outlying["track"]):
        moments = unusual_moments(outlying[outlying["track"] == track], scan.times_s)
        most = max(moments, key=lambda moment: moment.score)
        points = tracks.points_of(track)
        ends = points[points.times_s[:-1].searchsorted([most.start_s, most.end_s])]
        parts[track, 1:] = *ends.times_s, *ends.frames
        reasons[track, REASONS.index(most.reason)] = 1
    if not is_judged:
        parts[:, 0] = NOT_JUDGED
    verdicts: dict[str, NDArray] = {"unusual": parts, "unusual_reason": reasons}
    return replace(scan, all_tracks=enriched(tracks, measurements(tracks) | verdicts), paths=paths)


def _curves(samples: Samples, usual: NDArray[np.floating]) -> NDArray[np.floating]:
    """(samples, points, 2): from the origin, turned to head along x, in units of the usual."""
    steps = as_complex(samples["steps"]) * (headings_of(samples).conj() / usual)[:, None]
    points = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.stack([points.real, points.imag], axis=2)
