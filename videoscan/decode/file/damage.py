"""Damage that shows without decoding, much of which a decoder would pass over in silence:
broken and lost packets, footage lost from either end, and unread bytes that could be video.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from videoscan.decode.file.container import Media
from videoscan.decode.file.frame_index import CUT_OFF, Index
from videoscan.decode.file.frame_times import SHORTEST_PAUSE_S, Indices, Mask, Steps
from videoscan.decode.file.signatures import could_be_video, head_of, start_of_container
from videoscan.decode.file.survey import PacketFlag, Survey
from videoscan.decode.footage import NO_KEYFRAME

# The formats whose demuxers skip what they cannot parse, and the most bytes of their own that
# they put between two packets.
OVERHEAD_BYTES = {
    **dict.fromkeys(("matroska", "flv", "live_flv", "hxvs"), 128),
    "dhav": 512,
    "mpegts": 1024,
    "mpeg": 4096,
    "asf": 4096,
}
_OVERHEAD_FACTOR = 1.06
_LOOSELY_INTERLEAVED = ("mpegts", "mpeg", "asf")
_SOUND_BURST_BYTES = 8192
_MOST_DOUBTS = 64
_MOST_PADDING_BYTES = 2**26
_TS_LAYOUTS = ((0, 188), (0, 192), (4, 192), (0, 204))  # where the sync bytes are

_TRAILER_BYTES = 8192
_TRAILER_BYTES_PER_KEY = 48
_ASF_DATA_OBJECT = b"\x36\x26\xb2\x75\x8e\x66\xcf\x11"
_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"
_TS_ENDS = ((188, 188), (188, 192), (204, 204))  # from the last sync byte, and between them

STRAY = "belong to no frame and were not scanned; if they are video, export it again."
_LEAST_BYTES = 2**13
_LEAST_SHARE_OF_A_STREAM = 0.1  # telemetry and subtitles are far smaller than the picture
_MOST_HOLES = 64
# In these, a packet is one run of bytes, so whatever lies between two belongs to neither.
_CONTIGUOUS = ("mov", "avi", "matroska", "flv", "dhav")


def broken_packets(survey: Survey, wrapped: bool) -> Mask:
    """Packets that must not be decoded."""
    keys, broken = survey.flagged(PacketFlag.KEY), survey.flagged(PacketFlag.CORRUPT)
    if survey.format == "mpegts":
        # The flag comes one packet early. Two sound files laid end to end also raise it.
        broken[:-2] &= ~keys[2:]
        broken[1:] |= broken[:-1].copy()
    broken[:-1] |= _unless_habitual(survey.flagged(PacketFlag.FOLLOWS_LOSS), keys)[1:]
    if not wrapped:
        broken |= _unless_habitual(survey.flagged(PacketFlag.BLANK), keys)
    return broken


def _unless_habitual(signs: Mask, keys: Mask) -> Mask:
    """What nearly every group of pictures does is a quirk of the encoder."""
    groups = len(np.unique(np.cumsum(keys)[signs])) if signs.any() else 0
    habitual = signs.sum() >= 4 and groups > 0.8 * keys.sum()
    return signs & (not habitual)


def find_holes(survey: Survey, steps: Steps, broken: Mask, reorders: bool) -> Mask:
    """The long steps that have damage beside them. Without it, a long step is a variable rate."""
    long = steps.extra_frames > 0
    if not long.any():
        return long
    reach = 8 if reorders else 2
    starts, stops = np.maximum(steps.pres_idxs[:-1] - reach, 0), steps.pres_idxs[1:] + reach
    steady = np.ones(len(broken), bool)
    for start, stop in zip(starts[long], stops[long], strict=True):
        steady[start:stop] = False

    def beside(signs: Mask) -> Mask:
        dec_idxs = np.flatnonzero(signs)
        return np.searchsorted(dec_idxs, stops) > np.searchsorted(dec_idxs, starts)

    brief = steps.extra_frames < SHORTEST_PAUSE_S * steps.fps
    spliced = brief & beside(survey.flagged(PacketFlag.CORRUPT))
    return long & (spliced | beside(broken | _before_skipped_bytes(survey, steady)))


def _before_skipped_bytes(survey: Survey, steady: Mask) -> Mask:
    """Packets followed by more unexplained bytes than are found where time runs steadily."""
    found = np.zeros(len(steady), bool)
    if survey.format not in OVERHEAD_BYTES:
        return found
    dec_idxs = np.flatnonzero(survey.positions >= 0)
    carried = np.cumsum(survey.sizes + survey.other_bytes.astype(float)) - survey.sizes
    explained = _OVERHEAD_FACTOR * np.diff(carried[dec_idxs])
    unexplained = np.diff(survey.positions[dec_idxs]) - explained
    allowed = float(OVERHEAD_BYTES[survey.format])
    if len(usual := unexplained[steady[dec_idxs[:-1]]]):
        allowed = max(allowed, 2 * np.quantile(usual, 0.99))
    if survey.format in _LOOSELY_INTERLEAVED and survey.other_bytes.any():
        allowed += _SOUND_BURST_BYTES
    # Sound that goes on while the picture stands still has overhead of its own.
    others = np.diff(np.cumsum(survey.other_bytes, dtype=float)[dec_idxs])
    beyond = (unexplained > allowed + 2 * others) & ~steady[dec_idxs[:-1]]
    found[dec_idxs[:-1]] = beyond
    if survey.format == "mpegts":  # which may be padded to a constant bit rate
        for dec_idx, following in zip(dec_idxs[:-1][beyond], dec_idxs[1:][beyond], strict=True):
            start, stop = survey.positions[[dec_idx, following]]
            found[dec_idx] = not _keeps_sync(survey, start, stop)
    return found


def _keeps_sync(survey: Survey, start: int, stop: int) -> bool:
    with survey.path.open("rb") as file:
        file.seek(start)
        between = file.read(min(stop - start, _MOST_PADDING_BYTES))
    return any(not between[first::size].strip(b"G") for first, size in _TS_LAYOUTS)


def irregular_gops(key_pres_idxs: Indices, pres_idxs: Indices, broken: Mask) -> tuple[range, ...]:
    """The groups of pictures that hold one of these and are not of the usual length."""
    lengths, usual = np.diff(key_pres_idxs), _usual_gop(key_pres_idxs)
    odd = (lengths != usual) & (usual > 1) & _holds(key_pres_idxs, pres_idxs)
    groups = np.flatnonzero(odd & ~_holds(key_pres_idxs, np.flatnonzero(broken)))
    return tuple(range(*key_pres_idxs[group : group + 2]) for group in groups[:_MOST_DOUBTS])


def lost_by_gop_length(survey: Survey, key_pres_idxs: Indices, broken: Mask) -> NDArray[np.int32]:
    """Without timestamps, take a damaged group of pictures to have been of the usual length."""
    vanished = np.zeros(len(broken), np.int32)
    if (usual := _usual_gop(key_pres_idxs)) and broken.any():
        lengths = np.diff(key_pres_idxs)
        sizes = np.add.reduceat(survey.sizes, key_pres_idxs, dtype=float)
        groups = np.maximum(np.ceil(lengths / usual), np.rint(sizes[:-1] / np.median(sizes[:-1])))
        damaged = _holds(key_pres_idxs, np.flatnonzero(broken)) & (lengths != usual)
        vanished[key_pres_idxs[1:][damaged]] = (groups * usual - lengths)[damaged]
        if not survey.flagged(PacketFlag.KEY)[0]:  # nothing before the first keyframe counts
            vanished[key_pres_idxs[1]] = 0
    return vanished


def _usual_gop(key_pres_idxs: Indices) -> int:
    """How many frames most keyframes are apart, or 0 if that varies."""
    lengths, counts = np.unique(np.diff(key_pres_idxs), return_counts=True)
    steady = len(counts) and counts.max() >= max(2, 0.6 * counts.sum())
    return int(lengths[counts.argmax()]) if steady else 0


def _holds(key_pres_idxs: Indices, pres_idxs: Indices) -> Mask:
    return np.diff(np.searchsorted(pres_idxs, key_pres_idxs)) > 0


def missing_start_s(survey: Survey, length_s: float) -> float:
    """How much is missing from the start of a file whose first packets were skipped."""
    first_s, skipped = survey.pts[0] / survey.ticks_per_s, survey.positions[0]
    skipped -= 2 * survey.other_bytes[0]
    if survey.format not in ("matroska", "flv") or not first_s > 0 or skipped < _TRAILER_BYTES:
        return 0.0
    would_take = first_s * (survey.last_byte - skipped) / length_s
    return float(first_s) if would_take / 4 < skipped < would_take * 4 else 0.0


def missing_end_s(survey: Survey, length_s: float) -> float | None:
    """How much is missing from the end, which may be 0 if that is unknown; None if nothing is.

    A duration in a header may simply be wrong, so the bytes must show the loss too.
    """
    last = np.fmax.reduce(survey.dts if survey.format == "avi" else survey.pts)
    promised_s = survey.header.end_s - last / survey.ticks_per_s
    promised_s -= length_s / len(survey.sizes)
    unread = survey.file_bytes - survey.last_byte
    missing = _missing_bytes(survey)
    if missing is None:
        if survey.format in ("mpegts", "mpeg"):  # recorders pad these with zeros
            gave_up = unread > 8 * _TRAILER_BYTES and not _ends_in_padding(survey)
        else:
            trailer = _TRAILER_BYTES + _TRAILER_BYTES_PER_KEY * survey.flagged(PacketFlag.KEY).sum()
            gave_up = survey.format in OVERHEAD_BYTES and unread > trailer and promised_s > 0.2
        if not gave_up:
            return None
    if promised_s > 1e-3:
        return float(promised_s)
    return ((missing or 0) + max(unread, 0)) * length_s / max(survey.last_byte, 1)


def _missing_bytes(survey: Survey) -> int | None:
    """How far the file falls short of what its structure calls for; None if it does not."""
    path, size, head = survey.path, survey.file_bytes, head_of(survey.path, 4096)
    declared = size
    if survey.format == "mov":
        declared = survey.header.last_byte
    elif survey.format == "avi":
        # Losing only the index at the end loses no frame.
        if survey.header.end_s * survey.ticks_per_s > survey.dts[-1] + 1.5:
            declared = _avi_bytes(path, size)
    elif survey.format == "asf" and (at := head.find(_ASF_DATA_OBJECT)) >= 0:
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


def _avi_bytes(path: Path, size: int) -> int:
    """Where the last of its RIFF chunks should end. A file that was never closed cannot say."""
    end = 0
    with path.open("rb") as file:
        while (chunk := file.read(8))[:4] == b"RIFF":
            if (length := int.from_bytes(chunk[4:], "little")) in (0, 2**32 - 1):
                return size
            end = file.seek(length + length % 2, os.SEEK_CUR) - length % 2
    return end


def _missing_from_matroska(head: bytes, survey: Survey) -> int | None:
    at = head.find(_MATROSKA_SEGMENT) + 4  # its length follows
    width = 9 - head[at].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(head[at : at + width]) & unknown
    unread = survey.file_bytes - survey.last_byte
    if length == unknown:  # never finished, so nothing belongs after the last packet
        return 0 if unread > OVERHEAD_BYTES["matroska"] else None
    missing = at + width + length - survey.file_bytes
    return missing if missing > 0 else None


def _ends_in_padding(survey: Survey) -> bool:
    tail = _tail(survey.path, _TRAILER_BYTES)
    filler = b"G\x1f\xff" if survey.format == "mpegts" else b"\0\0\1"
    return filler in tail or not tail.strip(b"\0\xff")


def _tail(path: Path, length: int) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - length))
        return file.read(min(length, 2**16))


def unread_in(media: Media, survey: Survey, index: Index) -> tuple[str, ...]:
    """A sentence for each thing, with its cure. Other cameras' streams are not among them."""
    enough = max(_LEAST_BYTES, _LEAST_SHARE_OF_A_STREAM * survey.sizes.sum(dtype=float))
    found = [
        f"A stream of an unknown kind ({size:,} bytes) was not scanned; if it is video, "
        "export it as MP4 or AVI."
        for size in survey.unknown_stream_bytes
        if size > enough
    ]
    explained = {span.reason for span in index.losses} - {NO_KEYFRAME}
    stray = []
    with media.bytes() as file:
        for start, stop in _between_packets(survey, with_holes=not explained):
            if (at := start_of_container(file, start, stop)) is not None:
                found.append(
                    f"Another recording is appended at byte {at:,}, and was not scanned; "
                    "split the file there, or use the files that it was made from."
                )
            elif CUT_OFF not in explained and could_be_video(file, start, stop):
                stray.append((start, stop))
    if stray:
        found.append(
            f"{sum(stop - start for start, stop in stray):,} bytes, from byte {stray[0][0]:,}, "
            f"{STRAY}"
        )
    return tuple(found)


def _between_packets(survey: Survey, with_holes: bool) -> Iterator[tuple[int, int]]:
    if with_holes and survey.format in _CONTIGUOUS and len(survey.extents):
        starts, ends = survey.extents[np.argsort(survey.extents[:, 0])].T
        reached = np.maximum.accumulate(ends)[:-1]
        holes = np.flatnonzero(starts[1:] - reached > _LEAST_BYTES)[:_MOST_HOLES]
        yield from zip(reached[holes].tolist(), starts[1:][holes].tolist(), strict=True)
    if survey.file_bytes > survey.last_byte:
        yield survey.last_byte, survey.file_bytes
