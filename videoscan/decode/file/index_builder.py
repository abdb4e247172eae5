"""Builds a file's index from the survey of its packets."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from videoscan.core.spans import Span, merged
from videoscan.decode.file.container import UNTIMED_FORMATS, Media
from videoscan.decode.file.damage import (
    broken_packets,
    find_holes,
    irregular_gops,
    lost_by_gop_length,
    missing_end_s,
    missing_start_s,
)
from videoscan.decode.file.frame_index import CUT_OFF, DAMAGED, Index, assumed_rate, recovery_note
from videoscan.decode.file.frame_times import (
    MAX_REORDER,
    Floats,
    Indices,
    Mask,
    Steps,
    classify_steps,
    find_steps,
    presentation_order,
    times_of,
)
from videoscan.decode.file.survey import PacketFlag, Survey
from videoscan.text.words import timecode

_LONGEST_LEAD_S = 3600  # more is a clock that was set or went round
_NONE = np.zeros(0, np.intp)


@dataclass(frozen=True)
class _Timeline:
    """In presentation order, at the file's own rate."""

    fps: float
    times_s: Floats | None  # None without timestamps
    vanished: NDArray[np.int32]  # frames lost just before each picture
    doubtful: Indices  # pictures beside which frames may have vanished
    after_jumps: Indices
    after_pauses: Indices


def build_index(
    media: Media, survey: Survey, fps: float | None, undecodable: Sequence[int] = ()
) -> Index:
    """`fps` overrules the file's timing. `undecodable` packets count as broken."""
    keys = survey.flagged(PacketFlag.KEY)
    stamps, shifts = _presented_stamps(survey, survey.header.may_reorder)
    key_dec_idxs = np.flatnonzero(np.r_[True, keys[1:]])
    key_pres_idxs = _presented_keys(survey, key_dec_idxs, shifts)
    shown = _shown_range(survey, shifts, int(key_pres_idxs[0]))
    broken = broken_packets(survey, bool(media.wrapped))
    broken[list(undecodable)] = True
    if rebuilt := media.rebuilt:  # its timestamps are made up
        stamps = np.full(len(stamps), np.nan)
        broken |= np.isin(survey.positions, rebuilt.stand_ins)

    if steps := find_steps(stamps, survey.ticks_per_s, survey.header.fps):
        reorders = shifts is None or bool(shifts.any())
        timeline = _timed(survey, steps, key_pres_idxs, broken, reorders)
    else:
        vanished = lost_by_gop_length(survey, key_pres_idxs, broken)
        timeline = _Timeline(survey.header.fps, None, vanished, key_pres_idxs, _NONE, _NONE)
    broken[:-1] |= timeline.vanished[1:] > 0  # the packet before a hole may be half a picture

    rate = fps or timeline.fps
    lost = np.cumsum(timeline.vanished, dtype=np.int32)
    believed = timeline.times_s is not None and not fps
    times_s = timeline.times_s
    if fps or times_s is None:
        times_s = (np.arange(len(keys)) + lost) / rate
    times_s -= times_s[shown.start]

    time_scale = timeline.fps / rate
    length_s = (float(times_s[shown[-1]]) + 1 / rate) / time_scale
    lost_start_s = missing_start_s(survey, length_s)
    lost_end_s = missing_end_s(survey, length_s)
    if rebuilt and rebuilt.missing_frames is not None:
        lost_end_s = rebuilt.missing_frames / timeline.fps
    lost += round(lost_start_s * timeline.fps)
    times_s += lost_start_s * time_scale
    duration_s = round((lost_start_s + length_s + (lost_end_s or 0)) * time_scale, 9)
    known = [Span(0.0, lost_start_s * time_scale, DAMAGED)]
    if lost_end_s is not None:
        broken[-1] = True
        known.append(Span(float(times_s[shown[-1]]), duration_s, CUT_OFF))
    broken_idxs = np.flatnonzero(broken)
    next_keys = np.searchsorted(key_dec_idxs, broken_idxs, "right")
    resumes_s = np.r_[times_s[key_pres_idxs], duration_s][next_keys]
    known += map(Span, times_s[broken_idxs].tolist(), resumes_s.tolist(), repeat(DAMAGED))

    notes = _jump_notes(times_s[timeline.after_jumps]) if believed else []
    if rebuilt:
        notes.append(recovery_note(rebuilt.recovery, rate))
    elif not steps and not fps and len(keys) > 1 and survey.format != "mpegvideo":  # has a rate
        notes.append(assumed_rate(rate))
    key_pts = survey.pts[key_dec_idxs]
    return Index(
        format=survey.format,
        fps=rate,
        has_timestamps=steps is not None,
        positions=survey.positions,
        sizes=survey.sizes,
        broken=frozenset(broken_idxs.tolist()),
        shifts=shifts,
        key_dec_idxs=key_dec_idxs,
        key_pres_idxs=key_pres_idxs,
        key_pts=np.where(np.isnan(key_pts), survey.dts[key_dec_idxs], key_pts),
        starts_with_key=bool(keys[0]),
        times_s=times_s,
        shown=shown,
        lost_before=lost if lost[-1] else np.broadcast_to(np.int32(0), lost.shape),
        duration_s=duration_s,
        lead_s=_lead_s(survey, stamps[shown.start]) if believed and not lost_start_s else 0.0,
        losses=merged(span for span in known if span.duration_s > 0),
        doubtful=irregular_gops(key_pres_idxs, timeline.doubtful, broken),
        gaps=_pauses(times_s, timeline.after_pauses, rate) if believed else (),
        notes=tuple(notes),
    )


