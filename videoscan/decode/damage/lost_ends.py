"""Footage lost from either end of a file."""

import os
from pathlib import Path

import numpy as np

from videoscan.decode.damage.lost_packets import OVERHEAD_BYTES
from videoscan.decode.file.packet_survey import PacketFlag, Survey
from videoscan.decode.file.signatures import head_of

_TRAILER_BYTES = 8192
_TRAILER_BYTES_PER_KEY = 48
_ASF_DATA_OBJECT = b"\x36\x26\xb2\x75\x8e\x66\xcf\x11"
_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"
_TS_ENDS = ((188, 188), (188, 192), (204, 204))  # from the last sync byte, and between them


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
