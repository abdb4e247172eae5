"""A clip's observations and their features, and which of them are of real objects."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from benchmarks.caching import DETECTOR, MEMORY, stamp_of, version_of
from benchmarks.clips import Clip
from benchmarks.variants import Copy
from models.confidence.staging import Staged
from videoscan.decode.opening import open_footage
from videoscan.detect.chunks.checkpoint import Checkpoint
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LONGEST_STEP_S, TemporalWindow
from videoscan.settings import Settings
from videoscan.track.association import associate, concatenate
from videoscan.track.features import features_of

REAL = 1
NOT_REAL = 0
UNKNOWN = -1
# Only motion tells the smallest objects from noise, so one that stays put is no positive example.
_LEAST_AREA = 40 / Settings.points  # a share of the picture
_LEAST_TRAVELLING_AREA = 9 / Settings.points
_TRAVELLING = 1.5  # `spread`: in a straight line, five times its own size


@dataclass(frozen=True, eq=False)
class Examples:
    """Arrays have a row for each observation. Boxes are left, top, right and bottom, as shares."""

    clip: Clip | Staged
    names: list[str]
    features: np.ndarray
    frames: np.ndarray
    tracklets: np.ndarray
    boxes: np.ndarray
    areas: np.ndarray
    steps_s: np.ndarray
    size_wh: tuple[int, int]  # of the source

    def columns(self, names: list[str]) -> np.ndarray:
        return self.features[:, [self.names.index(name) for name in names]]

    @property
    def is_stationary(self) -> bool:
        return bool(self.features[0, self.names.index("drift")])

    @cached_property
    def least_areas(self) -> np.ndarray:
        """That each observation needs, to count as an example of something real."""
        travelled = self.tracklets[self.features[:, self.names.index("spread")] > _TRAVELLING]
        return np.where(np.isin(self.tracklets, travelled), _LEAST_TRAVELLING_AREA, _LEAST_AREA)


def examples_of(clip: Clip | Staged, window: TemporalWindow) -> list[Examples]:
    """Of moving and of stationary foreground, where there are any."""
    version = version_of(*DETECTOR, "track/association.py", "track/features.py")
    return [
        Examples(clip, *own) for own in _described(clip.path, window, stamp_of(clip.path), version)
    ]


@MEMORY.cache
def _detected(path: Path, window: TemporalWindow, stamp: tuple, version: str) -> tuple:
    """The clip's checkpoint, its size, and the size at which it was analysed."""
    footage = open_footage(path)
    detector = TiledDetector(footage.source.size_wh, footage.source.fps, Settings(), window)
    checkpoint = Checkpoint.of(detector, footage.frames(detector.size_wh, step_s=LONGEST_STEP_S))
    return checkpoint, footage.source.size_wh, detector.size_wh


@MEMORY.cache
def _described(path: Path, window: TemporalWindow, stamp: tuple, version: str) -> list[tuple]:
    """The fields of its `Examples`. `stamp` and `version` only tell the cache when to run it."""
    checkpoint, source_wh, size_wh = _detected(path, window, stamp, version_of(*DETECTOR))
    frames = (frame for frame, _ in checkpoint.replay(0, 0.0))
    observations = concatenate([frame.observations for frame in associate(frames)])
    observations = observations[np.argsort(observations["tracklet"]["number"], kind="stable")]

    def described(observations: np.ndarray) -> tuple:
        features = features_of(observations, size_wh, window.score_lag_s)
        return (
            list(features),
            np.stack(list(features.values()), axis=1, dtype=np.float32),
            checkpoint.frames[observations["row"]],
            observations["tracklet"]["number"].copy(),
            observations["tracklet"]["box"] / (size_wh * 2),
            observations["detection"]["area"] / np.prod(size_wh),
            observations["step_s"].copy(),
            source_wh,
        )

    stationary = observations["detection"]["drift"] > 0
    return [described(observations[kind]) for kind in (~stationary, stationary) if kind.any()]


def known_labels(examples: Examples) -> np.ndarray:
    """From staged and published boxes, and from quiet frames, in which nothing is real."""
    clip = examples.clip
    if isinstance(clip, Staged):
        return labels_by(clip.boxes[clip.boxes[:, 5] > 0], examples)
    labels = np.where(clip.frames_labelled("quiet", examples.frames), NOT_REAL, UNKNOWN)
    if (published := clip.boxes) is None:
        return labels
    frames, near, far = published[:, :1], published[:, 1:3], published[:, 1:3] + published[:, 3:]
    truth = np.hstack([frames, near / examples.size_wh, far / examples.size_wh])
    return np.where(examples.frames >= frames.min(), labels_by(truth, examples), labels)


def pseudo_labels(examples: Examples, scores: np.ndarray) -> np.ndarray:
    """Pseudo-labels. An event frame holds a real object: at least a first model's top score."""
    labels = known_labels(examples)
    tracklets = np.unique(examples.tracklets, return_inverse=True)[1]
    scores = (scores + (np.bincount(tracklets, scores) / np.bincount(tracklets))[tracklets]) / 2
    best = np.full(examples.frames.max() + 1, -np.inf)
    np.maximum.at(best, examples.frames, scores)
    is_best = scores == best[examples.frames]
    is_open = examples.clip.frames_labelled("event", examples.frames) & (labels == UNKNOWN)
    labels[is_open & ((scores > 1) | (is_best & (scores > -3)))] = REAL
    labels[is_open & (scores < -4.5) & ~is_best] = NOT_REAL
    return np.where((labels == REAL) & (examples.areas < 1.5 * _LEAST_AREA), UNKNOWN, labels)


def copied_labels(examples: Examples, original: Examples, labels: np.ndarray) -> np.ndarray:
    """What is real in a clip is real in a copy of it, however much harder it is to see there."""
    copy: Copy = examples.clip
    x, y, width, height = copy.place
    boxes = (original.boxes * (width, height, width, height) + (x, y, x, y)).clip(0, 1)
    truth = [np.empty((0, 5))]
    for frame, shown in enumerate(copy.shown):
        apart = np.abs(original.frames - shown)
        # Only some of the original's frames were analysed.
        there = boxes[(labels == REAL) & (apart <= min(apart.min(), 1))]
        truth.append(np.column_stack([np.full(len(there), frame), there]))
    real = labels_by(np.concatenate(truth), examples) == REAL
    real &= copy.frames_labelled("event", examples.frames)
    return np.where(real, REAL, known_labels(examples))


def labels_by(truth: np.ndarray, examples: Examples) -> np.ndarray:
    """`truth` has rows of a frame and a box. A match has an IoU of 0.2, or is a part of one."""
    labels = np.full(len(examples.frames), NOT_REAL)
    is_large = examples.areas >= examples.least_areas
    for frame in np.intersect1d(truth[:, 0], examples.frames):
        here = examples.frames == frame
        ours, theirs = examples.boxes[here, None], truth[truth[:, 0] == frame, 1:5]
        sides = np.minimum(ours[..., 2:], theirs[:, 2:]) - np.maximum(ours[..., :2], theirs[:, :2])
        shared = sides.clip(0).prod(axis=2)
        own, true = ((box[..., 2:] - box[..., :2]).prod(axis=-1) for box in (ours, theirs))
        fits = (shared > 0.2 * (own + true - shared)) | (
            (shared > 0.6 * own) & (shared > 0.03 * true)
        )
        real = fits.any(axis=1) & is_large[here]
        labels[here] = np.select([real, shared.any(axis=1)], [REAL, UNKNOWN], NOT_REAL)
    return labels
