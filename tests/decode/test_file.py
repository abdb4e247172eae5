"""Every kind of sound file gives the frames, numbers and times of the clean clip."""

import math
import struct
from datetime import datetime

import av
import numpy as np
import pytest

from tests.decode.samples import (
    COUNT,
    GROUP,
    OPEN_GROUPS,
    SIZE_WH,
    SMALL_WH,
    evenly,
    overwrite,
    pictures,
    read,
    remux,
    seen,
    write_sample,
)  # fmt: skip
from videoscan import Settings
from videoscan.decode.file.frame_index import PacketReader
from videoscan.decode.opening import open_footage

KINDS = [
    *((suffix, "libx264", {}) for suffix in ("mp4", "mkv", "avi", "mov", "ts", "asf", "flv")),
    *((suffix, "libx264", {}) for suffix in ("vob", "h264", "m2ts")),
    *((suffix, "libx264", {"b_frames": True}) for suffix in ("mp4", "mkv", "avi", "ts", "asf")),
    *((suffix, "libx264", {"b_frames": True}) for suffix in ("flv", "vob", "h264")),
    *((suffix, "libx264", OPEN_GROUPS) for suffix in ("mp4", "ts", "h264")),
    *((suffix, "libx265", {"b_frames": True}) for suffix in ("mp4", "mkv", "ts", "vob", "hevc")),
    *((suffix, "mjpeg", {}) for suffix in ("avi", "mov", "mjpeg")),
    *((suffix, "mpeg1video", {"b_frames": True}) for suffix in ("mpg", "m1v")),
    *((suffix, "mpeg2video", {"b_frames": True}) for suffix in ("vob", "ts", "mkv", "avi")),
    *((suffix, "mpeg4", {"b_frames": True}) for suffix in ("mp4", "avi", "asf")),
    ("avi", "msmpeg4", {}),
    ("asf", "wmv2", {}),
    ("flv", "flv", {}),
    ("mkv", "ffv1", {}),
    ("avi", "rawvideo", {"pix_fmt": "bgr24"}),
    ("webm", "libvpx-vp9", {}),
    ("ts", "libx264", {"x264-params": "intra-refresh=1"}),
    ("ts", "libx264", {"x264-params": "interlaced=1:slices=2"}),
    ("mp4", "libx264", {"preset": "veryfast", "x264-params": "cqm=jvt:cqm4iy=" + "9," * 15 + "9"}),
    ("mpg", "mpeg2video", {"flags": "+ildct+ilme"}),
    ("mp4", "libx264", {"pix_fmt": "yuvj420p"}),
    ("mp4", "libx264", {"pix_fmt": "yuv420p10le"}),
    ("mkv", "libx264", {"pix_fmt": "yuv422p"}),
]


@pytest.fixture(scope="module", params=KINDS, ids=lambda k: "-".join([*k[:2], *k[2]]))
def footage(request, tmp_path_factory):
    suffix, codec, options = request.param
    path = tmp_path_factory.mktemp("kinds") / f"clip.{suffix}"
    return open_footage(write_sample(path, codec, **options))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("clean") / "clean.mp4", b_frames=True)


def assert_like_the_clean_clip(footage):
    assert read(footage) == evenly(range(COUNT))
    assert read(footage, 1.5, 2) == evenly(range(38, 50))
    assert (footage.unreadable, footage.gaps) == ((), ())
    assert footage.source.fps == pytest.approx(25)
    assert footage.source.duration_s == pytest.approx(COUNT / 25)


def test_frames(footage):
    assert_like_the_clean_clip(footage)
    assert footage.source.size_wh == SIZE_WH


def test_ranges(footage):
    for start, stop in [(0, 1), (9, 11), (10, 20), (29, 31), (41, 42), (58, 70), (70, 80)]:
        assert read(footage, start / 25, stop / 25) == evenly(range(start, min(stop, COUNT)))
    assert not footage.unreadable


def test_frames_at(footage):
    numbers = [0, 0, 2, 9, 10, 11, 37, 38, 39, 57, 59]
    times_s = [-1, *(number / 25 + 0.01 for number in numbers[1:-1]), 99]
    assert list(map(seen, footage.frames_at(SMALL_WH, times_s))) == evenly(numbers)


