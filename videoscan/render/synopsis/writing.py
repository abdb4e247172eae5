"""synopsis.mp4. After the first pass, each of its frames is composed from the spool."""

import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from videoscan.decode.footage import Footage
from videoscan.export.encoder import H264Writer
from videoscan.progress import SILENT, Listener
from videoscan.render.paint import RIGHT, Canvas, Ink, Pixels, blank, even, fit_into
from videoscan.render.synopsis.cutouts import (
    Cutout,
    Replay,
    Spool,
    is_same_scene,
    lay_in,
    replays_of,
)
from videoscan.render.synopsis.tubes import schedule, tubes_of
from videoscan.render.theme import DARK, TYPE_COLOURS
from videoscan.search.matches import Match
from videoscan.store.recordings import Recording
from videoscan.text.words import counted, legible, timecode

DEFAULT_DENSITY = 5.0
_LEAST_HEIGHT, _MOST_HEIGHT, _MOST_WIDTH = 480, 720, 1920
_LEAST_FPS, _MOST_FPS = 10, 30
_CRF = 20

_BANNER_HEIGHT, _DESIGN_WIDTH = 26, 640
_LIGHT_FOLLOWS_IN_S = 1.5
_WARNING = TYPE_COLOURS["amplitude"]


class Appearance(NamedTuple):
    match: Match
    shift_s: float  # add it to a time in the footage to get that in the synopsis
    frame: tuple[float, float, float, float]  # its picture's x, y, width and height, as fractions


def write_synopsis(
    matches: Sequence[Match],
    footage_of: Callable[[Recording], Footage],
    path: Path,
    *,
    density: float = DEFAULT_DENSITY,
    height: int | None = None,
    listener: Listener = SILENT,
) -> list[Appearance]:
    """Each scene is played in turn. A camera that was moved has a new one."""
    by_recording: dict[Recording, list[Match]] = {}
    for match in sorted(matches, key=lambda match: match.recording.camera):
        by_recording.setdefault(match.recording, []).append(match)
    fps = min(max(max(match.source.fps for match in matches), _LEAST_FPS), _MOST_FPS)
    total_s = sum(match.subject.span.duration_s for match in matches)
    done_s = 0.0

    def count(seconds: float) -> None:
        nonlocal done_s
        listener.progress("Cutting out tracks", done_s := done_s + seconds, total_s)

    with tempfile.TemporaryFile() as file:
        spool, replays = Spool(file), list[Replay]()
        for recording, own in by_recording.items():
            tubes, size_wh = list(tubes_of(own)), _picture_size(own[0], height)
            replays += replays_of(recording, footage_of(recording), tubes, size_wh, spool, count)
        scenes = _scenes(replays, spool)
        for scene in scenes:
            starts_s = schedule([replay.tube for replay in scene], density)
            for replay, start_s in zip(scene, starts_s, strict=True):
                replay.start_s = start_s
        days = {moment.date() for match in matches if (moment := match.start_time)}
        first_wh = _picture_size(replays[0].tube.strands[0].match, height)
        composer = Composer(first_wh, spool, len(days) > 1)
        total_s = sum(max(replay.end_s for replay in scene) for scene in scenes)
        appearances, frames = [], 0
        with H264Writer(path, composer.size_wh, fps, _CRF) as writer:
            for scene in scenes:
                for replay in scene:
                    shift_s = frames / fps + replay.start_s - replay.tube.start_s
                    for strand in replay.tube.strands:
                        place = composer.place_of(_picture_size(strand.match, height))
                        appearances.append(Appearance(strand.match, shift_s, place))
                for picture in composer.frames(scene, fps):
                    writer.write(picture, frames / fps)
                    listener.progress("Composing", (frames := frames + 1) / fps, total_s)
    return appearances


def _picture_size(match: Match, height: int | None) -> tuple[int, int]:
    source_wh = match.source.size_wh
    height = height or min(max(source_wh[1], _LEAST_HEIGHT), _MOST_HEIGHT)
    zoom = min(height / source_wh[1], max(_MOST_WIDTH, 2 * height) / source_wh[0])
    return even(source_wh[0] * zoom), even(source_wh[1] * zoom)


def _scenes(replays: Sequence[Replay], spool: Spool) -> list[list[Replay]]:
    scenes = [[replays[0]]]
    for earlier, replay in pairwise(replays):
        keys = earlier.background, replay.background
        if keys[0] != keys[1] and not is_same_scene(*map(spool.picture, keys)):
            scenes.append([])
        scenes[-1].append(replay)
    return scenes


