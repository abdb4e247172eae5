import os
import struct

import av
import numpy as np
import pytest

from tests.decode.samples import (
    COUNT,
    SMALL_WH,
    evenly,
    overwrite,
    position_of,
    read,
    remux,
    seen,
    write_sample,
)  # fmt: skip
from videoscan.core.spans import Span
from videoscan.decode.file.frame_index import CUT_OFF
from videoscan.decode.footage import NO_KEYFRAME
from videoscan.decode.opening import open_footage

KINDS = [
    *((suffix, "libx264", False) for suffix in ("mp4", "mkv", "ts", "vob", "avi", "asf", "h264")),
    *((suffix, "libx264", True) for suffix in ("mp4", "mkv", "ts", "flv")),
    *((suffix, "libx265", True) for suffix in ("mp4", "mkv", "ts")),
    ("avi", "mjpeg", False),
    ("avi", "mpeg4", True),
    ("mkv", "mpeg4", False),
    ("ts", "mpeg2video", True),
    ("mpg", "mpeg1video", False),
]


@pytest.fixture(scope="module", params=KINDS, ids=lambda kind: "-".join(map(str, kind)))
def original(request, tmp_path_factory):
    suffix, codec, b_frames = request.param
    path = tmp_path_factory.mktemp("sound") / f"clip.{suffix}"
    options = {"options": {"movflags": "faststart"}} if suffix == "mp4" else None
    write_sample(path, codec, b_frames=b_frames)
    return remux(path, path.with_stem("index first"), **options) if options else path


@pytest.fixture
def path(original, tmp_path):
    (tmp_path / original.name).write_bytes(original.read_bytes())
    return tmp_path / original.name


def spoil(path, first, stop, fill):
    start = position_of(path, first) + 300
    overwrite(path, start, fill(position_of(path, stop) + 300 - start))


def assert_accounted_for(footage, surely=(), count=COUNT):
    """Every frame is either given, whole and in its place, or within an unreadable span."""
    frames = read(footage)
    numbers = [number for number, _, _ in frames]
    assert frames == evenly(numbers)
    lost = [
        number
        for number in range(count)
        if any(s.start_s - 1e-3 < number / 25 < s.end_s - 1e-3 for s in footage.unreadable)
    ]
    assert lost
    assert sorted(numbers + lost) == list(range(count))
    assert set(surely) <= set(numbers)
    return frames


@pytest.mark.parametrize("fill", [bytes, np.random.default_rng(0).bytes], ids=["zeros", "noise"])
def test_reading_carries_on_past_damage_whatever_the_thread_count(path, fill, monkeypatch):
    spoil(path, 23, 26, fill)
    outcomes = []
    for threads in (1, 5):
        monkeypatch.setattr(
            "videoscan.decode.file.decoding.thread_count", lambda _, skips, n=threads: n
        )
        footage = open_footage(path)
        frames = assert_accounted_for(footage, surely=[*range(16), *range(50, COUNT)])
        outcomes.append((frames, footage.unreadable))
    assert outcomes[0] == outcomes[1]
    assert read(open_footage(path), 1) == [frame for frame in frames if frame[0] >= 25]


def test_scattered_wrong_bytes_lose_the_same_frames_whatever_the_thread_count(path, monkeypatch):
    rng = np.random.default_rng(1)
    for position in rng.integers(position_of(path, 12), position_of(path, 50), 30):
        overwrite(path, position, rng.bytes(1))
    outcomes = set()
    for threads in (1, 3, 6):
        monkeypatch.setattr(
            "videoscan.decode.file.decoding.thread_count", lambda _, skips, n=threads: n
        )
        footage = open_footage(path)
        outcomes.add((*(frame.index for frame in footage.frames(SMALL_WH)), footage.unreadable))
    assert len(outcomes) == 1


def test_a_cut_off_end_is_reported(path):
    os.truncate(path, position_of(path, 35) + 555)
    footage = open_footage(path)
    knows_its_length = path.suffix in (".mp4", ".mkv", ".avi", ".flv")
    assert_accounted_for(footage, range(28), round(footage.source.duration_s * 25))
    if knows_its_length:
        assert footage.unreadable[-1].reason == CUT_OFF
        assert footage.source.duration_s == pytest.approx(COUNT / 25, abs=0.09)


def test_keyframes_and_thumbnails_avoid_damage(path):
    spoil(path, 20, 23, bytes)
    readable = [number for number, _, _ in read(open_footage(path))]
    footage = open_footage(path)
    keys = [seen(key.frame) for key in footage.keyframes(SMALL_WH)]
    assert keys == evenly(number for number, _, _ in keys)
    assert len(keys) >= 5
    assert any(span.start_s < 22 / 25 < span.end_s for span in footage.unreadable)
    wanted = [5, 20.9, 22.1, 27.9, 55]
    nearest = [min(readable, key=lambda number: abs(number - frame)) for frame in wanted]
    thumbnails = footage.frames_at(SMALL_WH, [frame / 25 for frame in wanted])
    assert list(map(seen, thumbnails)) == evenly(nearest)


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [("ts", "libx264"), ("ts", "libx265"), ("mkv", "mpeg4"), ("ts", "mpeg2video")],
)
def test_a_start_without_a_keyframe(tmp_path, suffix, codec):
    options = {"bf": 0} if codec != "libx265" else {"tune": "zerolatency"}
    whole = write_sample(tmp_path / f"whole.{suffix}", codec, **options)
    footage = open_footage(
        remux(whole, tmp_path / f"clip.{suffix}", keep=lambda dec_idx: dec_idx >= 4)
    )
    assert read(footage) == [(n - 4, round((n - 4) / 25, 3), n) for n in range(10, COUNT)]
    assert footage.unreadable == (Span(0, pytest.approx(6 / 25), NO_KEYFRAME),)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