def test_keyframes_and_their_packets_cover_the_file(footage):
    keys = list(footage.keyframes(SMALL_WH))
    assert [seen(key.frame) for key in keys] == evenly(key.frame.index for key in keys)
    times_s = [time_s for key in keys for time_s in (key.frame.time_s, *key.packet_times_s)]
    assert times_s == pytest.approx(np.arange(COUNT) / 25)
    assert all(len(key.packet_bytes) == len(key.packet_times_s) for key in keys)
    assert len(keys) >= COUNT / GROUP - 1
    assert not footage.unreadable


def test_a_late_start_seeks(footage, monkeypatch):
    monkeypatch.setattr(PacketReader, "_rewind", lambda self: pytest.fail("read from the top"))
    assert read(footage, 2.2) == evenly(range(55, COUNT))


def test_packet_sizes_are_those_of_the_frames_at_their_times(clean):
    with av.open(str(clean)) as container:
        sizes = {round(p.pts * p.time_base * 25): p.size for p in container.demux() if p.size}
    (key,) = open_footage(clean).keyframes(SMALL_WH, 0.3, 0.7)
    assert key.packet_bytes.tolist() == [sizes[number] for number in range(11, 18)]


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("clip.mp4", "vob"), ("CLIP.MP4", "mp4"), ("clip.txt", "mpegts"), ("clip.jpg", "matroska"),
        ("clip", "avi"), ("clip.265", "h264"), ("clip.264", "h264"), ("clip.dav", "h264"),
        ("a b é 監視 [1] (2).mp4", "mp4"), ("100%d %03d.jpg", "mp4"), ("rtsp:cam.mp4", "mp4"),
        ("-i.mp4", "mp4"), ("a?b#c*.mp4", "mp4"), ("caf\udce9.mp4", "mp4"),
    ],
)  # fmt: skip
def test_names_do_not_matter(tmp_path, monkeypatch, name, format):
    monkeypatch.chdir(tmp_path)
    write_sample(tmp_path / "written", format=format).rename(name)
    footage = open_footage(name)
    assert_like_the_clean_clip(footage)
    assert footage.source.path == str(tmp_path / name)


@pytest.mark.parametrize(
    ("suffix", "sound"),
    [("mp4", "aac"), ("mov", "pcm_alaw"), ("ts", "aac"), ("vob", "mp2"), ("avi", "pcm_mulaw")],
)
def test_sound_is_passed_over(tmp_path, suffix, sound):
    silent = write_sample(tmp_path / "silent.h264.ts")
    shifted = remux(silent, tmp_path / f"clip.{suffix}", sound=sound)
    assert_like_the_clean_clip(open_footage(shifted))


def test_data_tracks_and_tags_that_are_not_utf8(tmp_path, clean):
    def prepare(container, stream):
        container.metadata["title"] = "camera XXXX"
        stream.metadata["timecode"] = "01:00:00:00"  # which MOV keeps in a track of its own

    path = remux(clean, tmp_path / "clip.mov", prepare=prepare)
    overwrite(path, path.read_bytes().index(b"XXXX"), b"\xc9\xe3\xcf\xf1")
    assert_like_the_clean_clip(open_footage(path))


def test_an_edit_list_hides_what_a_player_hides(tmp_path, clean):
    footage = open_footage(remux(clean, tmp_path / "cut.mp4", retime=lambda t: t - 6 / 25))
    assert read(footage) == [(n, round(n / 25, 3), n + 6) for n in range(COUNT - 6)]
    assert not footage.unreadable


def test_a_fragmented_mp4(tmp_path, clean):
    options = {"movflags": "frag_keyframe+empty_moov"}
    assert_like_the_clean_clip(open_footage(remux(clean, tmp_path / "a.mp4", options=options)))


def test_wrong_rates_and_durations_in_headers(tmp_path, clean):
    path = remux(clean, tmp_path / "clip.mkv")
    original = path.read_bytes()
    overwrite(path, original.index(b"\x23\xe3\x83\x84") + 4, struct.pack(">I", 10**7))
    for milliseconds in (100.0, 1e7):
        overwrite(path, original.index(b"\x44\x89\x88") + 3, struct.pack(">d", milliseconds))
        assert_like_the_clean_clip(open_footage(path))


