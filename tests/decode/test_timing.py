import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.decode.samples import COUNT, evenly, pictures, read, remux, write_sample
from videoscan.decode.file import frame_times
from videoscan.decode.opening import open_footage


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "b_frames"])
def b_frames(request):
    return request.param


@pytest.fixture(scope="module")
def clean(tmp_path_factory, b_frames):
    return write_sample(tmp_path_factory.mktemp("clean") / "clean.mp4", b_frames=b_frames)


def later_by(seconds, from_frame):
    return lambda time_s: time_s + seconds * (round(time_s * 25) >= from_frame)


@pytest.mark.parametrize("suffix", ["ts", "mkv", "mp4", "flv"])
@pytest.mark.parametrize("first_s", [3600, 2**33 / 90_000 - 1])  # where a TS clock wraps
def test_times_count_from_the_first_frame(tmp_path, clean, suffix, first_s):
    path = remux(clean, tmp_path / f"clip.{suffix}", retime=lambda t: t + round(first_s))
    footage = open_footage(path)
    assert read(footage) == evenly(range(COUNT))
    assert read(footage, 2) == evenly(range(50, COUNT))
    assert (footage.unreadable, footage.gaps, footage.notes) == ((), (), ())


@pytest.mark.parametrize(
    ("suffix", "seconds", "frame"),
    [("ts", 20, 25), ("ts", 3600, 30), ("flv", 500, 25), ("mkv", 3600, 25), ("mp4", 3600, 25)],
)
def test_a_jump_is_closed_up(tmp_path, clean, suffix, seconds, frame):
    footage = open_footage(remux(clean, tmp_path / f"a.{suffix}", retime=later_by(seconds, frame)))
    assert read(footage) == evenly(range(COUNT))
    assert read(footage, 2) == evenly(range(50, COUNT))
    assert (footage.unreadable, footage.gaps) == ((), ())
    assert f"jump or restart at 00:00:0{frame / 25:.3f}" in footage.notes[0]


@pytest.mark.parametrize("suffix", ["ts", "vob"])
@pytest.mark.parametrize("codec", ["libx264", "mpeg2video"])
def test_files_laid_end_to_end_restart_the_clock(tmp_path, b_frames, suffix, codec):
    path = tmp_path / f"clip.{suffix}"
    runs = pictures(23), pictures(41, 23), pictures(COUNT, 41)
    path.write_bytes(
        b"".join(write_sample(path, codec, run, b_frames).read_bytes() for run in runs)
    )
    footage = open_footage(path)
    assert read(footage) == evenly(range(COUNT))
    assert read(footage, 2) == evenly(range(50, COUNT))
    assert (footage.unreadable, footage.gaps) == ((), ())


@pytest.mark.parametrize(("suffix", "seconds"), [("ts", 300), ("mkv", 30), ("mp4", 3600)])
def test_a_pause_before_a_keyframe_is_a_gap(tmp_path, clean, suffix, seconds):
    footage = open_footage(remux(clean, tmp_path / f"a.{suffix}", retime=later_by(seconds, 30)))
    assert read(footage) == [(n, round(n / 25 + seconds * (n >= 30), 3), n) for n in range(COUNT)]
    (gap,) = footage.gaps
    assert (gap.start_s, gap.duration_s) == pytest.approx((1.2, seconds))
    assert (footage.unreadable, footage.notes, footage.source.fps) == ((), (), 25)


def test_a_program_stream_keeps_a_long_pause(tmp_path):
    whole = write_sample(tmp_path / "a.mkv", "mpeg2video")
    path = remux(whole, tmp_path / "a.vob", retime=later_by(7200, 30))
    (gap,) = open_footage(path).gaps
    assert gap.duration_s == pytest.approx(7200, abs=0.1)


@pytest.mark.parametrize("sound", [None, "aac"])
@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "flv"])
def test_a_variable_rate_is_believed(tmp_path, b_frames, suffix, sound):
    steps = np.random.default_rng(1).choice([0.02, 0.04, 0.04, 0.12, 0.5], COUNT)
    times_s = (np.cumsum(steps) - steps[0] + 3 * (np.arange(COUNT) > 33)).round(3)
    written = write_sample(tmp_path / "a.mp4", b_frames=b_frames, times_s=times_s)
    footage = open_footage(remux(written, tmp_path / f"b.{suffix}", sound=sound))
    expected = [(n, time_s, n) for n, time_s in enumerate(times_s)]
    assert read(footage) == expected
    assert read(footage, times_s[45]) == expected[45:]
    assert (footage.unreadable, footage.gaps, footage.notes) == ((), (), ())


def test_padding_to_a_constant_bit_rate_is_not_a_hole(tmp_path, clean):
    path = remux(clean, tmp_path / "a.ts", retime=later_by(1, 25), options={"muxrate": "2000000"})
    assert len(read(footage := open_footage(path))) == COUNT
    assert not footage.unreadable


@pytest.mark.parametrize("fps", [30_000 / 1001, 30, 7.5, 1 / 120])
def test_the_rate_survives_timestamps_rounded_to_milliseconds(tmp_path, fps):
    source = open_footage(write_sample(tmp_path / "clip.mkv", fps=fps)).source
    assert source.fps == pytest.approx(fps, rel=1e-6)
    assert source.duration_s == pytest.approx(COUNT / fps, abs=1e-3)


def times_from(stamps):
    steps = frame_times.find_steps(np.array(stamps, float), 1000, 25)
    if steps is None:
        return None
    no_holes = np.zeros(len(steps.ticks), bool)
    jumps, _ = frame_times.classify_steps(steps, no_holes, np.array([0]), "mpegts")
    return frame_times.times_of(steps, jumps, len(stamps))


@pytest.mark.parametrize("third", [np.nan, 40, 5000, -5000, 10**12])
def test_one_missing_repeated_or_stray_timestamp_moves_nothing(third):
    assert times_from([0, 40, third, 120, 160]) == pytest.approx(np.arange(5) / 25)


@given(st.lists(st.integers(-(10**6), 10**6) | st.just(np.nan), max_size=30))
def test_times_always_go_forward_from_zero(stamps):
    if (times_s := times_from(stamps)) is not None:
        assert times_s[0] == 0
        assert (np.diff(times_s) > 0).all()
