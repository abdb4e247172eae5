"""The tiled method as a stream: frames in, verdicts out, in flat memory."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.decode.footage import Frame
from videoscan.detect.detection import Upset
from videoscan.detect.tiled.background import Background
from videoscan.detect.tiled.carry import keep_differences, keep_occupied, same_view, similar_light
from videoscan.detect.tiled.follower import Follower, Verdict
from videoscan.detect.tiled.grid import analysis_size
from videoscan.detect.tiled.learning import learn
from videoscan.detect.tiled.upsets import View, views_of
from videoscan.errors import VideoscanError
from videoscan.fastmuod import random_directions
from videoscan.fastmuod.tiles import TILE
from videoscan.settings import Settings

_MOST_BYTES_AHEAD = 80_000_000
_OPENING_S = 0.3


@dataclass(frozen=True)
class Horizon:
    """How far the method may look ahead, in seconds. This alone sets live and recorded apart."""

    first_learning_s: float
    learning_s: float  # after each upset
    hindsight_s: float  # how long a verdict stays open to revision
    lasting_s: float  # what stays this long becomes part of the scene


RECORDED = Horizon(first_learning_s=30, learning_s=30, hindsight_s=125, lasting_s=120)
LIVE = Horizon(first_learning_s=5, learning_s=1, hindsight_s=0.6, lasting_s=60)
LASTING_AT_THE_END_S = 45.0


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
        self._fps, self._horizon = fps, horizon
        self._baseline: Background | None = None
        # Sensitivity only filters what comes out, so raising it can never lose a frame.
        caution = 2 ** ((Settings.sensitivity - settings.sensitivity) / 4)
        self._least_credence = caution**2
        if watched is not None:
            share = cv2.resize(watched * np.float32(1), self.size_wh, interpolation=cv2.INTER_AREA)
        self._follower = Follower(
            self.grid_hw,
            None if watched is None else (share >= min(0.5, share.max())) * np.uint8(255),
            fps=fps,
            vote_level=max(1.0, caution),
            lasting_s=horizon.lasting_s,
            removals=self._baseline is not None,
        )

    def verdicts(self, frames: Iterable[Frame]) -> Iterator[Verdict]:
        """One for each frame, in order, with only the sightings that are believed."""
        follower, background = self._follower, None
        for _, scene in groupby(views_of(frames, self._fps), key=lambda view: view.scene):
            ahead = self._look_ahead(scene, first=background is None)
            background, known = self._learn(ahead, background)
            opening_s = math.inf
            for view in chain((ahead.popleft() for _ in range(len(ahead))), scene):  # noqa: B031
                if view.steady:
                    opening_s = min(opening_s, view.time_s + _OPENING_S)
                follower.judge(view, background, opening=view.time_s <= opening_s, known=known)
                yield from self._release(view.time_s - self._horizon.hindsight_s)
        follower.settle(LASTING_AT_THE_END_S)
        yield from self._release(math.inf)

    def _look_ahead(self, scene: Iterator[View], first: bool) -> deque[View]:
        seconds = self._horizon.first_learning_s if first else self._horizon.learning_s
        ahead: deque[View] = deque()
        for view in scene:
            ahead.append(view)
            if view.time_s - ahead[0].time_s >= seconds and len(ahead) >= 5:
                break
            if len(ahead) * view.picture.nbytes >= _MOST_BYTES_AHEAD:
                break
        return ahead

    def _learn(self, ahead: deque[View], old: Background | None) -> tuple[Background, bool]:
        """The scene's background, and whether an earlier one vouches for it."""
        steady = [view.picture for view in ahead if view.steady]
        new = learn(steady or [view.picture for view in ahead], self.directions)
        if old is None or not same_view(old, new):
            return new, False
        if ahead[0].after_gap:
            keep_differences(old, new, removals=False)
        elif self._follower.occupied.any():
            if similar_light(old, new):
                keep_differences(old, new, removals=False)
            keep_occupied(old, new, ahead[0].earlier, self._follower.stood_on)
        return new, ahead[0].after_gap

    def _release(self, until_s: float) -> Iterator[Verdict]:
        verdicts = self._follower.verdicts
        while verdicts and verdicts[0].time_s <= until_s:
            verdict = verdicts.popleft()
            verdict.sightings = [
                s for s in verdict.sightings if s.credence >= self._least_credence and any(s.counts)
            ]
            yield verdict
