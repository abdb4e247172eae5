"""Stationary foreground: someone who is on one spot for the whole of a short recording."""

import shutil
from functools import partial

import numpy as np
import pytest

import videoscan
from sample_videos import nuisances
from sample_videos.scene import Scene
from tests.detect.scanning import assert_on_target, scan_scene
from tests.scenes import swayer, walker
from videoscan.decode.footage import Frame
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LIVE, RECORDED
from videoscan.settings import Settings

SIZE_WH = 192, 144


def stationary_boxes(*layers, seconds=10, fps=5, window=RECORDED):
    scene = Scene(seconds, list(layers), fps, SIZE_WH, noise=1.5)
    frames = (Frame(n, n / fps, rgb) for n, rgb in enumerate(scene.frames()))
    found = TiledDetector(SIZE_WH, fps, Settings(), window).detect(frames)
    detections = np.concatenate([frame.detections for frame in found])
    return np.unique(detections["box"][detections["drift"] > 0], axis=0)


def test_the_outline_of_someone_who_sways_is_one_detection():
    (box,) = stationary_boxes(swayer(10, reach=0.005, height=0.4))
    np.testing.assert_allclose(box, (125, 65, 144, 122), atol=6)


@pytest.mark.parametrize("layers", [[], [walker(3)], [nuisances.rain()], [nuisances.shake(0.003)]])
def test_what_passes_or_trembles_does_not_drift(layers):
    assert not len(stationary_boxes(*layers))


@pytest.mark.parametrize(
    "filming", [{"seconds": 42}, {"seconds": 60, "fps": 0.5}, {"window": LIVE}, {"fps": 1}]
)
def test_it_takes_a_short_recording_of_enough_frames(filming):
    assert not len(stationary_boxes(swayer(60, reach=0.005, height=0.4), **filming))


@pytest.mark.parametrize(
    ("seconds", "x", "height"), [(6, 0.7, 0.3), (10, 0.3, 0.5), (15, 0.9, 0.4)]
)
def test_someone_who_only_sways_is_one_track_throughout(seconds, x, height):
    scene = Scene(seconds, [swayer(seconds, x, height=height)], fps=10)
    result = scan_scene(scene)
    assert_on_target(result, scene.labels())
    assert len(result.tracks) == 1


def test_their_tiles_are_kept_for_the_heat_overlay():
    tiles = scan_scene(Scene(10, [swayer(10, 0.3, height=0.5)], fps=10)).timeline.tiles
    is_outlying = np.unpackbits(tiles.bits, axis=1).any(axis=1)
    assert len(is_outlying) == 50
    assert is_outlying.all()


def test_in_a_longer_clip_they_are_at_least_something_to_check():
    result = scan_scene(Scene(25, [swayer(25, 0.9, height=0.4)], fps=10))
    assert result.revised(sensitivity=8).flagged.mean() > 0.95


@pytest.mark.parametrize("seconds", [20, 30])
def test_the_digits_of_a_huge_clock_drift_but_are_not_stationary_foreground(seconds):
    result = scan_scene(Scene(seconds, [partial(nuisances.clock, scale=2.5)], fps=8))
    assert result.flagged.mean() < 0.2  # one change of a digit may still pass for something


def test_whoever_walks_past_them_is_another_track():
    result = scan_scene(Scene(10, [swayer(10), walker(3, coat=(46, 88, 150))], fps=10))
    assert [track.duration_s for track in result.tracks] == pytest.approx([10, 3.8], abs=0.4)


def test_fast_finds_them_too(tmp_path):
    path = Scene(10, [swayer(10)], fps=10).write(tmp_path / "a.mp4", preset="veryfast", g=20)
    assert videoscan.scan(path, fast=True).flagged.all()


def test_fast_counts_a_join_as_short_if_little_of_it_was_recorded(tmp_path, cli):
    first = Scene(8, [swayer(8)], fps=10).write(tmp_path / "20240531_120000.mp4", g=20)
    shutil.copy(first, tmp_path / "20240531_130000.mp4")
    cli("scan", tmp_path, "--join", "--fast", "--no-report", "-o", tmp_path / "out")
    result = videoscan.load(tmp_path / "out")
    assert len(result.frames) == 160
    assert result.flagged.all()
