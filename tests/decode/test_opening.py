import os
import shutil
import socket
import wave
import zipfile
from datetime import datetime

import av
import numpy as np
import pytest
from PIL import Image

from tests.decode.samples import COUNT, evenly, overwrite, picture, pictures, read, write_sample
from tests.videos import write_video
from videoscan.archive.finding import find_recordings
from videoscan.decode.file.signatures import looks_like_video
from videoscan.decode.joined import open_joined
from videoscan.decode.opening import open_footage, reopen
from videoscan.errors import VideoscanError
from videoscan.settings import Settings


def write_sound(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(16_000))


def write_sound_in_mp4(path):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("aac", 8000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 8000), np.int16), "s16", "mono")
        frame.sample_rate = 8000
        container.mux([*stream.encode(frame), *stream.encode()])


def write_blank_pictures(path):
    written = write_sample(path).read_bytes()
    start = written.index(b"mdat") + 4
    overwrite(path, start, bytes(written.rindex(b"moov") - 4 - start))


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("a.mp4", lambda path: None, "does not exist"),
        ("a" * 300, lambda path: None, "cannot read"),
        ("a.mp4", lambda path: path.touch(), "is empty"),
        ("a.mp4", os.mkfifo, "a pipe or a device"),
        ("a", lambda path: path.mkdir(), "no numbered images"),
        ("a.txt", lambda path: path.write_text("words\n" * 999), "is not a video"),
        *(
            (
                name,
                lambda path: path.write_bytes(np.random.default_rng(0).bytes(99_999)),
                "not a video",
            )
            for name in ("a.mp4", "a.h264", "a.mpg", "a.ts")
        ),
        ("a.wav", write_sound, "sound but no picture"),
        ("a.mp4", write_sound_in_mp4, "sound but no picture"),
        ("a.jpg", lambda path: Image.fromarray(picture(0)).save(path), "still image"),
        ("a.png", lambda path: Image.fromarray(picture(0)).save(path), "still image"),
        ("a.mp4", lambda path: os.truncate(write_sample(path), 50_000), "lost its index"),
        ("a.mp4", write_blank_pictures, "no frame that can be decoded"),
        (
            "a.mkv",
            lambda path: write_video(path, [np.zeros((16, 16_400, 3), np.uint8)], codec="ffv1"),
            "16400 x 16 pixels, beyond the limit of 16,384",
        ),
    ],
)
def test_bad_input_gets_one_clear_line(tmp_path, capfd, name, make, message):
    make(tmp_path / name)
    with pytest.raises(VideoscanError, match=message) as caught:
        open_footage(tmp_path / name)
    assert name in str(caught.value)
    assert "\n" not in str(caught.value)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("clip", ["a.ts", "a.h264", "a.mp4"])
@pytest.mark.parametrize("name", ["clips.zip", "clips.mp4"])
def test_a_zip_of_clips_is_never_read_as_video(tmp_path, clip, name):
    with zipfile.ZipFile(tmp_path / name, "w") as packed:
        packed.write(write_sample(tmp_path / clip, frames=pictures(2)), clip)
    with pytest.raises(VideoscanError, match="is a ZIP file; unzip it"):
        open_footage(tmp_path / name)
    assert str(tmp_path / name) in find_recordings([str(tmp_path)]).files


PLAYLISTS = {
    "m3u8": "#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:2.4,\n{}\n#EXT-X-ENDLIST\n",
    "ffconcat": "ffconcat version 1.0\nfile {}\n",
}


@pytest.mark.parametrize("disguised", [False, True])
@pytest.mark.parametrize("kind", PLAYLISTS)
def test_playlists_lead_nowhere(tmp_path, kind, disguised):
    write_sample(tmp_path / "other.ts")
    path = tmp_path / f"list.{'mp4' if disguised else kind}"
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        for target in ("other.ts", f"http://127.0.0.1:{listener.getsockname()[1]}/other.ts"):
            path.write_text(PLAYLISTS[kind].format(target))
            with pytest.raises(VideoscanError, match="is a playlist"):
                open_footage(path)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_name_is_never_a_pattern_for_other_files(tmp_path):
    for number in range(5):
        Image.fromarray(picture(number)).save(tmp_path / f"{number}.png")
    (tmp_path / "%d.png").write_text("not a picture")
    with pytest.raises(VideoscanError, match="is not a video"):
        open_footage(tmp_path / "%d.png")


