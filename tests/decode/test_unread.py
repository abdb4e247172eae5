"""Whatever could be video is read, or named."""

import av
import numpy as np
import pytest
from PIL import Image

from tests.decode.samples import COUNT, evenly, pictures, read, remux, write_sample
from tests.files import rows
from videoscan import Settings, UsageError, load
from videoscan.archive.finding import find_recordings
from videoscan.decode.opening import open_footage

NOISE = np.random.default_rng(0).bytes(50_000)


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample") / "a.mp4")


def two_cameras(path, *sources):
    with av.open(str(path), "w") as output:
        inputs = [av.open(str(source)) for source in sources]
        streams = [output.add_stream_from_template(each.streams.video[0]) for each in inputs]
        for each, stream in zip(inputs, streams, strict=True):
            for packet in each.demux():
                if packet.size:
                    packet.stream = stream
                    output.mux(packet)
            each.close()
    return path


@pytest.mark.parametrize("suffix", ["mkv", "mp4", "ts"])
def test_a_second_camera_is_named_and_can_be_chosen(tmp_path, sample, suffix):
    second = write_sample(tmp_path / "b.mp4", frames=pictures(90, 70))
    path = two_cameras(tmp_path / f"both.{suffix}", sample, second)
    (unread,) = open_footage(path).unread
    assert "--stream 1" in unread
    chosen = open_footage(path, Settings(stream=1))
    assert ([number for *_, number in read(chosen)], chosen.unread) == (list(range(70, 90)), ())
    with pytest.raises(UsageError, match="from 0 to 1"):
        open_footage(path, Settings(stream=2))


@pytest.mark.usefixtures("in_this_process")
def test_an_archive_scans_each_camera_and_a_lone_scan_is_incomplete(tmp_path, sample, clip, cli):
    (folder := tmp_path / "in").mkdir()
    path = two_cameras(folder / "both.mkv", clip, sample)
    assert cli("scan", path, "--no-report", "-o", tmp_path / "one").code == 3
    assert not load(tmp_path / "one").coverage.complete
    assert cli("scan", folder, "--no-report", "--workers", 1, "-o", tmp_path / "all").code == 0
    listed = [(row["source"], row["duration_s"]) for row in rows(tmp_path / "all" / "files.csv")]
    assert listed == [("both.mkv (stream 0)", "12.0"), ("both.mkv (stream 1)", "2.4")]


@pytest.mark.parametrize("second", ["mp4", "avi", "mkv", "noise", "zeros", "nothing"])
@pytest.mark.parametrize("first", ["mp4", "avi", "mkv", "ts"])
def test_what_is_appended_is_read_or_named(tmp_path, first, second):
    path = write_sample(tmp_path / f"a.{first}", "mpeg4")
    tail = {"noise": NOISE, "zeros": bytes(50_000), "nothing": b""}.get(second)
    if tail is None:
        tail = write_sample(tmp_path / f"b.{second}", "mpeg4").read_bytes()
    path.write_bytes(path.read_bytes() + tail)
    footage = open_footage(path)
    frames = len(read(footage))
    is_told = bool(footage.unread or footage.unreadable)
    assert is_told == (any(tail) and frames < 2 * COUNT)


def test_sound_and_a_range_leave_nothing_unread(tmp_path, sample):
    for suffix in ("mov", "mkv", "avi"):
        path = (
            remux(sample, tmp_path / f"a.{suffix}", sound="pcm_s16le")
            if suffix != "avi"
            else write_sample(tmp_path / "a.avi")
        )
        footage = open_footage(path, Settings(end=1))
        assert (read(footage, 0, 1), footage.unread) == (evenly(range(25)), ())


def test_files_of_unknown_kinds_are_tried_unless_they_are_plainly_something_else(
    tmp_path, sample, cli
):
    (folder := tmp_path / "in").mkdir()
    bare = write_sample(tmp_path / "a.h264").read_bytes()
    for name, content in {
        "wrapped.rec": b"VEND" + bytes(9000) + bare,
        "secret.enc": NOISE,
        "index.idx": bytes(range(16)) * 2000,
        "player.exe": b"MZ" + NOISE,
        "notes.txt": b"hello " * 9000,
    }.items():
        (folder / name).write_bytes(content)
    for number in range(3):
        Image.fromarray(pictures(1)[0]).save(folder / f"{number}.png")
    assert [path.name for path in find_recordings([str(folder)]).recordings] == [
        "secret.enc",
        "wrapped.rec",
    ]
    assert cli("scan", folder, "--join", "--no-report", "-o", tmp_path / "out").code == 3
    result = load(tmp_path / "out")
    assert (result.source.duration_s, result.coverage.unread[0][:10]) == (2.4, "secret.enc")
