"""The second pass: each frame of the synopsis, from the shelf."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from videoscan.render.paint import RIGHT, Canvas, Ink, Pixels, blank, fit_into
from videoscan.render.synopsis.cutouts import Cutout, lay_in
from videoscan.render.synopsis.cutting import CutTube
from videoscan.render.synopsis.shelf import Shelf
from videoscan.render.theme import DARK, TYPE_COLOURS
from videoscan.search.answer import Match
from videoscan.text.timecode import timecode
from videoscan.text.words import counted, legible

_BANNER_HEIGHT, _DESIGN_WIDTH = 26, 640
_LIGHT_FOLLOWS_IN_S = 1.5
_WARNING = TYPE_COLOURS["amplitude"]


class Placed(NamedTuple):
    cut: CutTube
    start_s: float  # in the synopsis

    @property
    def end_s(self) -> float:
        return self.start_s + self.cut.tube.duration_s


class Composer:
    def __init__(self, picture_wh: tuple[int, int], shelf: Shelf, shows_days: bool) -> None:
        scale = max(picture_wh[0] / _DESIGN_WIDTH, 0.8)
        banner_px = 2 * round(_BANNER_HEIGHT * scale / 2)
        self.size_wh = (
            max(picture_wh[0], round(_DESIGN_WIDTH * scale / 2) * 2),
            picture_wh[1] + banner_px,
        )
        self._whole = blank(self.size_wh, scale, DARK.page)
        self._banner = Canvas(self._whole.pixels[:banner_px], scale)
        self._stage = self._whole.pixels[banner_px:]
        self._shelf, self._shows_days = shelf, shows_days
        self._plate = lru_cache(maxsize=8)(shelf.picture)

    def place_of(self, picture_wh: tuple[int, int]) -> tuple[float, float, float, float]:
        """Where a picture of this size is shown: x, y, width and height, as fractions."""
        (width, height), room = self.size_wh, len(self._stage)
        zoom = min(width / picture_wh[0], room / picture_wh[1])
        across, down = zoom * picture_wh[0] / width, zoom * picture_wh[1] / height
        return (1 - across) / 2, 1 - (room / height + down) / 2, across, down

    def frames(self, scene: Sequence[Placed], fps: float) -> Iterator[Pixels]:
        """One scene's, each in the same array."""
        self._draw_banner([strand.match for placed in scene for strand in placed.cut.tube.strands])
        waiting = sorted(scene, key=lambda placed: -placed.start_s)
        light = self._plate(waiting[-1].cut.plate).astype(np.float32)
        playing: list[Placed] = []
        for now_s in np.arange(0, max(placed.end_s for placed in scene), 1 / fps).tolist():
            while waiting and waiting[-1].start_s <= now_s + 1e-6:
                playing.append(waiting.pop())
            playing = [placed for placed in playing if now_s < placed.end_s]
            if playing:  # the light drifts towards that of the middle one, by the clock
                plates = sorted(placed.cut.plate for placed in playing)
                cv2.accumulateWeighted(
                    self._plate(plates[len(plates) // 2]),
                    light,
                    min(1, 1 / (_LIGHT_FOLLOWS_IN_S * fps)),
                )
            fit_into(self._stage, self._picture(light.astype(np.uint8), playing, now_s))
            yield self._whole.pixels

    def _picture(self, scene: Pixels, playing: Sequence[Placed], now_s: float) -> Pixels:
        shown = [each for placed in playing for each in self._cutouts(placed, now_s)]
        shown.sort(key=lambda each: each[0].box[3])  # whoever stands lower is nearer
        picture = scene.copy()
        for cutout, _ in shown:
            lay_in(picture, scene, cutout)
        canvas, taken = Canvas(picture, self._whole.scale), list[tuple[float, float, float]]()
        for cutout, label in shown:
            _label(canvas, cutout, label, taken)
        return picture

    def _cutouts(self, placed: Placed, now_s: float) -> Iterator[tuple[Cutout, str]]:
        then_s = placed.cut.tube.start_s + now_s - placed.start_s
        for strand, (times_s, tickets) in placed.cut.cutouts.items():
            if strand.start_s - 1e-6 <= then_s < strand.end_s:
                ticket = tickets[max(0, bisect_right(times_s, then_s + 1e-4) - 1)]
                yield self._shelf.cutout(ticket), self._time_of(strand.match)

    def _time_of(self, match: Match) -> str:
        if moment := match.start_time:
            return moment.strftime("%d %b %H:%M:%S" if self._shows_days else "%H:%M:%S")
        return timecode(match.start_s // 1, 0)

    def _draw_banner(self, matches: Sequence[Match]) -> None:
        banner, y = self._banner, self._banner.height / 2
        banner.fill(DARK.page)
        x = banner.text("COMPOSITE", 8, y, Ink(12, _WARNING, DARK.page, bold=True))
        x = banner.text(
            "These did not happen at the same time.", x + 8, y, Ink(12, DARK.ink, DARK.page)
        )
        cameras, plain = (
            list(dict.fromkeys(m.recording.camera for m in matches)),
            Ink(12, DARK.muted, DARK.page),
        )
        about = " · ".join([*map(legible, cameras[:3]), counted(len(matches), "track")])
        banner.text(
            banner.shortened(about, plain, banner.width - x - 24), banner.width - 8, y, plain, RIGHT
        )


def _label(
    canvas: Canvas, cutout: Cutout, text: str, taken: list[tuple[float, float, float]]
) -> None:
    """Above the thing, or as near to that as the labels already there allow."""
    left, top, right, _ = (side / canvas.scale for side in cutout.box)
    width, line = 6.6 * len(text) + 6, 14
    x = min(max((left + right - width) / 2, 0), canvas.width - width)
    ideal = max(top - line * 0.8, line / 2)
    places = (
        y
        for n in (0, -1, 1, -2, 2, 3)
        if line / 2 <= (y := ideal + n * line) <= canvas.height - line / 2
    )
    free = (
        y
        for y in places
        if not any(abs(y - at) < line and x < end and start < x + width for start, end, at in taken)
    )
    taken.append((x, x + width, y := next(free, ideal)))
    canvas.text(f" {text} ", x, y, Ink(11, DARK.ink, DARK.page))
