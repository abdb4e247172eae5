"""One frame of the annotated video: the picture, with a panel beside it and a strip below."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from videoscan.core.motion import FENCE, REASONS
from videoscan.core.scan import KINDS, Scan
from videoscan.core.timeline import TYPES
from videoscan.decode.footage import Frame
from videoscan.render.drawing import Drawing, steady_boxes
from videoscan.render.paint import CENTRE, RIGHT, Canvas, Ink, Pixels, blank, even, mix, rgb
from videoscan.render.theme import (
    DARK,
    KIND_COLOURS,
    LIGHT,
    TYPE_COLOURS,
    UNSEEN_COLOUR,
    UNUSUAL_COLOUR,
    Palette,
)
from videoscan.render.trace import Trace, time_ticks
from videoscan.settings import Settings
from videoscan.text.words import VOTERS, clock, legible, timecode

_CHANGE_DETAILS = {
    "lighting": "the light changed abruptly",
    "camera": "covered, moved or no picture",
}

_AXIS_WIDTH = 24
_ABOVE, _BELOW = 22, 20  # room for each bar's value, and for its name
_BAR_INSET = 0.18  # of a bar's slot, on each side

_BAND, _LANE, _GAP, _LABELS = 5, 14, 2, 17
STRIP_HEIGHT = _BAND + len(TYPES) * (_GAP + _LANE) + _LABELS
_TICK_ROOM = 90

# In design units, which are pixels beside a picture 288 high.
_BODY_HEIGHT, _PANEL_WIDTH, _LEAST_WIDTH = 288, 256, 640
_MARGIN, _BANNER_HEIGHT, _CAPTION_HEIGHT = 12, 50, 32
_FOOTER_HEIGHT = _CAPTION_HEIGHT + STRIP_HEIGHT + 6
_LARGEST_WH = (1920, 1080)  # with the panels, about the most that phones decode
_WIDEST_PX = 4096
_WIDESCREEN_UNITS = 540  # high


@dataclass(frozen=True)
class Status:
    """What the annotated video says about a frame."""

    title: str
    detail: str
    colour: str | None = None  # None when there is nothing to point out
    alarm: bool = False  # fills the banner with the colour, instead of only its edge
    votes: tuple[float, ...] | None = None
    segment: int | None = None
    is_of_path: bool = False  # whether the votes are on a tile's path, and not on its pixels


UNREADABLE = Status("Unreadable", "this footage is damaged", UNSEEN_COLOUR, alarm=True)
GONE = Status("Gone", "this footage is no longer there", UNSEEN_COLOUR, alarm=True)
UNRECORDED = Status("Not recorded", "there is no footage here", UNSEEN_COLOUR, alarm=True)


class Statuses:
    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._starts = np.array([segment.start_frame for segment in scan.segments])
        self._ends = np.array([segment.end_frame for segment in scan.segments])

    def at(self, frame: int) -> Status:
        scan = self._scan
        row = scan.timeline.row_of(frame)
        if row is None:
            why = "skipped by --fast" if scan.settings.fast else "the scan did not see this frame"
            return Status("Not analysed", why, UNSEEN_COLOUR)
        within = np.flatnonzero((self._starts <= frame) & (frame <= self._ends))
        numbers = {scan.segments[i].kind: scan.segments[i].number for i in within}
        kinds = [kind for kind in KINDS if kind in numbers]
        votes = tuple((scan.activity.counts[row] / len(scan.directions)).tolist())
        types = " + ".join(compress(TYPES, scan.flags[row]))
        if len(paths := scan.unusual_paths(scan.times_s[row])):
            path, number = paths[0], numbers.get("activity")
            votes, reason = tuple((path["votes"] / 100).tolist()), REASONS[path["reason"]]
            return Status("Unusual", reason, UNUSUAL_COLOUR, True, votes, number, is_of_path=True)
        if not kinds and types:
            return Status("Flagged briefly", types, KIND_COLOURS["activity"], True, votes)
        if not kinds:
            return Status("Quiet", "no vote reaches its threshold", votes=votes)
        kind = kinds[0]
        title = " + ".join(kinds[:2]).capitalize()
        if kind == "activity":
            detail, alarm = types or "a pause between flagged frames", bool(types)
        else:
            detail, alarm = _CHANGE_DETAILS[kind], True
        return Status(title, detail, KIND_COLOURS[kind], alarm, votes, numbers[kind])


def draw_bars(
    canvas: Canvas, votes: Sequence[float] | None, thresholds: Sequence[float], palette: Palette
) -> None:
    """A bar is pale until it reaches its dotted threshold. Without `votes`, none is drawn."""
    canvas.fill(palette.page)
    quiet = Ink(11, palette.muted, palette.page)
    floor = canvas.height - _BELOW
    slot = (canvas.width - _AXIS_WIDTH) / len(TYPES)

    def level(vote: float) -> float:
        return floor - vote * (floor - _ABOVE)

    for mark in (0, 0.5, 1):
        canvas.text(f"{mark:g}", _AXIS_WIDTH - 4, level(mark), quiet._replace(size=10), RIGHT)
    for index, (name, threshold) in enumerate(zip(TYPES, thresholds, strict=True)):
        middle = _AXIS_WIDTH + (index + 0.5) * slot
        left, right = middle - slot * (0.5 - _BAR_INSET), middle + slot * (0.5 - _BAR_INSET)
        vote = votes[index] if votes else 0
        reached = vote >= threshold
        colour = TYPE_COLOURS[name]
        canvas.part(left, _ABOVE, right, floor).fill(palette.surface)
        bar = canvas.part(left, level(vote), right, floor)
        bar.fill(colour if reached else mix(palette.surface, colour, 0.55))
        canvas.part(left, floor, right, floor + 2).fill(colour)
        canvas.rule(left - 6, right + 6, level(threshold), palette.ink, weight=2)
        ink = quiet._replace(colour=palette.ink) if reached else quiet
        value = f"{vote:.2f}" if votes else "\N{EN DASH}"
        canvas.text(value, middle, _ABOVE / 2, ink._replace(size=13, bold=reached), CENTRE)
        canvas.text(name, middle, floor + 12, ink, CENTRE)


class Strip:
    """The whole scan in a thin strip, with a cursor."""

    def __init__(self, scan: Scan, canvas: Canvas) -> None:
        self._coverage = scan.coverage
        self._chart = canvas.part(0, 0, canvas.width, canvas.height - _LABELS)
        self._cursor_px = max(2, round(1.5 * canvas.scale))
        self._under_cursor = slice(0)
        _draw_chart(self._chart, scan)
        self._bare = self._chart.pixels.copy()
        coverage, ink = scan.coverage, Ink(10, DARK.muted, DARK.page)
        ticks = time_ticks(coverage.start_s, coverage.end_s, int(canvas.width / _TICK_ROOM))
        for time_s, label in ticks.items():
            x, y = self._along(time_s) * canvas.width, canvas.height - _LABELS
            canvas.text(label, x, y + 10, ink, CENTRE)
            canvas.part(max(x - 1, 0), y, max(x, 1), y + 3).fill(DARK.muted)

    def point_at(self, time_s: float) -> None:
        pixels = self._chart.pixels
        pixels[:, self._under_cursor] = self._bare[:, self._under_cursor]
        left = round(self._along(time_s) * (pixels.shape[1] - self._cursor_px))
        self._under_cursor = slice(left, left + self._cursor_px)
        pixels[:, self._under_cursor] = rgb(DARK.ink)

    def _along(self, time_s: float) -> float:
        return min(max((time_s - self._coverage.start_s) / self._coverage.duration_s, 0), 1)


def _draw_chart(chart: Canvas, scan: Scan) -> None:
    # Columns two pixels wide keep their colour through the encoder's half-size chroma.
    width = chart.pixels.shape[1]
    trace = Trace.of(scan, width // 2)
    column = np.arange(width) * (width // 2) // width
    band = chart.part(0, 0, chart.width, _BAND)
    band.fill(DARK.surface)
    for kind, covered in trace.segments.items():
        band.pixels[:, covered[column]] = rgb(KIND_COLOURS[kind])
    band.pixels[:, trace.unusual[column] > FENCE] = rgb(UNUSUAL_COLOUR)
    for index, name in enumerate(TYPES):
        top = _BAND + _GAP + index * (_GAP + _LANE)
        lane = chart.part(0, top, chart.width, top + _LANE)
        lane.fill(DARK.surface)
        skimmed = trace.unseen["skimmed"][column]
        lane.pixels[:, skimmed] = rgb(mix(DARK.surface, UNSEEN_COLOUR, 0.25))
        height = len(lane.pixels)
        under_vote = np.arange(height)[::-1, None] + 0.5 < trace.votes[column, index] * height
        lane.pixels[under_vote] = rgb(TYPE_COLOURS[name])
        threshold = scan.settings.thresholds[index]
        lane.rule(0, lane.width, (1 - threshold) * lane.height, DARK.muted, weight=0.7)
    y, x = np.indices(chart.pixels.shape[:2])
    hatch = (x + y) // max(2, round(2 * chart.scale)) % 3 == 0
    for name, share in (("unrecorded", 0.0), ("unreadable", 0.5)):
        lost = trace.unseen[name][column]
        chart.pixels[:, lost] = rgb(mix(DARK.page, UNSEEN_COLOUR, share))
        chart.pixels[hatch & lost] = rgb(mix(DARK.page, UNSEEN_COLOUR, share + 0.4))


class Look(NamedTuple):
    heat: bool = False
    height: int | None = None  # of the picture; or of the whole, if that is to be 16:9
    tallest: int | None = None  # for when no height is given
    widescreen: bool = False


def picture_size(source_wh: tuple[int, int], height: int | None = None) -> tuple[int, int]:
    """The source's own size, raised to suit the panel or lowered to 1080p; or `height` high.

    >>> [picture_size(wh) for wh in ((160, 120), (384, 288), (3840, 2160), (1080, 1920))]
    [(384, 288), (384, 288), (1920, 1080), (1080, 1920)]
    """
    if height is None:
        most = min(_LARGEST_WH[0] / max(source_wh), _LARGEST_WH[1] / min(source_wh))
        zoom = min(max(1, _BODY_HEIGHT / source_wh[1]), most)
    else:
        zoom = min(height / source_wh[1], _WIDEST_PX / source_wh[0])
    return even(source_wh[0] * zoom), even(source_wh[1] * zoom)


class Overlay:
    """Every call returns the same array, repainted only where it changed."""

    def __init__(self, scan: Scan, look: Look) -> None:
        layout = _widescreen_layout if look.widescreen else _layout
        self.picture_wh, self.size_wh, scale, body = layout(scan.source.size_wh, look)
        width, height = self.picture_wh
        canvas = blank(self.size_wh, scale, DARK.page)
        panel_left, footer_top = canvas.width - _PANEL_WIDTH, body / scale
        right, strip_top = canvas.width - _MARGIN, footer_top + _CAPTION_HEIGHT
        left, top = max(0, int(panel_left * scale - width) // 4 * 2), (body - height) // 4 * 2
        self._pixels = canvas.pixels
        self._picture = canvas.pixels[top : top + height, left : left + width]
        self._stage = canvas.part(0, 0, panel_left, footer_top)
        self._panel = canvas.part(panel_left + _MARGIN, _MARGIN, right, footer_top)
        self._caption = canvas.part(_MARGIN, footer_top, right, strip_top)
        self._strip = Strip(scan, canvas.part(_MARGIN, strip_top, right, strip_top + STRIP_HEIGHT))
        self._scan, self._heat = scan, look.heat
        self._drawing, self._statuses = Drawing(scan, self.picture_wh), Statuses(scan)
        self._status: Status | None = None
        self._name_left = self._draw_caption(scan.coverage.end_s, int(scan.frames[-1])) + 40
        self._draw_name()

    def of_frame(self, frame: Frame) -> Pixels:
        """Draws on `frame.rgb` too."""
        self._drawing.shade_unwatched(frame.rgb)
        if self._heat:
            self._drawing.draw_heat(frame.rgb, frame.time_s)
        if (row := self._scan.timeline.row_of(frame.index)) is not None:
            self._drawing.draw_trails(frame.rgb, frame.index)
            self._drawing.draw_boxes(frame.rgb, steady_boxes(self._scan, row))
            self._drawing.draw_numbers(frame.rgb, frame.index)
            paths = self._scan.unusual_paths(frame.time_s)
            self._drawing.draw_unusual(frame.rgb, paths, frame.time_s)
        if self._status is not None and self._status.votes is None:
            self._stage.fill(DARK.page)  # a notice may have reached beyond a narrow picture
        np.copyto(self._picture, frame.rgb)
        return self._finish(self._statuses.at(frame.index), frame.time_s, frame.index)

    def of_loss(self, status: Status, time_s: float) -> Pixels:
        """Stands in for footage that is missing, where a held picture would look like calm."""
        stage = self._stage
        stage.fill(DARK.surface)
        ink = Ink(16, DARK.muted, DARK.surface)
        stage.text("No picture", stage.width / 2, stage.height / 2, ink, CENTRE)
        return self._finish(status, time_s, None)

    def _finish(self, status: Status, time_s: float, frame: int | None) -> Pixels:
        if status != self._status:
            self._draw_panel(status)
            self._status = status
        self._caption.part(0, 0, self._name_left, _CAPTION_HEIGHT).fill(DARK.page)
        self._draw_caption(time_s, frame)
        self._strip.point_at(time_s)
        return self._pixels

    def _draw_panel(self, status: Status) -> None:
        panel = self._panel
        banner = panel.part(0, 0, panel.width, _BANNER_HEIGHT)
        ground = status.colour if status.alarm and status.colour else DARK.surface
        banner.fill(ground)
        banner.part(0, 0, 4, banner.height).fill(status.colour or DARK.line)
        # White reads on vermilion and violet, the darkest of the colours, and black on the rest.
        on_dark = ground in (DARK.surface, KIND_COLOURS["activity"], UNUSUAL_COLOUR)
        title = Ink(16, LIGHT.page if on_dark else LIGHT.ink, ground, bold=True)
        detail = Ink(11, title.colour if status.alarm else DARK.muted, ground)
        title_end = banner.text(status.title, 12, 17, title)
        banner.text(status.detail, 12, 36, detail)
        if status.segment:
            label = "segment " if title_end < 120 else "#"
            banner.text(f"{label}{status.segment}", banner.width - 8, 18, detail, RIGHT)
        settings, heading = self._scan.settings, _BANNER_HEIGHT + 30
        voters = VOTERS["paths" if status.is_of_path else settings.method]
        panel.part(0, _BANNER_HEIGHT, panel.width, heading + 10).fill(DARK.page)
        method = f"{settings.method} method: {voters}"
        panel.text(method, 0, heading - 16, Ink(11, DARK.ink, DARK.page))
        panel.text("share of directions voting", 0, heading, Ink(11, DARK.muted, DARK.page))
        key_left = panel.width - 52
        panel.rule(key_left - 18, key_left - 4, heading + 1, DARK.ink, weight=2)
        panel.text("threshold", panel.width, heading, Ink(11, DARK.muted, DARK.page), RIGHT)
        chart = panel.part(0, heading + 10, panel.width, panel.height)
        thresholds = Settings.thresholds if status.is_of_path else settings.thresholds
        draw_bars(chart, status.votes, thresholds, DARK)

    def _draw_caption(self, time_s: float, frame: int | None) -> float:
        caption, y = self._caption, _CAPTION_HEIGHT / 2
        plain = Ink(13, DARK.muted, DARK.page)
        x = caption.counter(timecode(time_s), 0, y, Ink(13, DARK.ink, DARK.page, bold=True))
        if time_of_day := clock(self._scan.source, time_s):
            x = caption.counter(time_of_day, x + 16, y, plain._replace(colour=DARK.ink))
        if frame is not None:
            x = caption.text("frame ", x + 16, y, plain)
            x = caption.counter(str(frame), x, y, plain)
        return x

    def _draw_name(self) -> None:
        caption, ink = self._caption, Ink(13, DARK.muted, DARK.page)
        room = caption.width - self._name_left
        name = caption.shortened(legible(self._scan.source.name), ink, room)
        caption.text(name, caption.width, _CAPTION_HEIGHT / 2, ink, RIGHT)


_Layout = tuple[tuple[int, int], tuple[int, int], float, int]  # picture, whole, scale, body height


def _layout(source_wh: tuple[int, int], look: Look) -> _Layout:
    asked = look.height or (look.tallest and min(picture_size(source_wh)[1], look.tallest))
    width, height = picture_wh = picture_size(source_wh, asked)
    # Text grows more slowly than the picture, which should stay the larger part.
    scale, body = max(1, min(picture_wh) / _BODY_HEIGHT) ** 0.7, max(height, _BODY_HEIGHT)
    whole_width = max(width + _PANEL_WIDTH * scale, _LEAST_WIDTH * scale)
    return picture_wh, (even(whole_width), even(body + _FOOTER_HEIGHT * scale)), scale, body


def _widescreen_layout(source_wh: tuple[int, int], look: Look) -> _Layout:
    height = max(18 * round((look.height or look.tallest or _LARGEST_WH[1]) / 18), 360)
    width, scale = height * 16 // 9, height / _WIDESCREEN_UNITS
    body = int(height - _FOOTER_HEIGHT * scale) // 2 * 2
    zoom = min((width - _PANEL_WIDTH * scale - 2) / source_wh[0], (body - 1) / source_wh[1])
    return (even(source_wh[0] * zoom), even(source_wh[1] * zoom)), (width, height), scale, body
