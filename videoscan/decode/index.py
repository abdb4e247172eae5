"""Where each frame of a file is, when it shows, and what is known to be lost.

With this, a frame has the same number and time however it is reached. Rows and slots are as in
`timing`.
"""

from dataclasses import dataclass

import av
import numpy as np
from numpy.typing import NDArray

from videoscan.decode import losses, timing
from videoscan.decode.container import RAW_FORMATS, Media
from videoscan.decode.survey import Mark, Survey
from videoscan.source import Span
from videoscan.timecode import timecode

DEFAULT_FPS = 25.0
DAMAGED = "damaged"
CUT_OFF = "the file is cut off"
NO_KEYFRAME = "the file starts without a keyframe"
_TOLERANCE_S = 1e-6


@dataclass(frozen=True)
class Index:
    format: str
    fps: float
    has_timestamps: bool
    # By row:
    positions: NDArray[np.int64]
    sizes: NDArray[np.int32]
    broken: frozenset[int]
    shifts: NDArray[np.int8] | None  # slot less row; None if only decoding can tell
    # By keyframe. Row 0 always counts as one, since decoding has to start somewhere.
    key_rows: NDArray[np.intp]
    key_slots: NDArray[np.intp]
    key_pts: NDArray[np.float64]
    starts_with_key: bool
    # By slot:
    times_s: NDArray[np.float64]
    shown: range
    lost_before: NDArray[np.int32]  # how many frames have vanished from the file so far
    duration_s: float
    losses: tuple[Span, ...]
    gaps: tuple[Span, ...]
    notes: tuple[str, ...]

    def number(self, slot: int) -> int:
        return slot - self.shown.start + int(self.lost_before[slot])

    def time_s(self, slot: int) -> float:
        """Past the last frame, the end of the recording."""
        return float(self.times_s[slot]) if slot < self.shown.stop else self.duration_s

    def slots_between(self, start_s: float, end_s: float) -> range:
        start, stop = np.searchsorted(self.times_s, np.subtract([start_s, end_s], _TOLERANCE_S))
        return range(max(int(start), self.shown.start), min(int(stop), self.shown.stop))

    def nearest_slot(self, time_s: float) -> int:
        after = int(np.searchsorted(self.times_s, time_s))
        either = (min(max(slot, self.shown.start), self.shown[-1]) for slot in (after - 1, after))
        return min(either, key=lambda slot: abs(self.times_s[slot] - time_s))

    def sizes_by_slot(self) -> NDArray[np.int32]:
        rows, sizes = np.arange(len(self.sizes)), self.sizes.copy()
        if self.shifts is None:
            sizes[self.key_rows] = self.sizes[self.key_slots]
            sizes[self.key_slots] = self.sizes[self.key_rows]
        else:
            sizes[rows + self.shifts] = self.sizes
        return sizes

    def key_for(self, slot: int) -> int:
        """The keyframe from which to decode in order to see this slot."""
        return max(0, int(np.searchsorted(self.key_slots, slot, "right")) - 1)

    def key_after(self, row: int) -> int:
        return int(np.searchsorted(self.key_rows, row, "right"))

    def slot_of_key(self, key: int) -> int:
        """Past the last keyframe, the end of the slots."""
        return int(self.key_slots[key]) if key < len(self.key_slots) else len(self.times_s)


