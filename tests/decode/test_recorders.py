"""Files as particular recorders write them."""

import re
import struct
from datetime import datetime, timedelta

import av
import numpy as np
import pytest

from tests.decode.samples import COUNT, evenly, pictures, read, remux, write_sample
from videoscan import Settings, VideoscanError
from videoscan.archive.finding import find_recordings
from videoscan.decode.joined import open_joined
from videoscan.decode.opening import open_footage

START = datetime(2024, 5, 31, 18, 30, 5, 900_000)


def write_dav(path, times_ms, first=0, counters=None):
    with av.open(str(write_sample(path.with_suffix(".h264"), bf=0))) as bare:
        packets = [(bytes(p), p.is_keyframe) for p in bare.demux(video=0) if p.size]
    with path.open("wb") as file:
        for n in range(first, COUNT):
            (data, key), t = packets[n], START + timedelta(milliseconds=times_ms[n])
            date = t.year - 2000 << 26 | t.month << 22 | t.day << 17 | t.hour << 12
            extra = bytes([0x80, 0, 16, 12, 0x81, 0, 8, 25]) * key
            size, counter = 32 + len(extra) + len(data), 65_000 + (counters or times_ms)[n]
            fields = 0xFC + key, n, size, date | t.minute << 6 | t.second, counter % 2**16
            file.write(struct.pack("<4sB3xIIIHBx", b"DHAV", *fields, len(extra)) + extra + data)
            file.write(struct.pack("<4sI", b"dhav", size))
    return path


@pytest.mark.parametrize("restarts", [False, True])
def test_dahua_frames_keep_the_recorders_time(tmp_path, restarts):
    times_ms = [40 * n + 200_000 * (n >= 30) for n in range(COUNT)]
    counters = [40 * n + 9000 * (n >= 30) for n in range(COUNT)] if restarts else None
    footage = open_footage(write_dav(tmp_path / "renamed.dav", times_ms, counters=counters))
    seen = read(footage)
    assert seen[:30] == evenly(range(30))
    assert seen[30] == (30, pytest.approx(201.2, abs=restarts), 30)
    assert abs(footage.source.start_time - START) <= timedelta(milliseconds=40)
    assert (len(footage.gaps), footage.unreadable, footage.notes) == (1, (), ())


def test_dahua_frames_before_the_first_keyframe_get_a_warning(tmp_path):
    footage = open_footage(write_dav(tmp_path / "a.dav", range(0, 40 * COUNT, 40), first=3))
    assert read(footage)[0] == (0, 0, 10)
    assert "before the first keyframe" in footage.notes[0]
    assert not footage.unreadable


def test_real_dahua_files(shared):
    opened = [open_footage(path) for path in (shared / "camera-files").glob("*.dav")]
    assert sorted(footage.index.times_s[-1] for footage in opened) == pytest.approx([4.2, 14.92])
    assert all("--aspect 16:9" in footage.notes[1] and not footage.unread for footage in opened)


@pytest.mark.usefixtures("in_this_process")
def test_a_recorder_that_cuts_between_keyframes_is_not_damaged(tmp_path, cli):
    whole = write_sample(tmp_path / "whole.ts", bf=0)
    (folder := tmp_path / "in").mkdir()
    for n in (0, 25):
        remux(whole, folder / f"{n}.ts", keep=lambda dec_idx, n=n: n + 4 <= dec_idx < n + 29)
    footage = open_joined(folder.iterdir())
    assert (len(read(footage)), footage.unreadable) == (43, ())
    run = cli("scan", folder, "--no-report", "--workers", 1, "-o", tmp_path / "out")
    assert run.code == 0
    assert "between keyframes" in run.err


