"""Opening an indexed file for a range, against opening all of it."""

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


def seen(footage, range_s=RANGE_S):
    frames = [(f.index, f.time_s, f.rgb.tobytes()) for f in footage.frames(SMALL_WH, *range_s)]
    return footage.source, frames, footage.unreadable, footage.gaps, footage.notes, footage.unread


def bytes_read(action):
    before = psutil.Process().io_counters().read_chars
    action()
    return psutil.Process().io_counters().read_chars - before


def assert_the_same_from_little(path):
    assert seen(open_range(path)) == seen(open_footage(path))
    if hasattr(psutil.Process, "io_counters"):
        assert bytes_read(lambda: seen(open_range(path))) < path.stat().st_size / 2


@pytest.mark.parametrize(
    "options",
    [{}, B_FRAMES["libx264"], OPEN_GROUPS, B_FRAMES["libx264"] | {"times_s": UNEVEN_S}],
    ids=["plain", "B-frames", "open groups", "variable rate"],
)
def test_a_late_range_is_the_same_and_little_else_is_read(tmp_path, options):
    assert_the_same_from_little(write(tmp_path / "a.mp4", **options))


@pytest.mark.parametrize("name", ["a.mkv", "a.avi"])
@pytest.mark.parametrize("options", [{}, B_FRAMES["libx264"]], ids=["plain", "B-frames"])
def test_matroska_and_avi_too(tmp_path, name, options):
    assert_the_same_from_little(path := write(tmp_path / name, **options))
    path = remux(path, tmp_path / f"sound-{name}", sound="mp2")
    assert seen(open_range(path)) == seen(open_footage(path))


def test_matroska_whose_rate_is_no_whole_number_of_ticks(tmp_path):
    path = write_video(tmp_path / "a.mkv", pictures(100) * 10, 2.1, g=10, sc_threshold=0)
    assert_the_same_from_little(path)


@pytest.mark.parametrize("name", ["a.mkv", "a.avi"])
@pytest.mark.parametrize(("frame", "pause_s"), [(204, 0.5), (300, 5), (805, 0.5), (996, 5)])
def test_a_pause_leaves_frames_their_numbers(tmp_path, name, frame, pause_s):
    def paused(seconds):
        return seconds + pause_s * (seconds >= frame / FPS)

    path = remux(write(tmp_path / name), tmp_path / f"paused-{name}", retime=paused)
    assert seen(open_range(path)) == seen(open_footage(path))


@pytest.mark.parametrize("name", ["a.mkv", "a.avi"])
def test_frames_outside_the_range_can_still_be_read(tmp_path, name):
    path = write(tmp_path / name)
    assert seen(open_range(path), (200, 210)) == seen(open_footage(path), (200, 210))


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


@pytest.mark.parametrize(
    ("name", "index_first"),
    [("b.mp4", {"movflags": "faststart"}), ("b.mkv", {"cues_to_front": "1"}), ("b.avi", {})],
)
def test_damage_in_the_range_and_a_lost_end_are_found(tmp_path, name, index_first):
    path = remux(write(tmp_path / name), tmp_path / f"copy-{name}", options=index_first)
    data, at = bytearray(path.read_bytes()), open_footage(path).index.positions[805] + 40
    data[at : at + 200] = bytes(200)
    for length in (len(data), len(data) * 9 // 10):
        path.write_bytes(data[:length])
        assert (part := seen(open_range(path))) == seen(open_footage(path))
        assert part[2]