def build_index(media: Media, video: av.VideoStream, survey: Survey, fps: float | None) -> Index:
    """`fps` overrules whatever timing the file has."""
    count = len(survey.sizes)
    keys = survey.marked(Mark.KEY)
    stamps, shifts = _stamps_by_slot(survey, bool(video.codec_context.has_b_frames))
    reorders = shifts is None or bool(shifts.any())
    key_rows = np.flatnonzero(np.r_[True, keys[1:]])
    key_slots = _key_slots(survey, key_rows, shifts)
    shown = _shown_slots(survey, shifts, int(key_slots[0]))
    broken = losses.broken_rows(survey, bool(media.wrapped))

    header_fps = _header_fps(video, survey.format)
    steps = timing.find_steps(stamps, survey.ticks_per_s, header_fps)
    rate = fps or (steps.fps if steps else header_fps)
    lost = np.zeros(count, np.int32)
    notes: list[str] = []
    pause_slots = np.zeros(0, np.intp)
    if steps:
        holes = losses.find_holes(survey, steps, broken, reorders)
        jumps, pauses = timing.judge_steps(steps, holes, key_slots, survey.format)
        broken[steps.slots[:-1][holes]] = True
        lost[steps.slots[1:][holes & ~jumps]] = steps.extra_frames[holes & ~jumps]
    lost = np.cumsum(lost, dtype=np.int32)
    if steps and not fps:
        times_s = timing.times_of(steps, jumps, count)
        times_s -= times_s[shown.start]
        pause_slots = steps.slots[1:][pauses]
        notes += _jump_notes(times_s[steps.slots[1:][jumps]])
    else:
        times_s = (np.arange(count) - shown.start + lost) / rate
        if not fps and count > 1 and survey.format != "mpegvideo":  # which must state its rate
            notes.append(
                f"The video has no timestamps, so {rate:.5g} frames per second was assumed; "
                "if that is wrong, set --fps."
            )

    duration_s = round(float(times_s[shown[-1]]) + 1 / rate, 9)
    known = []
    if steps and (start_s := losses.lost_start_s(survey, duration_s)):
        lost += round(start_s * steps.fps)
        start_s *= steps.fps / rate
        times_s += start_s
        duration_s += start_s
        known.append(Span(0.0, start_s, DAMAGED))
    end_s = losses.lost_end_s(media.path, video, survey, duration_s)
    if end_s is not None:
        duration_s += end_s * (steps.fps / rate if steps else 1)
        broken[-1] = True  # it may be half a picture
        known.append(Span(float(times_s[shown[-1]]), duration_s, CUT_OFF))
    resumes_s = np.r_[times_s[key_slots], duration_s]
    for row in np.flatnonzero(broken):
        resume_s = resumes_s[np.searchsorted(key_rows, row, "right")]
        known.append(Span(float(times_s[row]), float(resume_s), DAMAGED))

    return Index(
        format=survey.format,
        fps=rate,
        has_timestamps=steps is not None,
        positions=survey.positions,
        sizes=survey.sizes,
        broken=frozenset(np.flatnonzero(broken).tolist()),
        shifts=shifts,
        key_rows=key_rows,
        key_slots=key_slots,
        key_pts=np.where(
            np.isnan(survey.pts[key_rows]), survey.dts[key_rows], survey.pts[key_rows]
        ),
        starts_with_key=bool(keys[0]),
        times_s=times_s,
        shown=shown,
        lost_before=lost,
        duration_s=duration_s,
        losses=tuple(known),
        gaps=tuple(
            Span(float(times_s[slot - 1]) + 1 / rate, float(times_s[slot]), "recording paused")
            for slot in pause_slots
        ),
        notes=tuple(notes),
    )


def _stamps_by_slot(
    survey: Survey, may_reorder: bool
) -> tuple[NDArray[np.float64], NDArray[np.int8] | None]:
    """The timestamps in the order of showing, and each row's shift to its slot if that is known."""
    pts, count = survey.pts, len(survey.pts)
    unshifted = None if may_reorder else np.zeros(count, np.int8)
    if survey.format in RAW_FORMATS:  # FFmpeg makes these up
        return np.full(count, np.nan), unshifted
    if np.isnan(pts).any() or survey.format == "avi":
        return (pts if np.isnan(survey.dts).all() else survey.dts), unshifted
    steps_back = np.count_nonzero(np.diff(pts) < 0)
    if not may_reorder and steps_back < max(3, count / 20):
        return pts, unshifted
    order = timing.showing_order(pts, survey.marked(Mark.KEY))
    shifts = np.empty(count, np.intp)
    shifts[order] = np.arange(count) - order
    # Timestamps in plain order, on pictures that are not, were made up by a careless muxer.
    believable = 0 < abs(shifts).max() <= timing.MAX_REORDER
    return pts[order], shifts.astype(np.int8) if believable else None


def _key_slots(
    survey: Survey, key_rows: NDArray[np.intp], shifts: NDArray[np.int8] | None
) -> NDArray[np.intp]:
    """A keyframe shows later than its row when the pictures just after it lead up to it."""
    slots = key_rows.copy()
    if shifts is not None and not shifts.any():
        return slots
    follower = np.r_[~survey.marked(Mark.KEY), False]
    hinted, pts = np.r_[survey.marked(Mark.LEADS), False], np.r_[survey.pts, np.nan]
    leading = ~follower[key_rows]
    for _ in range(timing.MAX_REORDER):
        earlier = pts[slots + 1] < pts[key_rows]
        leading &= follower[slots + 1] & (earlier | (hinted[slots + 1] & (shifts is None)))
        slots += leading
    return slots


def _shown_slots(survey: Survey, shifts: NDArray[np.int8] | None, first_decodable: int) -> range:
    rows = np.flatnonzero(~survey.marked(Mark.HIDDEN))
    if not len(rows):
        return range(first_decodable, len(survey.sizes))
    slots = rows if shifts is None else rows + shifts[rows]
    first = max(first_decodable, int(slots.min()))
    return range(first, max(first, int(slots.max())) + 1)


def _header_fps(video: av.VideoStream, container: str) -> float:
    rates = [video.guessed_rate, video.average_rate]
    if container in RAW_FORMATS:
        rates.insert(0, video.codec_context.framerate)
    return next((float(rate) for rate in rates if rate and 1e-4 <= rate <= 1000), DEFAULT_FPS)


def _jump_notes(times_s: NDArray[np.float64]) -> list[str]:
    if not len(times_s):
        return []
    where = "at" if len(times_s) == 1 else f"{len(times_s)} times, first at"
    return [
        f"The timestamps jump or restart {where} {timecode(times_s[0])}; "
        "times carry on evenly from there."
    ]
