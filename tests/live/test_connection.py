import socket
import threading

import numpy as np
import pytest

from tests.live.cameras import reply, reply_in_chunks, web_server
from tests.videos import write_video
from videoscan.export.encoder import H264Writer
from videoscan.live.connection import connect
from videoscan.live.faults import StreamError

GREYS = [np.full((48, 64, 3), 8 * n, np.uint8) for n in range(20)]


def read(url, timeout_s=5):
    with connect(url, timeout_s) as connection:
        return connection.is_recording, sum(1 for _ in connection.packets())


@pytest.mark.parametrize("name", ["a.ts", "a.mkv", "index-last.mp4", "index-first.mp4"])
def test_a_file_on_a_plain_web_server_is_a_recording(tmp_path, name):
    noise = np.random.default_rng(0).integers(0, 255, (20, 144, 192, 3), np.uint8)
    path = write_video(tmp_path / name, noise)
    if "first" in name:
        with H264Writer(path, (192, 144), 25) as writer:
            for number, picture in enumerate(noise):
                writer.write(picture, number / 25)
    body = path.read_bytes()
    with web_server(lambda request: reply(request, body, Content_Length=len(body))) as url:
        assert read(url) == (True, 20)


def test_without_a_length_it_is_not(tmp_path):
    body = write_video(tmp_path / "a.ts", GREYS).read_bytes()
    with web_server(lambda request: reply_in_chunks(request, body)) as url:
        assert read(url) == (False, 20)


@pytest.mark.parametrize("way", ["redirect", "playlist", "script"])
def test_a_server_cannot_point_at_a_local_file(tmp_path, way):
    local = write_video(tmp_path / "a.ts", GREYS).as_uri()
    playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{local}\n#EXT-X-ENDLIST\n"
    answer = {
        "redirect": lambda request: reply(request, b"", 302, Location=local),
        "playlist": lambda request: reply(request, playlist.encode()),
        "script": lambda request: reply(request, f"ffconcat version 1.0\nfile {local}\n".encode()),
    }[way]
    with web_server(answer) as url, pytest.raises(StreamError):
        read(f"{url}/a.m3u8")


@pytest.mark.parametrize("sends_first", [False, True])
def test_silence_times_out(tmp_path, sends_first):
    body, over = write_video(tmp_path / "a.ts", GREYS * 5).read_bytes(), threading.Event()

    def hang(request):
        if sends_first:
            reply(request, body)
        over.wait()

    with web_server(hang) as url:
        with pytest.raises(StreamError) as caught:
            read(url, timeout_s=0.3)
        over.set()
    assert caught.value.cause == "no video came for 0.3 s"


def test_so_does_a_camera_that_never_answers():
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(StreamError) as caught:
        read(f"rtsp://127.0.0.1:{mute.getsockname()[1]}/door", timeout_s=0.3)
    assert caught.value.cause == "no video came for 0.3 s"