def _timed(
    survey: Survey,
    steps: Steps,
    key_pres_idxs: Indices,
    broken: Mask,
    reorders: bool,
) -> _Timeline:
    is_hole = find_holes(survey, steps, broken, reorders)
    is_jump, is_pause = classify_steps(steps, is_hole, key_pres_idxs, survey.format)
    before, after, extra = steps.pres_idxs[:-1], steps.pres_idxs[1:], steps.extra_frames
    vanished = np.zeros(len(broken), np.int32)
    vanished[after[is_hole & ~is_jump]] = extra[is_hole & ~is_jump]
    doubtful = before[(extra > 0) & ~is_hole & ~is_jump]
    times_s = times_of(steps, is_jump, len(broken))
    return _Timeline(steps.fps, times_s, vanished, doubtful, after[is_jump], after[is_pause])


def _presented_stamps(survey: Survey, may_reorder: bool) -> tuple[Floats, NDArray[np.int8] | None]:
    """The timestamps in presentation order, and each packet's shift to there if that is known."""
    pts, count = survey.pts, len(survey.pts)
    unshifted = None if may_reorder else np.zeros(count, np.int8)
    if survey.own_times_ms is not None:
        return survey.own_times_ms * (survey.ticks_per_s / 1000), unshifted
    if survey.format in UNTIMED_FORMATS:
        return np.full(count, np.nan), unshifted
    if np.isnan(pts).any() or survey.format == "avi":
        return (pts if np.isnan(survey.dts).all() else survey.dts), unshifted
    steps_back = np.count_nonzero(np.diff(pts) < 0)
    if not may_reorder and steps_back < max(3, count / 20):
        return pts, unshifted
    order = presentation_order(pts, survey.flagged(PacketFlag.KEY))
    shifts = np.empty(count, np.intp)
    shifts[order] = np.arange(count) - order
    # Timestamps in plain order, on pictures that are not, were made up by a careless muxer.
    believable = 0 < abs(shifts).max() <= MAX_REORDER
    return pts[order], shifts.astype(np.int8) if believable else None


def _presented_keys(
    survey: Survey, key_dec_idxs: Indices, shifts: NDArray[np.int8] | None
) -> Indices:
    """A keyframe is presented later than it is decoded when leading pictures follow it."""
    pres_idxs = key_dec_idxs.copy()
    if shifts is not None and not shifts.any():
        return pres_idxs
    follower = np.r_[~survey.flagged(PacketFlag.KEY), False]
    hinted, pts = np.r_[survey.flagged(PacketFlag.LEADS), False], np.r_[survey.pts, np.nan]
    leading = ~follower[key_dec_idxs]
    for _ in range(MAX_REORDER):
        earlier = pts[pres_idxs + 1] < pts[key_dec_idxs]
        leading &= follower[pres_idxs + 1] & (earlier | (hinted[pres_idxs + 1] & (shifts is None)))
        pres_idxs += leading
    return pres_idxs


def _shown_range(survey: Survey, shifts: NDArray[np.int8] | None, first_decodable: int) -> range:
    dec_idxs = np.flatnonzero(~survey.flagged(PacketFlag.HIDDEN))
    if not len(dec_idxs):
        return range(first_decodable, len(survey.sizes))
    pres_idxs = dec_idxs if shifts is None else dec_idxs + shifts[dec_idxs]
    first = max(first_decodable, int(pres_idxs.min()))
    return range(first, max(first, int(pres_idxs.max())) + 1)


def _pauses(times_s: Floats, after: Indices, fps: float) -> tuple[Span, ...]:
    starts_s, ends_s = times_s[after - 1] + 1 / fps, times_s[after]
    return tuple(map(Span, starts_s.tolist(), ends_s.tolist(), repeat("recording paused")))


def _lead_s(survey: Survey, first_stamp: float) -> float:
    lead_s = first_stamp / survey.ticks_per_s - survey.header.start_s
    is_told = survey.own_times_ms is None and 0.001 < lead_s < _LONGEST_LEAD_S
    return round(float(lead_s), 3) if is_told else 0.0


def _jump_notes(times_s: Floats) -> list[str]:
    if not len(times_s):
        return []
    where = "at" if len(times_s) == 1 else f"{len(times_s)} times, first at"
    return [
        f"The timestamps jump or restart {where} {timecode(times_s[0])}; "
        "times carry on evenly from there."
    ]