def test_fps_overrules_timestamps(clean):
    footage = open_footage(clean, Settings(fps=10))
    assert read(footage, 3) == evenly(range(30, COUNT), fps=10)
    assert footage.source.duration_s == pytest.approx(6)


def test_a_raw_stream_says_which_rate_was_assumed(tmp_path):
    path = write_sample(tmp_path / "clip.h264", fps=12.5)
    (note,) = open_footage(path).notes
    assert "12.5 frames per second was assumed" in note
    assert "--fps" in note
    assert open_footage(path, Settings(fps=10)).notes == ()


@pytest.mark.parametrize(("codec", "format"), [("libx264", "h264"), ("libx265", "hevc")])
def test_a_raw_stream_in_an_unknown_wrapper(tmp_path, codec, format):
    with av.open(str(write_sample(tmp_path / "bare", codec, format=format))) as container:
        chunks = [b"VNDR" + struct.pack("<II", p.size, 77) + bytes(p) for p in container.demux()]
    path = tmp_path / "clip.264"
    path.write_bytes(b"ACME RECORDER".ljust(300, b"\0") + b"".join(chunks))
    assert_like_the_clean_clip(open_footage(path))


def test_dahua(tmp_path):
    with av.open(str(write_sample(tmp_path / "bare.h264"))) as container:
        packets = [(p.is_keyframe, bytes(p)) for p in container.demux() if p.size]
    extension = bytes([0x80, 0, SIZE_WH[0] // 8, SIZE_WH[1] // 8, 0x81, 0, 8, 25])
    with (tmp_path / "clip.dav").open("wb") as file:
        for n, (is_key, payload) in enumerate(packets):
            length = 24 + len(extension) + len(payload) + 8
            date = 24 << 26 | 5 << 22 | 31 << 17 | 18 << 12 | n // 25
            fields = 0xFD if is_key else 0xFC, n, length, date, 40 * n, len(extension)
            file.write(b"DHAV" + struct.pack("<BxxxIIIHBx", *fields) + extension + payload)
            file.write(b"dhav" + struct.pack("<I", length))
    assert_like_the_clean_clip(open_footage(tmp_path / "clip.dav"))


def test_a_size_change_in_mid_stream(tmp_path):
    larger = [rgb.repeat(2, axis=0).repeat(2, axis=1) for rgb in pictures(COUNT, 25)]
    halves = [
        write_sample(tmp_path / name, frames=frames).read_bytes()
        for name, frames in (("a.ts", pictures(25)), ("b.ts", larger))
    ]
    (tmp_path / "clip.ts").write_bytes(b"".join(halves))
    footage = open_footage(tmp_path / "clip.ts")
    assert_like_the_clean_clip(footage)
    assert {frame.rgb.shape for frame in footage.frames(SIZE_WH)} == {(96, 128, 3)}


def test_a_single_frame(tmp_path):
    footage = open_footage(write_sample(tmp_path / "clip.mp4", frames=pictures(1)))
    assert read(footage) == evenly([0])


@pytest.mark.parametrize(
    ("name", "frames", "size_wh", "duration_s", "start_time"),
    [
        ("camera-files/ios9.mov", 14, (720, 1280), 14 / 30, datetime(2016, 2, 2, 10, 51, 27)),
        ("camera-files/ten_frames.mp4", 10, (320, 240), 10, None),
        ("clips/shop_front.mpg", 383, (384, 288), 383 / 25, None),
    ],
)
def test_real_files(shared, name, frames, size_wh, duration_s, start_time):
    footage = open_footage(shared / name)
    assert [frame.index for frame in footage.frames(SMALL_WH)] == list(range(frames))
    assert footage.source.size_wh == size_wh
    assert footage.source.duration_s == pytest.approx(duration_s, abs=0.01)
    assert footage.source.start_time == start_time
    assert (footage.unreadable, footage.gaps, footage.notes) == ((), (), ())


def test_a_real_wrapped_file(shared):
    footage = open_footage(shared / "camera-files/A231126_181503_181517.265")
    assert [frame.index for frame in footage.frames(SMALL_WH, 16, math.inf)] == [*range(200, 236)]
    assert footage.source.start_time == datetime(2023, 11, 26, 18, 15, 3)
    assert (footage.source.fps, footage.unreadable) == (12.5, ())
