"""The tiled method as a stream: frames in, verdicts out, in flat memory."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from operator import ge
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.decode.footage import Frame
from videoscan.detect.tiled.background import Background
from videoscan.detect.tiled.baseline import Baseline
from videoscan.detect.tiled.carry import keep_differences, keep_occupied, same_view, similar_light
from videoscan.detect.tiled.fences import votes_needed
from videoscan.detect.tiled.follower import Follower, Verdict
from videoscan.detect.tiled.grid import Pixels, analysis_size, tile_means
from videoscan.detect.tiled.learning import learn
from videoscan.detect.tiled.tracks import Sighting
from videoscan.detect.tiled.upsets import views_of
from videoscan.detect.tiled.view import View
from videoscan.errors import VideoscanError
from videoscan.fastmuod import random_directions
from videoscan.fastmuod.tiles import TILE
from videoscan.settings import Settings

_MOST_BYTES_AHEAD = 80_000_000
_FEWEST_AHEAD = 5
_OPENING_S = 0.3
_BLANK = "The picture is blank from the start; check that the camera is not covered or off."
_BASELINE_SET_ASIDE = "The baseline was not used while the camera was blank or moved."


@dataclass(frozen=True)
class Horizon:
    """How far the method may look ahead, in seconds. This alone sets live and recorded apart."""

    first_learning_s: float
    learning_s: float  # after each upset
    hindsight_s: float  # how long a verdict stays open to revision
    lasting_s: float  # what stays this long becomes part of the scene
    lasting_at_the_end_s: float = math.inf  # or this long, if the footage then stops


RECORDED = Horizon(24, 24, hindsight_s=125, lasting_s=120, lasting_at_the_end_s=45)
# Against a baseline, whatever differs is an event for as long as it does.
AGAINST_BASELINE = Horizon(24, 24, hindsight_s=35, lasting_s=math.inf)
LIVE = Horizon(5, 1, hindsight_s=0.6, lasting_s=60)


class TiledStream:
    def __init__(
        self,
        source_wh: tuple[int, int],
        fps: float,
        settings: Settings,
        watched: NDArray[np.bool_] | None,
        horizon: Horizon,
    ) -> None:
        self.size_wh = width, height = analysis_size(source_wh, settings.points)
        self.grid_hw = height // TILE, width // TILE
        self.directions = random_directions(settings.projections, 3, settings.seed)
        self.notes: list[str] = []
        self._source_wh, self._fps, self._horizon = source_wh, fps, horizon
        self._baseline_path = path = settings.baseline
        self._baseline = Baseline.load(Path(path), self.size_wh) if path else None
        self._baseline_has_fitted = False
        # Sensitivity only filters what comes out, so raising it can never lose a frame.
        self.caution = 2 ** ((Settings.sensitivity - settings.sensitivity) / 4)
        self._follower = Follower(
            self.grid_hw,
            None if watched is None else _shrunk(watched, self.size_wh),
            fps=fps,
            vote_level=max(1.0, self.caution),
            lasting_s=horizon.lasting_s,
            removals=self._baseline is not None,
        )

    def verdicts(self, frames: Iterable[Frame]) -> Iterator[Verdict]:
        """One for each frame, with the sightings that are believed. The first speaks for it."""
        least_credence, needed = self.caution**2, votes_needed(len(self.directions)).tolist()

        def rank(sighting: Sighting) -> tuple[bool, float]:
            return any(map(ge, sighting.counts, needed)), sighting.strength

        for verdict in self.raw_verdicts(frames):
            kept = (s for s in verdict.sightings if s.credence >= least_credence and any(s.counts))
            verdict.sightings = sorted(kept, key=rank, reverse=True)
            yield verdict

    def raw_verdicts(self, frames: Iterable[Frame]) -> Iterator[Verdict]:
        follower, background = self._follower, None
        for _, scene in groupby(views_of(frames, self._fps), key=lambda view: view.scene):
            ahead = self._look_ahead(scene, first=background is None)
            background, known = self._learn(ahead, background)
            opening_s = math.inf
            for view in chain((ahead.popleft() for _ in range(len(ahead))), scene):
                if view.steady:
                    opening_s = min(opening_s, view.time_s + _OPENING_S)
                follower.judge(view, background, opening=view.time_s <= opening_s, known=known)
                while follower.verdicts and (
                    follower.verdicts[0].time_s <= view.time_s - self._horizon.hindsight_s
                ):
                    yield follower.verdicts.popleft()
        follower.settle(self._horizon.lasting_at_the_end_s)
        while follower.verdicts:
            yield follower.verdicts.popleft()

    def xywh(self, sighting: Sighting) -> tuple[int, int, int, int]:
        """Its box in source pixels."""
        (width, height), (rows, columns) = self._source_wh, self.grid_hw
        left, top, right, bottom = sighting.box
        x, y = int(left * width / columns), int(top * height / rows)
        return x, y, math.ceil(right * width / columns) - x, math.ceil(bottom * height / rows) - y

    def _look_ahead(self, scene: Iterator[View], first: bool) -> deque[View]:
        alone = first and self._baseline is None
        seconds = self._horizon.first_learning_s if alone else self._horizon.learning_s
        ahead: deque[View] = deque()
        for view in scene:
            ahead.append(view)
            if view.time_s - ahead[0].time_s >= seconds and len(ahead) >= _FEWEST_AHEAD:
                break
            if len(ahead) * view.picture.nbytes >= _MOST_BYTES_AHEAD:
                break
        return ahead

    def _learn(self, ahead: deque[View], old: Background | None) -> tuple[Background, bool]:
        """The scene's background, and whether an earlier one vouches for what it leaves out."""
        views, first = [view for view in ahead if view.steady] or list(ahead), ahead[0]
        new = learn([v.picture for v in views], [v.time_s for v in views], self.directions)
        if old is None and _is_blank(new):
            self.notes.append(_BLANK)
        if self._apply_baseline(new):
            return new, True
        if old is None or not (first.after_gap or self._follower.occupied.any()):
            return new, False
        if not same_view(old, new):
            return new, False
        if similar_light(old, new):
            keep_differences(old, new, removals=False)
        if not first.after_gap:
            keep_occupied(old, new, first.earlier, self._follower.stood_on)
        return new, first.after_gap

    def _apply_baseline(self, new: Background) -> bool:
        if self._baseline is None:
            return False
        normal = self._baseline.as_noisy_as(new)
        fits = same_view(normal, new)
        if fits:
            keep_differences(normal, new, removals=True)
            self._baseline_has_fitted = True
        elif fits is False and not self._baseline_has_fitted:
            raise VideoscanError(
                f"the baseline {self._baseline_path} shows another view; use this camera's own, "
                "or run videoscan fit again if the camera has moved."
            )
        elif _BASELINE_SET_ASIDE not in self.notes:
            self.notes.append(_BASELINE_SET_ASIDE)
        return bool(fits)


def _is_blank(background: Background) -> bool:
    darkest, brightest = np.percentile(tile_means(background.reference).mean(axis=0), (5, 95))
    return bool(brightest - darkest < 1.5)


def _shrunk(watched: NDArray[np.bool_], size_wh: tuple[int, int]) -> Pixels:
    """255 where mostly watched; never empty, however small the region."""
    share = cv2.resize(watched * np.float32(1), size_wh, interpolation=cv2.INTER_AREA)
    return (share >= min(0.5, share.max())) * np.uint8(255)