@pytest.mark.parametrize(
    ("codec", "dropped"), [("libx264", (24, 25)), ("libx264", (30,)), ("libx265", (24,))]
)
def test_packets_that_never_reached_the_recorder(tmp_path, suffix, codec, dropped):
    whole = write_sample(tmp_path / "whole.mp4", codec, tune="zerolatency")
    path = remux(whole, tmp_path / f"clip.{suffix}", keep=lambda dec_idx: dec_idx not in dropped)
    assert_accounted_for(open_footage(path), surely=[*range(22), *range(40, COUNT)])


@pytest.mark.parametrize("suffix", ["mkv", "ts", "vob", "flv", "asf"])
def test_a_hole_that_ends_at_a_keyframe_is_not_a_pause(tmp_path, suffix):
    path = write_sample(tmp_path / f"clip.{suffix}")
    start = position_of(path, 20) - 20
    overwrite(path, start, bytes(position_of(path, 40) - 1000 - start))
    footage = open_footage(path)
    assert_accounted_for(footage, surely=[*range(16), *range(50, COUNT)])
    assert not footage.gaps


@pytest.mark.parametrize("suffix", ["mkv", "flv", "avi", "mp4"])
def test_an_end_that_was_never_written(tmp_path, suffix):
    path = write_sample(tmp_path / f"clip.{suffix}")
    start = position_of(path, 40) - 16
    overwrite(path, start, bytes(position_of(path, COUNT - 1) + 1000 - start))
    assert_accounted_for(open_footage(path), surely=range(38))


def test_a_lost_first_cluster(tmp_path):
    path = write_sample(tmp_path / "clip.mkv")
    overwrite(path, position_of(path, 0) - 3, b"\xff" * 3 + bytes(20_000))
    assert_accounted_for(open_footage(path), surely=range(20, COUNT))


@pytest.mark.parametrize("key", [0, 20])  # a decoder's first picture, and a later one
def test_an_hevc_keyframe_that_stops_early(tmp_path, key):
    x265 = "log-level=none:pools=none:frame-threads=1:bframes=0:qp=10:ctu=16:wpp=0:info=0"
    path = write_sample(tmp_path / "clip.mp4", "libx265", **{"x265-params": x265})
    # These bytes, once reached, read as "the slice ends here".
    overwrite(path, position_of(path, key) + 1000, b"\xff" * 200)
    sound = [*range(key - 1), *range(key + 10, COUNT)]
    assert_accounted_for(footage := open_footage(path), surely=sound)
    assert footage.unreadable


def test_a_strip_by_strip_refresh_recovers(tmp_path):
    whole = write_sample(tmp_path / "whole.ts", **{"x264-params": "intra-refresh=1"})
    footage = open_footage(remux(whole, tmp_path / "clip.ts", keep=lambda dec_idx: dec_idx != 14))
    assert_accounted_for(footage, surely=range(45, COUNT))


def test_a_damaged_first_picture_does_not_lower_the_guard(tmp_path):
    path = write_sample(tmp_path / "clip.avi", "mjpeg")
    for dec_idx in (0, 30):
        overwrite(path, position_of(path, dec_idx) + 900, b"\xff\0" * 100)
    assert_accounted_for(footage := open_footage(path), surely=range(1, 29))
    assert len(footage.unreadable) == 2


def test_a_wrapper_whose_demuxer_stops_at_damage_is_read_bare(tmp_path):
    with av.open(str(write_sample(tmp_path / "bare.h264"))) as container:
        packets = [(p.is_keyframe, bytes(p)) for p in container.demux() if p.size]
    chunks = [
        b"HXVF" + struct.pack("<III", len(payload), 40 * number, 2 - is_key) + payload
        for number, (is_key, payload) in enumerate(packets)
    ]
    trailer = (b"HXFI" + struct.pack("<II", 200_000, 40 * COUNT)).ljust(200_016, b"\0")
    path = tmp_path / "clip.264"
    path.write_bytes(b"HXVS" + struct.pack("<III", 128, 96, 0) + b"".join(chunks) + trailer)
    overwrite(path, 16 + sum(map(len, chunks[:24])) - 500, bytes(1000))
    assert_accounted_for(open_footage(path), surely=[*range(20), *range(30, COUNT)])


def test_zeros_that_a_recorder_sets_aside_are_not_damage(tmp_path):
    for suffix in ("ts", "vob", "h264"):
        path = write_sample(tmp_path / f"clip.{suffix}")
        path.write_bytes(path.read_bytes() + bytes(100_000))
        assert read(footage := open_footage(path)) == evenly(range(COUNT))
        assert not footage.unreadable


def test_only_damage_within_the_range_is_reported(tmp_path):
    path = write_sample(tmp_path / "clip.mp4")
    spoil(path, 23, 24, bytes)
    read(footage := open_footage(path), 0, 0.8)
    read(footage, 1.2)
    assert not footage.unreadable
    read(footage, 1, 1.1)
    assert [(span.start_s, span.end_s) for span in footage.unreadable] == [(1, 1.1)]


def test_a_file_that_shrinks_after_it_was_opened(tmp_path):
    footage = open_footage(path := write_sample(tmp_path / "clip.ts"))
    path.write_bytes(path.read_bytes()[: position_of(path, 35)])
    assert_accounted_for(footage, surely=range(34))
