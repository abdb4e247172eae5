"""Damage that shows without decoding, much of which a decoder would pass over in silence."""

from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from videoscan.decode.signatures import head_of
from videoscan.decode.survey import Mark, Survey
from videoscan.decode.timing import Steps

# The formats whose demuxers skip what they cannot parse, and the most bytes of their own that
# they put between two packets.
_OVERHEAD_BYTES = {
    **dict.fromkeys(("matroska", "flv", "live_flv", "hxvs"), 128),
    "dhav": 512,
    "mpegts": 1024,
    "mpeg": 4096,
    "asf": 4096,
}
_OVERHEAD_FACTOR = 1.06
_LOOSELY_INTERLEAVED = ("mpegts", "mpeg", "asf")
_SOUND_BURST_BYTES = 8192
_TRAILER_BYTES = 8192
_TRAILER_BYTES_PER_PACKET = 48


def broken_rows(survey: Survey, wrapped: bool) -> NDArray[np.bool_]:
    """Packets that must not be decoded."""
    keys, broken = survey.marked(Mark.KEY), survey.marked(Mark.CORRUPT)
    if survey.format == "mpegts":
        # The flag comes one packet early. Two sound files laid end to end also raise it.
        broken[:-2] &= ~keys[2:] | keys[1:-1]
        broken[:-2] &= ~(keys[2:] & keys[1:-1])
        broken[1:] |= broken[:-1].copy()
    broken[:-1] |= _unless_habitual(survey.marked(Mark.FOLLOWS_LOSS), keys)[1:]
    if not wrapped:
        broken |= _unless_habitual(survey.marked(Mark.BLANK), keys)
    return broken


