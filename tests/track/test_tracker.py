"""Each stage alone, on input made by hand."""

import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sample_videos import nuisances
from sample_videos.scene import Scene
from tests.scenes import visitor
from videoscan.decode.footage import Frame
from videoscan.detect.background.model import estimate_background
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.foreground.extraction import ForegroundDetector, FrameDetections
from videoscan.detect.frames import LIVE, RECORDED, FrameInfo, analysed_frames
from videoscan.detect.grid import difference, to_planes
from videoscan.fastmuod import random_directions
from videoscan.track import scoring
from videoscan.track.association import associate, concatenate
from videoscan.track.features import PAST_S, features_of
from videoscan.track.scoring import SHIPPED, shipped
from videoscan.track.trees import BoostedTrees

SIZE_WH = 192, 144


def views(*layers, seconds=32):
    scene = Scene(seconds, list(layers), fps=1, size_wh=SIZE_WH, noise=1)
    return list(analysed_frames((Frame(n, n, rgb) for n, rgb in enumerate(scene.frames())), 1))


def test_the_scene_is_empty_though_someone_stands_in_most_of_it():
    scene = estimate_background(views(visitor(4, 40)))
    assert difference(scene.reference, views(seconds=1)[0].picture).max() < 12
    assert scene.mended[80:110, 54:60].all()


def test_votes_go_to_the_object_and_not_to_the_light():
    (view,) = views(nuisances.exposure([0], [1.15]), seconds=1)
    rgb = view.picture.transpose(1, 2, 0).copy()
    rgb[100:130, 60:72] = 20, 200, 20
    (visited,) = analysed_frames([Frame(0, 0, rgb)], 1)
    np.testing.assert_array_equal(visited.picture, to_planes(rgb))
    voter = ForegroundDetector(estimate_background(views()), random_directions(30, 3, 0))
    assert not len(voter(view).detections)
    (detection,) = voter(visited).detections
    assert detection["box"].tolist() == [60, 100, 72, 130]
    assert detection["counts"][2] > 20
    assert detection["outline"] > 0.8


def test_light_that_creeps_up_is_followed_though_no_one_step_is_worth_it():
    dawn = nuisances.exposure([0, 60], [1, 1.2])
    voter = ForegroundDetector(estimate_background(views()), random_directions(30, 3, 0))
    assert not any(len(voter(view).detections) for view in views(dawn, seconds=60))


def test_a_reference_that_is_kept_gives_the_blobs_of_one_that_is_relit_each_time():
    scene, directions = estimate_background(views()), random_directions(30, 3, 0)
    voter, shown = ForegroundDetector(scene, directions), views(visitor(2, 9), seconds=12)
    assert sum(a.sketch.is_lit_as(b.sketch) for a, b in pairwise(shown)) >= 6
    for view in shown:
        kept, afresh = (
            some(view).detections["box"] for some in (voter, ForegroundDetector(scene, directions))
        )
        np.testing.assert_allclose(kept, afresh, atol=1)


def test_a_lingerer_is_followed_apart_from_whoever_passes_it():
    ballots = []
    for row in range(40):
        detections = np.zeros(2, DETECTION)
        detections["box"], detections["area"] = [standing_at(20 + 2 * row), standing_at(60)], 300
        detections["drift"] = 0, 3
        ballots.append(FrameDetections(FrameInfo(row, row / 10, 0.1), detections, None))
    for ballot, step in zip(ballots, associate(ballots), strict=True):
        assert step.observations["tracklet"]["number"].tolist() == [0, 1]
        np.testing.assert_array_equal(
            step.observations["tracklet"]["box"], ballot.detections["box"]
        )


def followed(frames):
    """`frames` holds a list of boxes for each tenth of a second."""
    ballots = []
    for row, boxes in enumerate(frames):
        detections = np.zeros(len(boxes), DETECTION)
        for detection, (left, top, right, bottom) in zip(detections, boxes, strict=True):
            detection["box"], detection["area"] = (
                (left, top, right, bottom),
                (right - left) * (bottom - top),
            )
            detection["contrast"], detection["strength"] = 30 + row % 7, 1
        ballots.append(
            FrameDetections(FrameInfo(row, row / 10, 0.1), detections, np.zeros((18, 24), bool))
        )
    return list(associate(ballots))


def standing_at(x):
    return x, 50, x + 10, 80