def field_coded(frames):
    """H.264 with each field as a picture of uncompressed blocks: 32 x 32, at 10 frames a second."""

    def golomb(*values):
        return "".join(f"{v + 1:b}".zfill(2 * (v + 1).bit_length() - 1) for v in values)

    def packed(bits):
        return int(bits.ljust(-(-len(bits) // 8) * 8, "0"), 2).to_bytes(-(-len(bits) // 8))

    def unit(kind, payload):
        return b"\0\0\0\1" + bytes([kind]) + re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", payload)

    sequence = (
        f"{77:08b}{30:016b}{golomb(0, 0, 2, 1)}0{golomb(1, 0)}0010100001{1:032b}{20:032b}100001"
    )
    sets = unit(0x67, packed(sequence)) + unit(0x68, packed("11001110001110001"))
    for number in range(frames):
        count, block = number % 5, bytes([20 + 10 * number]) * 256 + b"\x80" * 128
        for bottom in (0, 1):
            is_idr = not count and not bottom
            head = f"{golomb(0, 5 if count else 7, 0)}{count:04b}1{bottom}"
            head += golomb(number % 2) + "00" if is_idr else "000" if count else "0"
            raw = golomb(0, 30) if count else golomb(25)
            data = packed(head + golomb(0) + raw) + block + packed(raw) + block + b"\x80"
            yield unit(9, b"\xf0") + sets * is_idr + unit(0x65 if is_idr else 0x41, data)


def test_fields_count_as_half_frames(tmp_path):
    (path := tmp_path / "fields.h264").write_bytes(b"".join(field_coded(20)))
    footage = open_footage(path)
    for start in (0, 12):
        frames = list(footage.frames((32, 32), start / 10))
        assert [(f.index, round(f.time_s, 3)) for f in frames] == [
            (n, n / 10) for n in range(start, 20)
        ]
        assert np.diff([frame.rgb.mean() for frame in frames]) == pytest.approx(11.6, abs=1.5)
    assert not footage.unreadable


@pytest.fixture
def fragments(tmp_path):
    (folder := tmp_path / "cam").mkdir()
    options = {"hls_time": "0.4", "hls_list_size": "0", "hls_segment_type": "fmp4"}
    remux(write_sample(tmp_path / "a.mp4"), folder / "part.m3u8", format="hls", options=options)
    return folder


def test_fragments_are_read_as_one_recording(fragments):
    (init,) = find_recordings([str(fragments)]).recordings
    footage = open_footage(init)
    assert read(footage) == evenly(range(COUNT))
    assert read(footage, 2) == evenly(range(50, COUNT))
    assert (footage.source.name, footage.unreadable, footage.unread) == ("cam", (), ())


def test_a_cut_off_fragment_costs_only_itself(fragments):
    (fragments / "part2.m4s").write_bytes((fragments / "part2.m4s").read_bytes()[:900])
    footage = open_footage(fragments / "init.mp4")
    assert read(footage)[-30:] == evenly(range(30, COUNT))
    assert footage.unreadable


def test_a_fragment_alone_asks_for_its_init(fragments):
    (fragments / "init.mp4").unlink()
    with pytest.raises(VideoscanError, match=r"init\.mp4"):
        open_footage(find_recordings([str(fragments)]).recordings[0])


def test_a_squeezed_picture_is_stretched_only_on_request(tmp_path):
    path = write_sample(tmp_path / "a.mp4", frames=[np.zeros((288, 704, 3), np.uint8)] * 2)
    as_stored, stretched = open_footage(path), open_footage(path, Settings(aspect="4:3"))
    assert as_stored.source.size_wh == (704, 288)
    assert "--aspect 4:3" in as_stored.notes[0]
    assert (stretched.source.size_wh, stretched.notes) == ((704, 528), ())


def test_a_multipart_jpeg_file_has_an_assumed_rate(tmp_path):
    path = write_sample(tmp_path / "a.mjpg", "mjpeg", pictures(5), format="mpjpeg")
    assert "was assumed" in open_footage(path).notes[0]


def test_subtitles_follow_the_players_clock(tmp_path, clip, cli):
    late = remux(clip, tmp_path / "late.mkv", retime=lambda time_s: time_s + 3, sound="pcm_s16le")
    cli("scan", late, "--no-report", "-o", tmp_path / "out")
    cli("export", tmp_path / "out", "--format", "srt")
    assert (tmp_path / "out" / "segments.srt").read_text().startswith("1\n00:00:07,")
