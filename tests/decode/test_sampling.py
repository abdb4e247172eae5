"""Opening an MP4 for a range, against opening all of it."""

import numpy as np
import psutil
import pytest

from tests.decode.samples import B_FRAMES, OPEN_GROUPS, SMALL_WH, pictures, remux
from tests.videos import write_video
from videoscan import Settings
from videoscan.decode.opening import open_footage

COUNT, FPS, RANGE_S = 1000, 2, (400, 410)
UNEVEN_S = np.cumsum(np.random.default_rng(0).choice([0.45, 0.5, 0.5, 0.55], COUNT))


def write(path, **options):
    return write_video(path, pictures(100) * (COUNT // 100), FPS, g=10, **options)


def open_range(path):
    return open_footage(path, Settings(start=RANGE_S[0], end=RANGE_S[1]))


def seen(footage):
    frames = [(f.index, f.time_s, f.rgb.tobytes()) for f in footage.frames(SMALL_WH, *RANGE_S)]
    return footage.source, frames, footage.unreadable, footage.gaps, footage.notes


def bytes_read(action):
    before = psutil.Process().io_counters().read_chars
    action()
    return psutil.Process().io_counters().read_chars - before


@pytest.mark.parametrize(
    "options",
    [{}, B_FRAMES["libx264"], OPEN_GROUPS, B_FRAMES["libx264"] | {"times_s": UNEVEN_S}],
    ids=["plain", "B-frames", "open groups", "variable rate"],
)
def test_a_late_range_is_the_same_and_little_else_is_read(tmp_path, options):
    path = write(tmp_path / "a.mp4", **options)
    assert seen(open_range(path)) == seen(open_footage(path))
    if hasattr(psutil.Process, "io_counters"):
        assert bytes_read(lambda: open_range(path)) < path.stat().st_size / 3


@pytest.mark.parametrize(
    "changes",
    [
        {"sound": "aac"},
        {"retime": lambda seconds: seconds - 33.5},
        {"options": {"movflags": "frag_keyframe+empty_moov"}},
        {"options": {"movflags": "frag_keyframe+empty_moov+dash+global_sidx"}},
    ],
    ids=["sound", "edit list", "fragments", "indexed fragments"],
)
def test_other_layouts(tmp_path, changes):
    path = remux(write(tmp_path / "a.mp4", **B_FRAMES["libx264"]), tmp_path / "b.mp4", **changes)
    assert seen(open_range(path)) == seen(open_footage(path))


def test_damage_in_the_range_and_a_lost_end_are_found(tmp_path):
    path = remux(write(tmp_path / "a.mp4"), tmp_path / "b.mp4", options={"movflags": "faststart"})
    data, at = bytearray(path.read_bytes()), open_footage(path).index.positions[805] + 40
    data[at : at + 200] = bytes(200)
    for length in (len(data), len(data) * 9 // 10):
        path.write_bytes(data[:length])
        assert (part := seen(open_range(path))) == seen(open_footage(path))
        assert part[2]
