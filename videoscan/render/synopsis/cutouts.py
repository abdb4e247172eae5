"""The first pass: mattes objects out of the footage, and spools them with their backgrounds."""

import os
import pickle
from array import array
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache
from typing import IO, Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import around, sizes_of
from videoscan.core.spans import Span, bridged
from videoscan.decode.footage import Footage
from videoscan.decode.joined import gone_from
from videoscan.render.paint import Pixels
from videoscan.render.synopsis.tubes import Strand, Tube
from videoscan.store.recordings import Recording

_MARGIN = 0.22  # of a box's size, for limbs, hair and shadow
_FAINT, _PLAIN = 10, 26  # levels apart from the scene: where a thing begins to show, and is whole
_MOST_GAIN = 2.0
_WORKING_SIDE = 96  # pixels: a mask needs no more, since it is blurred
_CLOSING_DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (9, 9))

_NEARLY_LOSSLESS = cv2.IMWRITE_JPEG_QUALITY, 96

_MOST_BACKGROUNDS, _LEAST_BACKGROUND_S, _MOST_BACKGROUND_S = 24, 10.0, 300.0
_CACHED_BACKGROUNDS = 12
_WORTH_A_SEEK_S = 2.0

_CANDIDATES, _CALM_SAMPLES, _BUSY_SAMPLES = 120, 3, 13
_REACH_S = 120.0
_LEAST_CONFIDENCE = 0.3  # of what is kept out of the scene
_SHADOW_MARGIN = 0.25  # of a box's size
_SAME_SCENE = 0.5
_LIGHT_GRID_WH = (64, 48)
_LIGHT_SIGMAS = (1.0, 6.0)  # in cells of that grid
_FAR_WEIGHT = 0.01
_MOST_COMPENSATION = 4.0


class Cutout(NamedTuple):
    rgba: Pixels
    left: int
    top: int
    box: tuple[int, ...]  # left, top, right and bottom of the thing itself
    tone: NDArray[np.float32]  # the mean colour of the scene there, when it was cut


def cut_out(frame: Pixels, background: Pixels, corners: NDArray[np.float64]) -> Cutout:
    """`corners` are fractions of the picture."""
    width, height = size_wh = np.array(frame.shape[1::-1])
    box = corners * np.tile(size_wh, 2)
    margin = _MARGIN * np.sqrt((box[2:] - box[:2]).prod()) + 5
    left, top = np.clip(box[:2] - margin, 0, size_wh - 2).astype(int)
    right, bottom = np.clip(box[2:] + margin, (left + 2, top + 2), size_wh).astype(int)
    own, behind = frame[top:bottom, left:right], background[top:bottom, left:right]
    zoom = min(1, _WORKING_SIDE / np.sqrt(own[..., 0].size))
    small_wh = max(2, round(own.shape[1] * zoom)), max(2, round(own.shape[0] * zoom))
    small, empty = (
        cv2.resize(p, small_wh, interpolation=cv2.INTER_AREA).astype(np.float32)
        for p in (own, behind)
    )
    # Compensate for illumination since the background was made, by the gain along the rim.
    gain = np.median((_rim(small) + 4) / (_rim(empty) + 4), axis=0)
    empty *= gain.clip(1 / _MOST_GAIN, _MOST_GAIN)
    shows = cv2.GaussianBlur(abs(small - empty).max(axis=2), (0, 0), 0.8)
    alpha: NDArray[Any] = ((shows - _FAINT) / (_PLAIN - _FAINT)).clip(0, 1)
    if alpha.mean() < 0.03:  # stationary for so long that it is background, or very faint
        alpha[:] = 1
    alpha = cv2.morphologyEx(alpha, cv2.MORPH_CLOSE, _CLOSING_DISC)
    alpha = cv2.GaussianBlur(cv2.dilate(alpha, np.ones((3, 3), np.uint8)), (0, 0), 0.9)
    alpha = cv2.resize(alpha, own.shape[1::-1]).astype(np.float32)
    alpha *= np.outer(_fade(top, bottom, height, margin), _fade(left, right, width, margin))
    rgba = np.dstack([own, (255 * alpha).astype(np.uint8)])
    tone = empty.mean(axis=(0, 1))
    return Cutout(rgba, int(left), int(top), tuple(box.astype(int).tolist()), tone)


def lay_in(picture: Pixels, background: Pixels, cutout: Cutout) -> None:
    """It is lit as the background is, so that one from a brighter hour has no halo."""
    height, width = cutout.rgba.shape[:2]
    place = np.s_[cutout.top : cutout.top + height, cutout.left : cutout.left + width]
    gain = np.add(cv2.mean(background[place])[:3], 4) / (cutout.tone + 4)
    gains = np.diag(gain.clip(1 / _MOST_GAIN, _MOST_GAIN))
    lit = cv2.transform(np.ascontiguousarray(cutout.rgba[..., :3]), gains)
    alpha = cutout.rgba[..., 3] / np.float32(255)
    picture[place] = cv2.blendLinear(lit, np.ascontiguousarray(picture[place]), alpha, 1 - alpha)