def test_a_mov_that_refers_to_another_file_is_not_followed(tmp_path):
    whole = write_sample(tmp_path / "other.mov").read_bytes()
    target = b"disk:folder:other.mov"
    alias = bytes(10) + b"\4disk".ljust(28, b"\0") + bytes(12) + b"\x09other.mov".ljust(64, b"\0")
    alias += bytes(16) + b"\0\1\0\1" + bytes(16) + b"\0\2\0\x15" + target + b"\0\xff\xff\0\0"
    index = bytearray(whole[whole.rindex(b"moov") - 4 :])
    entry = index.index(b"url ", index.index(b"dref"))
    index[entry : entry + 8] = b"alis" + bytes(4) + alias
    for box in (b"moov", b"trak", b"mdia", b"minf", b"dinf", b"dref", b"alis"):
        at = index.index(box) - 4
        index[at : at + 4] = (int.from_bytes(index[at : at + 4]) + len(alias)).to_bytes(4)
    (path := tmp_path / "reference.mov").write_bytes(whole[:20] + index)
    with av.open(str(path), options={"enable_drefs": "1"}) as trusting:
        assert len(list(trusting.decode(video=0))) == COUNT
    with pytest.raises(VideoscanError):
        open_footage(path)


def test_what_looks_like_video(tmp_path):
    for name, format in [("a", "mp4"), ("b.bin", "mpegts"), ("c.dat", "h264"), ("d.ts", "mpegts")]:
        write_sample(tmp_path / name, frames=pictures(2), format=format)
    (tmp_path / "damaged.MP4").write_text("anything")
    (tmp_path / "empty.dav").touch()
    (tmp_path / "unplugged.avi").symlink_to("nowhere")
    videos = set(tmp_path.iterdir())
    for name in ("notes.txt", "script.ts", "._a.mp4", "list.m3u8"):
        (tmp_path / name).write_text("let words = 1\n")
    Image.fromarray(picture(0)).save(tmp_path / "snapshot.jpg")
    write_sound(tmp_path / "sound.wav")
    write_sound_in_mp4(tmp_path / "sound.m4a")
    os.mkfifo(tmp_path / "pipe.mp4")
    assert set(filter(looks_like_video, tmp_path.iterdir())) == videos


@pytest.fixture
def scanned(tmp_path):
    (tmp_path / "old").mkdir()
    return open_footage(
        write_sample(tmp_path / "old/20240531_183000.h264"), Settings(fps=10)
    ).source


def test_reopen_gives_the_frames_of_the_scan_whatever_the_file_is_called(tmp_path, scanned):
    os.utime(scanned.path, (0, 0))
    assert reopen(scanned, Settings(fps=10)).source == scanned
    (tmp_path / "old").rename(tmp_path / "new")
    with pytest.raises(VideoscanError, match=r"has moved.*--source"):
        reopen(scanned, Settings(fps=10))
    assert reopen(scanned, Settings(fps=10), tmp_path / "new").source.path.startswith(
        str(tmp_path / "new")
    )
    renamed = (tmp_path / "new" / scanned.name).rename(tmp_path / "renamed")
    footage = reopen(scanned, Settings(fps=10), renamed)
    assert read(footage) == evenly(range(COUNT), fps=10)
    assert footage.source.path == str(renamed)
    assert footage.source.start_time == datetime(2024, 5, 31, 18, 30)


def test_reopen_refuses_a_changed_file(tmp_path, scanned):
    overwrite(tmp_path / "old" / scanned.name, 5000, b"other")
    with pytest.raises(VideoscanError, match="has changed"):
        reopen(scanned, Settings())
    (tmp_path / "empty").mkdir()
    for wrong in (tmp_path / "nowhere", tmp_path / "empty"):
        with pytest.raises(VideoscanError, match="check --source"):
            reopen(scanned, Settings(), wrong)


def test_reopen_finds_joined_files_in_their_new_folder(tmp_path):
    paths = [tmp_path / "old" / hour / "00.mp4" for hour in ("18", "19", "20")]
    for number, path in enumerate(paths):
        path.parent.mkdir(parents=True)
        write_sample(path, frames=pictures(20 * number + 20, 20 * number))
    paths[1].write_text("damaged")
    frames = read(footage := open_joined(paths))
    shutil.move(tmp_path / "old", tmp_path / "new")
    again = reopen(footage.source, Settings(), tmp_path / "new")
    assert read(again) == frames == evenly([*range(20), *range(40, 60)])
    assert again.unreadable == footage.unreadable
