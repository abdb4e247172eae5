"""Damage that shows without decoding, much of which a decoder would pass over in silence."""

import numpy as np
from numpy.typing import NDArray

from videoscan.decode.file.frame_times import SHORTEST_PAUSE_S, Indices, Mask, Steps
from videoscan.decode.file.packet_survey import PacketFlag, Survey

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