def test_two_who_cross_keep_their_own_trails():
    def boxes(a, b):
        return (
            [(min(a, b), 50, max(a, b) + 10, 80)]
            if abs(a - b) <= 10
            else [*map(standing_at, (a, b))]
        )

    seen = concatenate(
        [s.observations for s in followed(boxes(20 + 2 * n, 140 - 2 * n) for n in range(60))]
    )
    for number, start, pace in ((0, 20, 2), (1, 140, -2)):
        lefts = seen["tracklet"]["box"][seen["tracklet"]["number"] == number, 0]
        np.testing.assert_allclose(lefts, start + pace * np.arange(60), atol=2)


def test_someone_who_steps_in_front_of_two_specks_is_not_taken_for_them():
    specks, someone = [(20, 50, 30, 56), (22, 72, 28, 78)], standing_at(20)
    for step in followed([specks] * 10 + [[someone]] * 10)[10:]:
        assert list(someone) in step.observations["tracklet"]["box"].tolist()
        assert step.observations["detection"]["area"].max() == 300


def test_a_trail_outlasts_a_pillar_and_falling_into_pieces():
    frames = [[standing_at(20 + 2 * n)] for n in range(50)]
    frames[15:28] = [[]] * 13
    frames[40] = [(100, 60, 110, 80), (100, 50, 104, 60)]
    trail = concatenate([step.observations for step in followed(frames)])["tracklet"]
    assert set(trail["number"]) == {0}
    assert trail["box"][-10].tolist() == [100, 50, 110, 80]


def test_the_features_of_a_steady_walk():
    seen = concatenate(
        [s.observations for s in followed([standing_at(20 + 2 * n)] for n in range(60))]
    )
    features = {name: column[30] for name, column in features_of(seen, SIZE_WH, 1).items()}
    size = np.sqrt(300)
    expected = {"speed": 20 / size, "straight": 1, "travel": 60 / size, "lasted": 4.1, "jump": 0}
    expected |= {
        "height": 30 / 144,
        "tall": np.log(3),
        "contrast": seen["detection"]["contrast"][24:37].mean(),
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("window", [RECORDED, LIVE])
def test_scoring_as_the_frames_come_is_scoring_them_all_at_once(window):
    made = followed([standing_at(20 + n % 90), (150, 9, 159, 20 + n % 5)] for n in range(600))
    assert made[-1].info.clock_s > RECORDED.ahead_s + RECORDED.score_lag_s + PAST_S

    def model(features):  # unlike trees, it has no limits for rounding to tip a value over
        return sum(features.values())

    streamed = [scores for _, scores in scoring._scored(made, SIZE_WH, window, model)]
    seen = concatenate([step.observations for step in made])
    order = np.argsort(seen["tracklet"]["number"], kind="stable")
    at_once = model(features_of(seen[order], SIZE_WH, window.score_lag_s))
    np.testing.assert_allclose(np.concatenate(streamed)[order], at_once, atol=0.01)


@given(st.integers(0, 2**32 - 1))
def test_the_model_adds_up_its_trees(seed):
    described, rng = json.loads(SHIPPED.read_bytes()), np.random.default_rng(seed)
    names, nodes = described["features"], described["nodes"]
    values = {name: np.float32(rng.lognormal(0, 2)) for name in names}

    def leaf(place):
        feature, skip, value = (nodes[name][place] for name in ("feature", "skip", "value"))
        if feature < 0:
            return value
        return leaf(place + (1 if values[names[feature]] <= np.float32(value) else skip))

    found = shipped()({name: np.array([value]) for name, value in values.items()})
    assert found == pytest.approx(described["bias"] + sum(map(leaf, described["roots"])), abs=1e-4)


def test_a_written_model_scores_as_the_fitted_one_does(tmp_path):
    from sklearn.ensemble import HistGradientBoostingClassifier

    from models.confidence.writing import Forest, write

    a, b, drift = np.random.default_rng(0).normal(size=(3, 600)).astype(np.float32)
    drift = drift.clip(0)
    passing, lingering = np.column_stack([a, b]), np.column_stack([drift, b])
    first = HistGradientBoostingClassifier(max_iter=8).fit(passing, a * b > 0.2)
    second = HistGradientBoostingClassifier(max_iter=5).fit(lingering, drift > b)
    write(Forest(first, ["a", "b"], 2), Forest(second, ["drift", "b"], 0.5), tmp_path / "m.json")
    scores = BoostedTrees(tmp_path / "m.json")({"b": b, "drift": drift, "a": a})
    own = second.decision_function(lingering) - 0.5, first.decision_function(passing) - 2
    np.testing.assert_allclose(scores, np.where(drift > 0, *own), atol=1e-3)