def _rim(picture: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])


def _fade(start: int, stop: int, side: int, margin: float) -> NDArray[np.float32]:
    """To nothing at the cut, unless that is the edge of the picture."""
    places = np.arange(start, stop, dtype=np.float32)
    from_start = places - start if start else np.inf
    from_stop = stop - 1 - places if stop < side else np.inf
    ramp = np.minimum(from_start, from_stop) / (margin / 2)
    return np.minimum(ramp, np.ones_like(places), dtype=np.float32)


class Spool:
    """Pictures that wait on disk between the two passes, so that memory stays flat.

    `file` is temporary and this process's own. Each `put` returns a key.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def put_picture(self, picture: Pixels) -> int:
        return self._put(_packed(picture))

    def picture(self, key: int) -> Pixels:
        return _unpacked(self._take(key))

    def put_cutout(self, cutout: Cutout) -> int:
        return self._put((_packed(cutout.rgba[..., :3]), _packed(cutout.rgba[..., 3]), *cutout[1:]))

    def cutout(self, key: int) -> Cutout:
        rgb, alpha, *rest = self._take(key)
        return Cutout(np.dstack([_unpacked(rgb), _unpacked(alpha)]), *rest)

    def _put(self, value: object) -> int:
        key = self._file.seek(0, os.SEEK_END)
        pickle.dump(value, self._file)
        return key

    def _take(self, key: int) -> Any:
        self._file.seek(key)
        return pickle.load(self._file)


def _packed(picture: Pixels) -> bytes:
    return cv2.imencode(".jpg", picture, _NEARLY_LOSSLESS)[1].tobytes()


def _unpacked(jpeg: bytes) -> Pixels:
    return np.asarray(cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_UNCHANGED), np.uint8)


@dataclass(eq=False)
class Replay:
    """A tube, ready to be played. Its pictures are known by their keys in a `Spool`."""

    tube: Tube
    background: int
    # For each track: the times of its cut-outs, and their keys.
    cutouts: dict[Strand, tuple["array[float]", "array[int]"]] = field(default_factory=dict)
    start_s: float = 0.0  # in its scene of the synopsis, once it is scheduled

    @property
    def end_s(self) -> float:
        return self.start_s + self.tube.duration_s


def replays_of(
    recording: Recording,
    footage: Footage,
    tubes: Sequence[Tube],
    size_wh: tuple[int, int],
    spool: Spool,
    on_frame: Callable[[float], None],
) -> list[Replay]:
    """`on_frame` is told how many seconds of tracks each frame held."""
    spread_s = (tubes[-1].start_s - tubes[0].start_s) / _MOST_BACKGROUNDS
    replays, key, until_s = [], 0, -np.inf
    for tube in tubes:  # those that are close in time share a background
        if tube.start_s > until_s:
            key = spool.put_picture(_background_at(recording, footage, size_wh, tube.start_s))
            until_s = tube.start_s + np.clip(spread_s, _LEAST_BACKGROUND_S, _MOST_BACKGROUND_S)
        replays.append(Replay(tube, key))

    strands = [(strand, replay) for replay in replays for strand in replay.tube.strands]
    waiting = deque(sorted(strands, key=lambda pair: pair[0].start_s))
    background = lru_cache(maxsize=_CACHED_BACKGROUNDS)(spool.picture)
    for busy in bridged((Span(s.start_s, s.end_s) for s, _ in waiting), _WORTH_A_SEEK_S):
        present: list[tuple[Strand, Replay]] = []
        with closing(footage.frames(size_wh, busy.start_s, busy.end_s)) as frames:
            for frame in frames:
                while waiting and waiting[0][0].start_s <= frame.time_s + 1e-6:
                    present.append(waiting.popleft())
                present = [pair for pair in present if frame.time_s < pair[0].end_s - 1e-6]
                for strand, replay in present:
                    (box,) = strand.boxes_at(np.array([frame.time_s]))
                    cutout = cut_out(frame.rgb, background(replay.background), box)
                    times_s, keys = replay.cutouts.setdefault(strand, (array("d"), array("q")))
                    times_s.append(frame.time_s)
                    keys.append(spool.put_cutout(cutout))
                on_frame(len(present) / footage.source.fps)
    return replays


def _background_at(
    recording: Recording, footage: Footage, size_wh: tuple[int, int], time_s: float
) -> Pixels:
    """The median of frames near this time, leaving out whatever lies in a track's box."""
    first_s = max(recording.coverage.start_s, time_s - _REACH_S)
    last_s = min(recording.coverage.end_s, time_s + _REACH_S)
    for gone in gone_from(footage):
        if gone.start_s < time_s:
            first_s = max(first_s, gone.end_s)
        else:
            last_s = min(last_s, gone.start_s - 1 / footage.source.fps)
    times_s = np.linspace(first_s, last_s, _CANDIDATES, endpoint=False)
    calm_s = np.array([t for t in times_s if not len(_boxes_near(recording, t))])
    if len(calm_s) >= _CALM_SAMPLES:
        times_s = np.sort(calm_s[abs(calm_s - time_s).argsort()[:_CALM_SAMPLES]])
    else:
        times_s = times_s[:: _CANDIDATES // _BUSY_SAMPLES]
    with closing(footage.frames_at(size_wh, times_s.tolist())) as frames:
        samples = sorted(frames, key=lambda frame: abs(frame.time_s - time_s))
    pictures = [frame.rgb for frame in samples]
    covered = np.zeros((len(samples), *size_wh[::-1]), bool)
    for mask, frame in zip(covered, samples, strict=True):
        boxes = _boxes_near(recording, frame.time_s) * np.tile(size_wh, 2)
        for left, top, right, bottom in boxes.clip(0).astype(int):
            mask[top:bottom, left:right] = True
    return median_background(pictures, covered)


def median_background(pictures: Sequence[Pixels], covered: NDArray[np.bool_]) -> Pixels:
    """Of the pixels that are not covered, in the light of the first picture.

    Each is relit first. Otherwise a box left out of a sunny frame would show as a dark one.
    """
    pairs = zip(pictures, covered, strict=True)
    compensated = [
        _compensated(picture, pictures[0], ~(mask | covered[0])) for picture, mask in pairs
    ]
    # Covered pixels sort last, so the median of the rest lies halfway through what comes first.
    stack = np.array(compensated, np.uint16)
    stack[covered] += 256
    stack.sort(axis=0)
    clear = (stack < 256).sum(axis=0)
    middle = (np.where(clear, clear, len(stack)) - 1) // 2
    return np.take_along_axis(stack, middle[None], axis=0)[0].astype(np.uint8)


def _compensated(picture: Pixels, like: Pixels, clear: NDArray[np.bool_]) -> Pixels:
    """By a smooth gain, found by normalised convolution over the clear pixels."""

    def local(values: Pixels) -> NDArray[Any]:
        weighted = (values + np.float32(4)) * clear[..., None]
        small = cv2.resize(weighted, _LIGHT_GRID_WH, interpolation=cv2.INTER_AREA)
        # Where nothing near is clear, the wider blur stands in.
        near, far = (cv2.GaussianBlur(small, (0, 0), sigma) for sigma in _LIGHT_SIGMAS)
        return near + _FAR_WEIGHT * far + 1e-9

    gain = (local(like) / local(picture)).clip(1 / _MOST_COMPENSATION, _MOST_COMPENSATION)
    return (picture * cv2.resize(gain, picture.shape[1::-1]) + 0.5).clip(0, 255).astype(np.uint8)


def is_same_scene(one: Pixels, other: Pixels) -> bool:
    """By the correlation of their gradients, which illumination hardly changes."""
    if one.shape != other.shape:
        return False
    small = (cv2.resize(each, (64, 48), interpolation=cv2.INTER_AREA) for each in (one, other))
    greys = (picture.mean(axis=2) for picture in small)
    a, b = (np.r_[np.diff(grey, axis=0).ravel(), np.diff(grey, axis=1).ravel()] for grey in greys)
    return bool(a @ b + len(a) >= _SAME_SCENE * np.sqrt((a @ a + len(a)) * (b @ b + len(b))))


def _boxes_near(recording: Recording, time_s: float) -> NDArray[np.float64]:
    """Corners, as fractions of the picture."""
    tracks, boxes = recording.all_tracks, []
    assert tracks
    reach_s = max(0.3, 1 / tracks.fps)
    for track in tracks.between(time_s - reach_s, time_s + reach_s):
        if tracks["confidence"][track] >= _LEAST_CONFIDENCE:
            points = tracks.points_of(track)
            begin, end = points.times_s.searchsorted((time_s - reach_s, time_s + reach_s))
            near = points.boxes[max(begin - 1, 0) : end + 1]
            margin = _SHADOW_MARGIN * sizes_of(near).max()
            boxes.append(around(near) + margin * np.array([-1, -1, 1, 1]))
    return np.reshape(boxes, (-1, 4)) / np.tile(tracks.size_wh, 2)
