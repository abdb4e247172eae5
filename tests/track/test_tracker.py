"""Association, features and scoring, on detections made by hand."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import LIVE, RECORDED, FrameInfo
from videoscan.track import scoring
from videoscan.track.association import associate, concatenate
from videoscan.track.features import LONG_S, features_of
from videoscan.track.scoring import SHIPPED, BoostedTrees, shipped

SIZE_WH = 192, 144


def test_stationary_foreground_is_tracked_apart_from_whoever_passes_it():
    given = []
    for row in range(40):
        detections = np.zeros(2, DETECTION)
        detections["box"], detections["area"] = [standing_at(20 + 2 * row), standing_at(60)], 300
        detections["drift"] = 0, 3
        given.append(FrameDetections(FrameInfo(row, row / 10, 0.1), detections, None))
    for found, tracked in zip(given, associate(given), strict=True):
        assert tracked.observations["tracklet"]["number"].tolist() == [0, 1]
        np.testing.assert_array_equal(
            tracked.observations["tracklet"]["box"], found.detections["box"]
        )


def associated(frames):
    """`frames` holds a list of boxes for each tenth of a second."""
    given = []
    for row, boxes in enumerate(frames):
        detections = np.zeros(len(boxes), DETECTION)
        for detection, (left, top, right, bottom) in zip(detections, boxes, strict=True):
            detection["box"] = left, top, right, bottom
            detection["area"] = (right - left) * (bottom - top)
            detection["contrast"], detection["strength"] = 30 + row % 7, 1
        given.append(
            FrameDetections(FrameInfo(row, row / 10, 0.1), detections, np.zeros((18, 24), bool))
        )
    return list(associate(given))


def standing_at(x):
    return x, 50, x + 10, 80


def test_two_who_cross_keep_their_own_tracklets():
    def boxes(a, b):
        return (
            [(min(a, b), 50, max(a, b) + 10, 80)]
            if abs(a - b) <= 10
            else [*map(standing_at, (a, b))]
        )

    rows = concatenate(
        [s.observations for s in associated(boxes(20 + 2 * n, 140 - 2 * n) for n in range(60))]
    )
    for number, start, speed in ((0, 20, 2), (1, 140, -2)):
        lefts = rows["tracklet"]["box"][rows["tracklet"]["number"] == number, 0]
        np.testing.assert_allclose(lefts, start + speed * np.arange(60), atol=2)


def test_someone_who_steps_in_front_of_two_specks_is_not_taken_for_them():
    specks, someone = [(20, 50, 30, 56), (22, 72, 28, 78)], standing_at(20)
    for tracked in associated([specks] * 10 + [[someone]] * 10)[10:]:
        assert list(someone) in tracked.observations["tracklet"]["box"].tolist()
        assert tracked.observations["detection"]["area"].max() == 300


def test_a_tracklet_survives_occlusion_and_fragmentation():
    frames = [[standing_at(20 + 2 * n)] for n in range(50)]
    frames[15:28] = [[]] * 13
    frames[40] = [(100, 60, 110, 80), (100, 50, 104, 60)]
    tracklet = concatenate([tracked.observations for tracked in associated(frames)])["tracklet"]
    assert set(tracklet["number"]) == {0}
    assert tracklet["box"][-10].tolist() == [100, 50, 110, 80]


def test_the_features_of_a_steady_walk():
    rows = concatenate(
        [s.observations for s in associated([standing_at(20 + 2 * n)] for n in range(60))]
    )
    features = {name: column[30] for name, column in features_of(rows, SIZE_WH, 1).items()}
    size = np.sqrt(300)
    expected = {
        "speed": 20 / size,
        "mid_straightness": 1,
        "displacement": 60 / size,
        "duration": 4.1,
        "residual": 0,
    }
    expected |= {
        "height": 30 / 144,
        "log_aspect": np.log(3),
        "contrast": rows["detection"]["contrast"][24:37].mean(),
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("window", [RECORDED, LIVE])
def test_scoring_as_the_frames_come_is_scoring_them_all_at_once(window):
    made = associated([standing_at(20 + n % 90), (150, 9, 159, 20 + n % 5)] for n in range(600))
    assert made[-1].info.clock_s > RECORDED.ahead_s + RECORDED.score_lag_s + LONG_S

    def model(features):  # unlike trees, it has no limits for rounding to tip a value over
        return sum(features.values())

    streamed = [scores for _, scores in scoring._with_scores(made, SIZE_WH, window, model)]
    rows = concatenate([tracked.observations for tracked in made])
    order = np.argsort(rows["tracklet"]["number"], kind="stable")
    at_once = model(features_of(rows[order], SIZE_WH, window.score_lag_s))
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
    moving, stationary = np.column_stack([a, b]), np.column_stack([drift, b])
    first = HistGradientBoostingClassifier(max_iter=8).fit(moving, a * b > 0.2)
    second = HistGradientBoostingClassifier(max_iter=5).fit(stationary, drift > b)
    write(Forest(first, ["a", "b"], 2), Forest(second, ["drift", "b"], 0.5), tmp_path / "m.json")
    scores = BoostedTrees(tmp_path / "m.json")({"b": b, "drift": drift, "a": a})
    own = second.decision_function(stationary) - 0.5, first.decision_function(moving) - 2
    np.testing.assert_allclose(scores, np.where(drift > 0, *own), atol=1e-3)
