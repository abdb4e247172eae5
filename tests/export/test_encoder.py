import av
import numpy as np
import pytest

from videoscan.export.encoder import LONGEST_PAUSE_S, H264Writer


def write(path, times_s, size_wh=(64, 48), fps=25, colour=(213, 94, 0)):
    with H264Writer(path, size_wh, fps) as writer:
        for time_s in times_s:
            writer.write(np.full((*size_wh[::-1], 3), colour, np.uint8), time_s)
    with av.open(path) as file:
        return file.duration / av.time_base, list(file.decode(video=0))


def test_uneven_times_are_kept_and_counted_from_the_first(tmp_path):
    times_s = np.array([0, 0.04, 0.05, 0.5, 3, 3.001, 3.2])
    duration_s, frames = write(tmp_path / "a.mp4", times_s + 1000)
    assert [frame.time for frame in frames] == pytest.approx(times_s, abs=1e-5)
    assert duration_s == pytest.approx(3.24, abs=1e-3)


def test_a_pause_too_long_for_mp4_is_cut_short(tmp_path):
    _, frames = write(tmp_path / "a.mp4", [0, 90_000, 90_001])
    assert [frame.time for frame in frames] == [0, LONGEST_PAUSE_S, LONGEST_PAUSE_S + 1]


def test_file_is_what_browsers_play(tmp_path):
    path = tmp_path / "-a: 100%d.mp4"
    _, frames = write(path, np.arange(30) * 1001 / 30000, size_wh=(65, 49), fps=30000 / 1001)
    with av.open(path) as file:
        stream = file.streams.video[0]
        assert (stream.codec.name, stream.format.name) == ("h264", "yuv420p")
        assert (stream.width, stream.height) == (66, 50)
        assert float(stream.average_rate) == 30000 / 1001
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")
    assert frames[-1].to_ndarray(format="rgb24")[20, 20] == pytest.approx((213, 94, 0), abs=4)


def test_closing_twice_is_harmless(tmp_path):
    with H264Writer(tmp_path / "a.mp4", (16, 16), 25) as writer:
        writer.write(np.zeros((16, 16, 3), np.uint8), 0)
        writer.close()
    with av.open(tmp_path / "a.mp4") as file:
        assert len(list(file.decode(video=0))) == 1
