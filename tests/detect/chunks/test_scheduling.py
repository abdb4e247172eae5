"""Chunks here are 20 s long."""

import shutil
import subprocess
import sys
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import videoscan
from sample_videos import nuisances
from sample_videos.actors import Person
from sample_videos.scene import Scene
from tests.archive.comparing import wait_for
from tests.files import contents
from tests.results import make_source
from tests.scenes import visitor, walker
from videoscan.core.spans import Span, total_s, within
from videoscan.decode.footage import FrameSampler
from videoscan.detect.chunks import plan
from videoscan.detect.chunks.worker import ChunkDetector
from videoscan.settings import Settings
from videoscan.store.layout import CHECKPOINTS

STEPS = 100
KILLABLE = f"""
import sys
from videoscan.cli.main import main
from videoscan.detect.chunks import plan
plan.CHUNK_STEPS = {STEPS}
main(sys.argv[1:])
"""


def film(path, seconds, *layers):
    scene = Scene(seconds, list(layers), fps=5, size_wh=(192, 144), noise=1.5)
    return scene.write(path, preset="veryfast", g=15)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Someone walks across the first cut and someone stands through the next two, by a tree."""
    layers = nuisances.tree(), walker(18), visitor(35, 65), nuisances.lamp(100)
    return film(tmp_path_factory.mktemp("long") / "long.mp4", 120, *layers)


@pytest.fixture(autouse=True)
def short_chunks(monkeypatch):
    monkeypatch.setattr(plan, "CHUNK_STEPS", STEPS)


def assert_cuts_change_nothing(path, monkeypatch, **settings):
    cut = videoscan.scan(path, **settings)
    monkeypatch.setattr(plan, "CHUNK_STEPS", 10**6)
    whole = videoscan.scan(path, **settings)
    assert (cut.coverage, cut.warnings) == (whole.coverage, whole.warnings)
    np.testing.assert_array_equal(cut.frames, whole.frames)
    assert [s.kind for s in cut.segments] == [s.kind for s in whole.segments]
    for ours, theirs in ((cut.segments, whole.segments), (cut.tracks, whole.tracks)):
        ends = ([(one.start_frame, one.end_frame) for one in some] for some in (ours, theirs))
        np.testing.assert_allclose(*ends, atol=1)
    return cut


@pytest.mark.slow
def test_what_crosses_a_cut_is_one_and_a_cut_is_nothing(recording, monkeypatch):
    result = assert_cuts_change_nothing(recording, monkeypatch)
    assert [s.kind for s in result.segments] == ["activity", "activity", "lighting"]
    assert len(result.tracks) == 2


def test_a_camera_that_is_covered_for_whole_chunks(tmp_path, monkeypatch):
    path = film(tmp_path / "a.mp4", 100, nuisances.between(15, 70, nuisances.covered))
    (segment,) = assert_cuts_change_nothing(path, monkeypatch).segments
    assert (segment.kind, segment.start_s, segment.end_s) == ("camera", 15, pytest.approx(70, 0.02))


@pytest.mark.parametrize("fast", [False, True])
def test_a_range_finds_someone_who_stands_still_throughout_it(tmp_path, fast):
    path = film(tmp_path / "a.mp4", 60, Person([(25, 0.3, 0.8), (45, 0.3, 0.8)]))
    (event,) = videoscan.scan(path, start=30, end=40, fast=fast).segments
    assert (event.kind, event.start_frame, event.end_frame) == ("activity", 150, 199)


def test_a_range_in_which_the_camera_is_covered_does_not_pass_for_quiet(tmp_path):
    path = film(tmp_path / "a.mp4", 80, nuisances.between(15, 75, nuisances.covered))
    (segment,) = videoscan.scan(path, start=30, end=70).segments
    assert (segment.kind, segment.start_frame, segment.end_frame) == ("camera", 150, 349)


@pytest.mark.parametrize("frames", [8, 16, 30])
def test_a_range_of_a_step_or_two_is_analysed(tmp_path, frames):
    scene = Scene(12, [Person([(6, 0.3, 0.8), (8, 0.7, 0.8)])], fps=100, size_wh=(96, 72))
    path = scene.write(tmp_path / "a.mp4", preset="ultrafast")
    assert videoscan.scan(path, start=6.98, duration=frames / 100).flagged.all()


def test_damage_across_a_cut_is_one_loss(recording, tmp_path, monkeypatch):
    (path := tmp_path / "a.mp4").write_bytes(data := recording.read_bytes())
    index = videoscan.decode.opening.open_footage(path).index
    first, last = index.positions[[395, 410]]
    path.write_bytes(data[:first] + bytes(last - first) + data[last:])
    (loss,) = assert_cuts_change_nothing(path, monkeypatch, start=20).coverage.unreadable
    assert loss.start_s < 80 < loss.end_s


@pytest.mark.slow
def test_the_number_of_workers_changes_no_byte(recording, cli, tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    for name in ("20240531_120000.mp4", "20240531_130000.mp4"):
        shutil.copy(recording, folder / name)
    for workers in (1, 3):
        flags = "--join", "--start", 60, "--end", 3650, "--no-report", "--workers", workers
        assert cli("scan", folder, *flags, "-o", tmp_path / str(workers)).code == 0
    assert contents(tmp_path / "1") == contents(tmp_path / "3")
    assert len(videoscan.load(tmp_path / "3").events) == 3
    in_memory = videoscan.scan(folder, join=True, start=60, end=3650, workers=2)
    assert in_memory.tracks == videoscan.load(tmp_path / "1").tracks


@pytest.mark.slow
def test_a_killed_scan_resumes(recording, cli, tmp_path, monkeypatch):
    flags = ["scan", str(recording), "--no-report", "--workers", "1", "-o"]
    kept = tmp_path / "killed" / CHECKPOINTS
    with subprocess.Popen([sys.executable, "-c", KILLABLE, *flags, kept.parent]) as process:
        wait_for(lambda: len(list(kept.glob("[!.]*"))) >= 3)
        process.kill()
    assert "the same `videoscan scan` resumes it" in cli("report", kept.parent).err
    spoilt, *sound = kept.glob("[!.]*")
    spoilt.write_bytes(spoilt.read_bytes()[:-200])
    assert cli(*flags, tmp_path / "whole").code == 0

    made, detect = [], ChunkDetector.detect
    monkeypatch.setattr(
        ChunkDetector, "detect", lambda *given: made.append(given) or detect(*given)
    )
    assert "Resuming" in cli(*flags, kept.parent).err
    assert len(made) == 6 - len(sound)
    assert contents(kept.parent) == contents(tmp_path / "whole")


def test_checkpoints_of_other_settings_are_not_resumed(recording, cli, tmp_path, monkeypatch):
    flags = "scan", recording, "--end", 40, "--no-report", "--workers", 1, "-o", tmp_path
    monkeypatch.setattr("videoscan.archive.outputs.CHECKPOINTS", "kept")
    monkeypatch.setattr("videoscan.archive.outputs.remove", lambda path: None)
    cli(*flags)
    assert "Resuming" in cli(*flags, "--sensitivity", 7).err
    assert "Resuming" not in cli(*flags, "--seed", 1).err


@pytest.mark.slow
def test_a_workers_error_is_told_in_its_own_words(recording, cli, tmp_path):
    other = film(tmp_path / "other.mp4", 4, nuisances.knocked(0.2, 0.2, 20))
    cli("fit", other, "-o", tmp_path / "other.npz")
    run = cli(
        "scan", recording, "--baseline", tmp_path / "other.npz", "--workers", 2, "-o", tmp_path
    )
    assert (run.code, "shows another view" in run.err) == (1, True)


@given(st.lists(st.integers(1, 999), unique=True, max_size=8), st.integers(0, 400))
def test_chunks_share_out_what_was_recorded(edges_s, start_s):
    edges_s = sorted(edges_s)
    gaps = [Span(*pair) for pair in zip(edges_s[::2], edges_s[1::2], strict=False)]
    footage = SimpleNamespace(source=make_source(5000, 5), gaps=gaps)
    chunks = plan.plan(footage, Settings(start=start_s))
    assert all(one.end_s == following.start_s for one, following in pairwise(chunks))
    recorded_s = [s.end_s - s.start_s - total_s(within(gaps, s.start_s, s.end_s)) for s in chunks]
    assert sum(recorded_s) == pytest.approx(1000 - start_s - total_s(within(gaps, start_s, 1000)))
    assert max(recorded_s) <= min(30, min(recorded_s) + 1e-6)


@given(st.sampled_from([1, 10, 23.976, 25, 29.97, 60]), st.integers(0, 10**6), st.integers(1, 50))
def test_reads_from_anywhere_want_the_same_frames(fps, first, later):
    def wanted(start):
        wants = FrameSampler(0.126, fps)
        return [n for n in range(start, first + 100) if wants(n / fps)]

    assert set(wanted(first + later)[1:]) == {n for n in wanted(first) if n > first + later}
    assert np.diff(wanted(first)).max() <= max(1, 0.126 * fps)
