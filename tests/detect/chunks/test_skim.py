import numpy as np
import pytest

import videoscan
from sample_videos.scene import Scene
from tests.scenes import visitor, walker
from tests.videos import write_video
from videoscan.core.spans import total_s


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """A keyframe every 4 s. The second person comes and goes between two of them."""
    people = [walker(10), walker(32.5, 2.5), visitor(50, 66)]
    scene = Scene(100, people, fps=10, size_wh=(192, 144), noise=1)
    path = tmp_path_factory.mktemp("skim") / "long.mp4"
    return scene.write(path, preset="veryfast", g=40, sc_threshold=0)


def spans(result):
    return np.array([(s.start_frame, s.end_frame) for s in result.segments])


def test_finds_what_a_full_scan_does_and_says_what_it_passed_over(recording):
    full, fast = videoscan.scan(recording), videoscan.scan(recording, fast=True)
    assert len(full.events) == 3
    np.testing.assert_allclose(spans(fast), spans(full), atol=1)
    assert fast.coverage.complete
    assert total_s(fast.coverage.skimmed) > 50
    assert (np.diff(fast.frames) > 0).all()
    for time_s in np.setdiff1d(full.times_s, fast.times_s):
        assert any(span.start_s < time_s < span.end_s for span in fast.coverage.skimmed)


@pytest.mark.parametrize(
    ("loop", "frozen"), [(1, [(50, 653)]), (40, [])], ids=["frozen", "only keyframes repeat"]
)
def test_a_freeze_is_confirmed_without_decoding_all_of_it(tmp_path, loop, frozen):
    pictures = list(Scene(30, fps=5, size_wh=(192, 144), noise=3).frames())
    pictures[50:50] = (pictures[50 + n % loop] for n in range(603))
    path = write_video(tmp_path / "repeats.mp4", pictures, 5, crf=0, g=10)
    result = videoscan.scan(path, fast=True)
    assert [(s.start_frame, s.end_frame) for s in result.segments] == frozen
    assert total_s(result.coverage.skimmed) > 100


def test_a_range_that_starts_between_keyframes(recording):
    result = videoscan.scan(recording, fast=True, start=9, end=30)
    assert (result.frames[0], result.frames[-1], len(result.events)) == (90, 299, 1)


def test_damage_is_not_passed_off_as_quiet(recording, tmp_path):
    data = bytearray(recording.read_bytes())
    middle = len(data) * 2 // 5
    data[middle : middle + 20_000] = bytes(20_000)
    (tmp_path / "damaged.mp4").write_bytes(data)
    assert not videoscan.scan(tmp_path / "damaged.mp4", fast=True).coverage.complete


def test_every_output_copes_with_skimmed_frames(recording, tmp_path, cli):
    run = cli("scan", recording, "--fast", "--end", 28, "--render", "--clips", "-o", tmp_path)
    assert run.code == 0
    assert "Only keyframes were looked at" in run.out
    assert "fast scan" in (tmp_path / "report.html").read_text()
