"""Background subtraction, on a few generated frames."""

from itertools import pairwise

import numpy as np

from sample_videos import nuisances
from sample_videos.scene import Scene
from tests.scenes import visitor
from videoscan.decode.footage import Frame
from videoscan.detect.background.model import estimate_background
from videoscan.detect.foreground.extraction import ForegroundDetector
from videoscan.detect.frames import analysed_frames
from videoscan.detect.grid import difference, to_planes
from videoscan.fastmuod import random_directions

SIZE_WH = 192, 144


def frames_of(*layers, seconds=32):
    scene = Scene(seconds, list(layers), fps=1, size_wh=SIZE_WH, noise=1)
    return list(analysed_frames((Frame(n, n, rgb) for n, rgb in enumerate(scene.frames())), 1))


def test_the_background_is_empty_though_someone_stands_in_most_of_it():
    model = estimate_background(frames_of(visitor(4, 40)))
    assert difference(model.image, frames_of(seconds=1)[0].picture).max() < 12
    assert model.replaced[80:110, 54:60].all()


def test_votes_go_to_the_object_and_not_to_the_light():
    (frame,) = frames_of(nuisances.exposure([0], [1.15]), seconds=1)
    rgb = frame.picture.transpose(1, 2, 0).copy()
    rgb[100:130, 60:72] = 20, 200, 20
    (visited,) = analysed_frames([Frame(0, 0, rgb)], 1)
    np.testing.assert_array_equal(visited.picture, to_planes(rgb))
    detector = ForegroundDetector(estimate_background(frames_of()), random_directions(30, 3, 0))
    assert not len(detector(frame).detections)
    (detection,) = detector(visited).detections
    assert detection["box"].tolist() == [60, 100, 72, 130]
    assert detection["counts"][2] > 20
    assert detection["own_edge"] > 0.8


def test_light_that_creeps_up_is_followed_though_no_one_step_is_worth_it():
    dawn = nuisances.exposure([0, 60], [1, 1.2])
    detector = ForegroundDetector(estimate_background(frames_of()), random_directions(30, 3, 0))
    assert not any(len(detector(frame).detections) for frame in frames_of(dawn, seconds=60))


def test_a_cached_background_gives_the_detections_of_one_compensated_each_time():
    model, directions = estimate_background(frames_of()), random_directions(30, 3, 0)
    detector, shown = ForegroundDetector(model, directions), frames_of(visitor(2, 9), seconds=12)
    assert sum(a.stats.has_light_of(b.stats) for a, b in pairwise(shown)) >= 6
    for frame in shown:
        kept, afresh = (
            some(frame).detections["box"]
            for some in (detector, ForegroundDetector(model, directions))
        )
        np.testing.assert_allclose(kept, afresh, atol=1)