def _unless_habitual(signs: NDArray[np.bool_], keys: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """What nearly every group of pictures does is a quirk of the encoder."""
    groups = len(np.unique(np.cumsum(keys)[signs])) if signs.any() else 0
    habitual = signs.sum() >= 4 and groups > 0.8 * keys.sum()
    return signs & (not habitual)


def find_holes(
    survey: Survey, steps: Steps, broken: NDArray[np.bool_], reorders: bool
) -> NDArray[np.bool_]:
    """The long steps that have damage beside them. Without it, a long step is a variable rate."""
    long = steps.extra_frames > 0
    if not long.any():
        return long
    reach = 8 if reorders else 2
    starts, stops = np.maximum(steps.slots[:-1] - reach, 0), steps.slots[1:] + reach
    steady = np.ones(len(broken), bool)
    for start, stop in zip(starts[long], stops[long], strict=True):
        steady[start:stop] = False
    signs = np.flatnonzero(broken | _before_skipped_bytes(survey, steady))
    return long & (np.searchsorted(signs, stops) > np.searchsorted(signs, starts))


def _before_skipped_bytes(survey: Survey, steady: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Rows followed by more unexplained bytes than are found where time runs steadily."""
    found = np.zeros(len(steady), bool)
    if survey.format not in _OVERHEAD_BYTES:
        return found
    rows = np.flatnonzero(survey.positions >= 0)
    carried = np.cumsum(survey.sizes + survey.other_bytes.astype(float)) - survey.sizes
    unexplained = np.diff(survey.positions[rows]) - _OVERHEAD_FACTOR * np.diff(carried[rows])
    allowed = float(_OVERHEAD_BYTES[survey.format])
    if len(usual := unexplained[steady[rows[:-1]]]):
        allowed = max(allowed, 2 * np.quantile(usual, 0.99))
    if survey.format in _LOOSELY_INTERLEAVED and survey.other_bytes.any():
        allowed += _SOUND_BURST_BYTES
    # Sound that goes on while the picture stands still has overhead of its own.
    others = np.diff(np.cumsum(survey.other_bytes, dtype=float)[rows])
    found[rows[:-1]] = unexplained > allowed + 2 * others
    return found


def lost_start_s(survey: Survey, length_s: float) -> float:
    """How much is missing from the start of a file whose first packets were skipped."""
    first_s, skipped = survey.pts[0] / survey.ticks_per_s, survey.positions[0]
    skipped -= 2 * survey.other_bytes[0]
    if survey.format not in ("matroska", "flv") or not first_s > 0 or skipped < _TRAILER_BYTES:
        return 0.0
    would_take = first_s * (survey.last_byte - skipped) / length_s
    return float(first_s) if would_take / 4 < skipped < would_take * 4 else 0.0


def lost_end_s(path: Path, video: av.VideoStream, survey: Survey, length_s: float) -> float | None:
    """How much is missing from the end, which may be 0 if that is unknown; None if nothing is.

    A duration in a header may simply be wrong, so the bytes must show the loss too.
    """
    promised_s = _promised_end_s(video, survey) - np.fmax.reduce(survey.pts) / survey.ticks_per_s
    promised_s -= length_s / len(survey.sizes)
    unread = survey.file_bytes - survey.last_byte
    missing = _missing_bytes(path, video, survey)
    if missing is None:
        if survey.format in ("mpegts", "mpeg"):  # recorders pad these with zeros
            gave_up = unread > 8 * _TRAILER_BYTES and not _ends_in_padding(path, survey)
        else:
            trailer = _TRAILER_BYTES + _TRAILER_BYTES_PER_PACKET * survey.marked(Mark.KEY).sum()
            gave_up = survey.format in _OVERHEAD_BYTES and unread > trailer and promised_s > 0.2
        if not gave_up:
            return None
    if promised_s > 1e-3:
        return float(promised_s)
    return ((missing or 0) + max(unread, 0)) * length_s / max(survey.last_byte, 1)


def _promised_end_s(video: av.VideoStream, survey: Survey) -> float:
    if survey.format == "avi":
        return video.frames / survey.ticks_per_s
    if survey.format == "mov":
        return ((video.start_time or 0) + (video.duration or 0)) / survey.ticks_per_s
    container = video.container
    assert isinstance(container, av.container.InputContainer)
    start = 0 if survey.format == "matroska" else container.start_time or 0
    return (start + (container.duration or 0)) / av.time_base


def _missing_bytes(path: Path, video: av.VideoStream, survey: Survey) -> int | None:
    """How far the file falls short of what its structure calls for; None if it does not."""
    size, head = survey.file_bytes, head_of(path, 4096)
    declared = size
    if survey.format == "mov" and len(video.index_entries):
        last = video.index_entries[len(video.index_entries) - 1]
        declared = last.pos + last.size
    elif survey.format == "avi":
        unfinished = head[4:8] == b"\xff" * 4
        # Losing only the index at the end loses no frame.
        if not unfinished and video.frames > survey.dts[-1] + 1:
            declared = 8 + int.from_bytes(head[4:8], "little")
            declared = max(declared, size + (not _tail(path, 16)[2:4].isalpha()) * (size > 2**30))
    elif survey.format == "asf" and (at := head.find(b"\x36\x26\xb2\x75\x8e\x66\xcf\x11")) >= 0:
        declared = at + int.from_bytes(head[at + 16 : at + 24], "little")
    elif survey.format == "matroska":
        return _missing_from_matroska(head, survey)
    elif survey.format == "flv":
        tag = int.from_bytes(_tail(path, 4))  # each tag is followed by its length
        whole = 11 <= tag < size and int.from_bytes(_tail(path, tag + 4)[1:4]) == tag - 11
        return None if whole else 0
    elif survey.format == "mpegts":
        tail = _tail(path, 2 * 204)
        whole = any(tail[-n:][:1] == tail[-n - stride :][:1] == b"G" for n, stride in _TS_ENDS)
        return None if whole or not tail.strip(b"\0") else 0
    return declared - size if declared > size else None


_TS_ENDS = ((188, 188), (188, 192), (204, 204))


def _missing_from_matroska(head: bytes, survey: Survey) -> int | None:
    at = head.find(b"\x18\x53\x80\x67") + 4  # the segment, whose length follows
    width = 9 - head[at].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(head[at : at + width]) & unknown
    unread = survey.file_bytes - survey.last_byte
    if length == unknown:  # never finished, so nothing belongs after the last packet
        return 0 if unread > _OVERHEAD_BYTES["matroska"] else None
    missing = at + width + length - survey.file_bytes
    return missing if missing > 0 else None


def _ends_in_padding(path: Path, survey: Survey) -> bool:
    tail = _tail(path, _TRAILER_BYTES)
    filler = b"G\x1f\xff" if survey.format == "mpegts" else b"\0\0\1"
    return filler in tail or not tail.strip(b"\0\xff")


def _tail(path: Path, length: int) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, 2) - length))
        return file.read(min(length, 2**16))