class Composer:
    def __init__(self, picture_wh: tuple[int, int], spool: Spool, shows_days: bool) -> None:
        scale = max(picture_wh[0] / _DESIGN_WIDTH, 0.8)
        banner_px = 2 * round(_BANNER_HEIGHT * scale / 2)
        least_width = round(_DESIGN_WIDTH * scale / 2) * 2
        self.size_wh = max(picture_wh[0], least_width), picture_wh[1] + banner_px
        self._whole = blank(self.size_wh, scale, DARK.page)
        self._banner = Canvas(self._whole.pixels[:banner_px], scale)
        self._stage = self._whole.pixels[banner_px:]
        self._spool, self._shows_days = spool, shows_days
        self._background = lru_cache(maxsize=8)(spool.picture)

    def place_of(self, picture_wh: tuple[int, int]) -> tuple[float, float, float, float]:
        """Where a picture of this size is shown: x, y, width and height, as fractions."""
        (width, height), room = self.size_wh, len(self._stage)
        zoom = min(width / picture_wh[0], room / picture_wh[1])
        across, down = zoom * picture_wh[0] / width, zoom * picture_wh[1] / height
        return (1 - across) / 2, 1 - (room / height + down) / 2, across, down

    def frames(self, scene: Sequence[Replay], fps: float) -> Iterator[Pixels]:
        """One scene's, each in the same array."""
        self._draw_banner([s.match for replay in scene for s in replay.tube.strands])
        waiting = sorted(scene, key=lambda replay: -replay.start_s)
        light = self._background(waiting[-1].background).astype(np.float32)
        playing: list[Replay] = []
        for now_s in np.arange(0, max(replay.end_s for replay in scene), 1 / fps).tolist():
            while waiting and waiting[-1].start_s <= now_s + 1e-6:
                playing.append(waiting.pop())
            playing = [replay for replay in playing if now_s < replay.end_s]
            if playing:  # the illumination drifts towards that of the median background, by time
                keys = sorted(replay.background for replay in playing)
                rate = min(1, 1 / (_LIGHT_FOLLOWS_IN_S * fps))
                cv2.accumulateWeighted(self._background(keys[len(keys) // 2]), light, rate)
            self._draw_stage(light.astype(np.uint8), playing, now_s)
            yield self._whole.pixels

    def _draw_stage(self, background: Pixels, playing: Sequence[Replay], now_s: float) -> None:
        shown = [each for replay in playing for each in self._cutouts(replay, now_s)]
        shown.sort(key=lambda each: each[0].box[3])  # whoever stands lower is nearer
        picture = background.copy()
        for cutout, _ in shown:
            lay_in(picture, background, cutout)
        fit_into(self._stage, picture)
        # Labels come after the fitting, so that every camera's are of one size.
        room_wh, picture_wh = np.array(self._stage.shape[1::-1]), np.array(picture.shape[1::-1])
        zoom = (room_wh / picture_wh).min()
        corner = np.tile((room_wh - zoom * picture_wh) / 2, 2)
        canvas, taken = Canvas(self._stage, self._whole.scale), list[tuple[float, float, float]]()
        for cutout, label in shown:
            _label(canvas, (corner + zoom * np.array(cutout.box)).tolist(), label, taken)

    def _cutouts(self, replay: Replay, now_s: float) -> Iterator[tuple[Cutout, str]]:
        then_s = replay.tube.start_s + now_s - replay.start_s
        for strand, (times_s, keys) in replay.cutouts.items():
            if strand.start_s - 1e-6 <= then_s < strand.end_s:
                key = keys[max(0, bisect_right(times_s, then_s + 1e-4) - 1)]
                yield self._spool.cutout(key), self._time_of(strand.match)

    def _time_of(self, match: Match) -> str:
        if moment := match.start_time:
            return moment.strftime("%d %b %H:%M:%S" if self._shows_days else "%H:%M:%S")
        return timecode(match.start_s // 1, 0)

    def _draw_banner(self, matches: Sequence[Match]) -> None:
        banner, y = self._banner, self._banner.height / 2
        banner.fill(DARK.page)
        x = banner.text("COMPOSITE", 8, y, Ink(12, _WARNING, DARK.page, bold=True))
        plain, muted = Ink(12, DARK.ink, DARK.page), Ink(12, DARK.muted, DARK.page)
        x = banner.text("These did not happen at the same time.", x + 8, y, plain)
        cameras = list(dict.fromkeys(match.recording.camera for match in matches))
        about = " · ".join([*map(legible, cameras[:3]), counted(len(matches), "track")])
        about = banner.shortened(about, muted, banner.width - x - 24)
        banner.text(about, banner.width - 8, y, muted, RIGHT)


def _label(
    canvas: Canvas, box: Sequence[float], text: str, taken: list[tuple[float, float, float]]
) -> None:
    """Above the thing, or as near to that as the labels already there allow."""
    left, top, right, _ = (side / canvas.scale for side in box)
    width, line = 6.6 * len(text) + 6, 14
    x = min(max((left + right - width) / 2, 0), canvas.width - width)
    ideal = max(top - line * 0.8, line / 2)
    in_the_way = [at for start, end, at in taken if x < end and start < x + width]
    places = (ideal + n * line for n in (0, -1, 1, -2, 2, 3))
    inside = (y for y in places if line / 2 <= y <= canvas.height - line / 2)
    y = next((y for y in inside if all(abs(y - at) >= line for at in in_the_way)), ideal)
    taken.append((x, x + width, y))
    canvas.text(f" {text} ", x, y, Ink(11, DARK.ink, DARK.page))
