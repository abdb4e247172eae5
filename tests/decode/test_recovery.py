"""An MP4 that has lost its index gives the frames of the whole file, as far as they go."""

import shutil
from fractions import Fraction
from functools import cache

import av
import numpy as np
import pytest

from tests.decode.samples import (
    COUNT,
    GROUP,
    OPEN_GROUPS,
    SMALL_WH,
    evenly,
    overwrite,
    pictures,
    position_of,
    read,
    write_sample,
)
from videoscan.decode.file.frame_index import CUT_OFF
from videoscan.decode.opening import open_footage, reopen
from videoscan.errors import UsageError, VideoscanError
from videoscan.settings import Settings

CODECS = ("libx264", "libx265")
# The codec, and how loud its noise is. Quiet PCM is full of what look like lengths.
SOUNDS = (None, ("aac", 3000), ("pcm_s16le", 2), ("pcm_s16be", 300), ("pcm_alaw", 300))
IN_BAND = {
    "libx264": {"x264-params": "repeat-headers=1:scenecut=0"},
    "libx265": {"x265-params": "log-level=none:pools=1:scenecut=0:repeat-headers=1"},
}
HELD_BACK = 12  # pictures that are all there, but may be shown after one that is not


def with_sound(source, target, codec, loudness, rate=48_000):
    with av.open(str(source)) as original, av.open(str(target), "w", "mov") as copy:
        video = copy.add_stream_from_template(original.streams.video[0], opaque=True)
        audio, noise = copy.add_stream(codec, rate, layout="mono"), np.random.default_rng(1)
        for number, packet in enumerate(p for p in original.demux(video=0) if p.size):
            samples = noise.normal(0, loudness, (1, rate // 25)).astype(np.int16)
            frame = av.AudioFrame.from_ndarray(samples, "s16", "mono")
            frame.sample_rate, frame.time_base = rate, Fraction(1, rate)
            frame.pts, packet.stream = number * frame.samples, video
            copy.mux([packet, *audio.encode(frame)])
    return target


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    @cache
    def make(codec="libx264", sound=None):
        path = tmp_path_factory.mktemp("camera") / "whole.mp4"
        if sound:
            return with_sound(make(codec), path, *sound)
        return write_sample(path, codec, b_frames=True)

    return make


def cut(source, target, at=None, closed=False):
    """As a power cut leaves it: with no index, and unless `closed`, no length for its data."""
    written = bytearray(source.read_bytes())
    start = written.index(b"mdat") - 4
    if not closed:
        written[start : start + 4] = bytes(4)
    target.write_bytes(written[: at or written.rindex(b"moov") - 4])
    return target


def pictures_within(path, size):
    with av.open(str(path)) as container:
        return sum(p.pos + p.size <= size for p in container.demux(video=0) if p.size)


def exactly(footage):
    return {frame.index: frame.rgb.tobytes() for frame in footage.frames(SMALL_WH)}


def assert_all_is_told(footage, numbers):
    """Each moment has a frame, or is unreadable."""
    for number in range(min(round(footage.source.duration_s * 25) - 1, 2 * COUNT)):
        is_lost = any(s.start_s <= (number + 0.5) / 25 < s.end_s for s in footage.unreadable)
        assert (number in numbers) != is_lost, number


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("sound", SOUNDS, ids=str)
def test_a_file_cut_anywhere_has_the_frames_of_the_whole(whole, tmp_path, codec, sound):
    original = shutil.copy(whole(codec, sound), tmp_path / "door_1.mp4")
    true = exactly(open_footage(original))
    first, last = position_of(original, 15), position_of(original, COUNT)
    for at in np.random.default_rng(len(str(sound))).integers(first, last, 2).tolist():
        path = cut(original, tmp_path / "door_2.mp4", at, closed=at % 2)
        before, footage = path.read_bytes(), open_footage(path)
        found, there = exactly(footage), pictures_within(original, at)
        assert found.items() <= true.items()
        assert set(range(there - HELD_BACK)) <= found.keys()
        assert len(footage.index.sizes) == there + 1
        assert CUT_OFF in footage.unreadable[-1].reason
        assert_all_is_told(footage, found)
        assert footage.unread == ()
        (note,) = footage.notes
        assert "door_1.mp4. Times are estimated at 25 frames" in note
        assert path.read_bytes() == before


@pytest.mark.parametrize("codec", CODECS)
def test_losing_only_the_index_loses_nothing(whole, tmp_path, codec):
    path = cut(whole(codec, SOUNDS[1]), tmp_path / "a.mp4", closed=True)
    footage = open_footage(path, Settings(reference=str(whole(codec))))
    assert read(footage) == evenly(range(COUNT))
    assert read(footage, 1.5, 2) == evenly(range(38, 50))
    assert footage.unreadable == ()


def test_what_is_left_of_the_index_is_used(whole, tmp_path):
    written = whole().read_bytes()
    for box in (b"stts", b"stco", b"udta"):
        (path := tmp_path / "a.mp4").write_bytes(written[: written.rindex(box) + 6])
        footage = open_footage(path)
        assert read(footage) == evenly(range(COUNT))


@pytest.mark.parametrize("layout", [{}, {"movflags": "faststart"}], ids=["behind", "in front"])
def test_an_index_that_was_not_updated_hides_nothing(tmp_path, layout):
    original, path = write_sample(tmp_path / "whole.mov", fps=10), tmp_path / "a.mp4"
    with av.open(str(original)) as source, av.open(str(path), "w", options=layout) as copy:
        video = copy.add_stream_from_template(source.streams.video[0])
        packets = [packet for packet in source.demux(video=0) if packet.size]
        for packet in packets[:GROUP]:
            packet.stream = video
            copy.mux(packet)
    path.write_bytes(path.read_bytes() + b"".join(map(bytes, packets[GROUP:])))
    footage = open_footage(path)
    assert read(footage)[: COUNT - HELD_BACK] == evenly(range(COUNT - HELD_BACK), 10)
    assert footage.unread == ()


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize("scanned", ["card", "card/a.mp4"])
def test_it_is_scanned_again_without_the_whole_file(whole, tmp_path, cli, scanned):
    (tmp_path / "card").mkdir()
    cut(whole(), tmp_path / "card" / "a.mp4", closed=True)
    scan = ("scan", tmp_path / scanned, "-o", tmp_path / "results", "--no-report")
    assert cli(*scan, "--reference", whole()).code == 0
    assert cli(*scan, "--fps", "10").code == 0


@pytest.mark.parametrize("codec", CODECS)
def test_a_stream_may_carry_its_own_settings_and_rate(tmp_path, codec):
    raw = write_sample(tmp_path / "a.ts", codec, fps=10, **IN_BAND[codec])
    with av.open(str(raw)) as source:
        packets = [bytes(packet) for packet in source.demux(video=0) if packet.size]
    units = (u.rstrip(b"\0") for packet in packets for u in packet.split(b"\0\0\1")[1:])
    data = b"".join(len(unit).to_bytes(4) + unit for unit in units)
    head = b"\0\0\0\x10ftypisom\0\0\0\0" + (len(data) + 8).to_bytes(4) + b"mdat"
    (path := tmp_path / "a.mp4").write_bytes(head + data)
    footage = open_footage(path)
    assert read(footage) == evenly(range(COUNT), 10)
    assert "its own stream" in footage.notes[0]
    assert read(open_footage(path, Settings(fps=5))) == evenly(range(COUNT), 5)


@pytest.mark.parametrize("options", [OPEN_GROUPS, {"x264-params": "slices=4:aud=1:cabac=0"}])
def test_other_ways_to_code_pictures(tmp_path, options):
    original = write_sample(tmp_path / "1.mp4", **options)
    footage = open_footage(cut(original, tmp_path / "2.mp4", closed=True))
    assert read(footage) == evenly(range(COUNT))
    assert read(footage, 1.5) == evenly(range(38, COUNT))


def test_other_cameras_files_are_passed_over(whole, tmp_path):
    large = [np.tile(rgb, (2, 2, 1)) for rgb in pictures(3)]
    write_sample(tmp_path / "4.mp4", frames=large, b_frames=True)
    write_sample(
        tmp_path / "6.mp4", frames=[rgb[:48, :64].copy() for rgb in pictures(3)], b_frames=True
    )
    write_sample(tmp_path / "3.mp4", "libx265", pictures(3))
    write_sample(tmp_path / "7.mp4", frames=pictures(3))
    path = cut(whole(), tmp_path / "5.mp4", closed=True)
    with pytest.raises(VideoscanError, match=r"lost its index.*--reference FILE"):
        open_footage(path)
    with pytest.raises(UsageError, match=r"--reference \S+ is not a whole"):
        open_footage(path, Settings(reference=str(path)))
    with pytest.raises(VideoscanError, match=r"the settings of 3\.mp4 decode none"):
        open_footage(path, Settings(reference=str(tmp_path / "3.mp4")))
    shutil.copy(whole(), tmp_path / "9.mp4")
    assert read(open_footage(path)) == evenly(range(COUNT))


def test_it_is_turned_as_the_whole_file_is_and_needs_that_only_once(whole, tmp_path):
    written = bytearray(whole().read_bytes())
    at = written.index(b"tkhd") + 44
    written[at : at + 20] = np.array([0, 1 << 16, 0, -1 << 16, 0], ">i4").tobytes()
    (original := tmp_path / "1.mp4").write_bytes(written)
    true, footage = (
        open_footage(original),
        open_footage(cut(original, tmp_path / "2.mp4", closed=True)),
    )
    assert footage.source.size_wh == true.source.size_wh == (96, 128)
    frames = exactly(true)
    original.unlink()
    assert exactly(reopen(footage.source, Settings())) == frames


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("sound", SOUNDS[:2], ids=str)
@pytest.mark.parametrize("lost", [(24, 27), (27, 30), (23, 36)])
def test_a_hole_is_unreadable_and_later_frames_keep_their_times(
    whole, tmp_path, codec, sound, lost
):
    original = whole(codec, sound)
    path, (start, stop) = (
        cut(original, tmp_path / "a.mp4", closed=True),
        (position_of(original, n) for n in lost),
    )
    overwrite(path, start, bytes(stop - start))
    footage = open_footage(path, Settings(reference=str(original)))
    frames = read(footage)
    assert set(evenly([*range(GROUP), *range(5 * GROUP, COUNT)])) <= set(frames)
    assert set(frames) < set(evenly(range(COUNT)))
    assert_all_is_told(footage, {number for number, *_ in frames})


@pytest.mark.parametrize("codec", CODECS)
def test_garbage_gives_frames_in_order_or_one_clear_line(whole, tmp_path, capfd, codec):
    original, random = whole(codec, SOUNDS[1]), np.random.default_rng(7)
    read_some = 0
    for _ in range(20):
        path = cut(original, tmp_path / "a.mp4", int(random.integers(30, original.stat().st_size)))
        for _ in range(random.integers(4)):
            start = int(random.integers(8, random.choice([60, path.stat().st_size])))
            overwrite(path, start, random.bytes(int(random.choice([1, 8, 3000]))))
        try:
            footage = open_footage(path, Settings(reference=str(original)))
        except VideoscanError as error:
            assert "\n" not in str(error)  # noqa: PT017
            continue
        numbers = [frame.index for frame in footage.frames(SMALL_WH)]
        assert numbers == sorted(set(numbers))
        assert_all_is_told(footage, set(numbers))
        read_some += bool(numbers)
    assert read_some >= 12
    assert capfd.readouterr() == ("", "")
