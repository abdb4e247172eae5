import doctest
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.fastmuod import plain
from videoscan import UsageError
from videoscan.fastmuod import (
    Baseline,
    detect,
    estimate_baseline,
    flag_indices,
    indices,
    projection,
    random_directions,
)
from videoscan.fastmuod.fences import choose_thresholds

WAVES = np.sin(np.linspace(0, 1, 40)[:, None] * [6, 9, 13])
CLEAN = WAVES + np.random.default_rng(0).normal(0, 0.1, (60, 40, 3))
CURVES = CLEAN.copy()
CURVES[0], CURVES[1], CURVES[2] = CLEAN[0, ::-1], 3 * CLEAN[1], CLEAN[2] + [4, 5, 6]


@pytest.mark.parametrize("strategy", ["projections", "marginal", "stringed"])
def test_each_type_is_told_apart(strategy):
    found = detect(CURVES, strategy=strategy)
    assert found.flags.diagonal().all()
    assert found.flags[2].tolist() == [strategy == "stringed", False, True]
    assert_array_equal(found.outliers, found.flags.any(axis=1))


@pytest.mark.parametrize("kind", [np.float64, np.float32, np.int16])
@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("block", [100, 100_000])
def test_projections_match_the_plain_version(monkeypatch, kind, absolute, block):
    monkeypatch.setattr(projection, "_BLOCK_VALUES", block)
    curves = (100 * CURVES).astype(kind)
    found = detect(curves, seed=3, absolute=absolute)
    assert_array_equal(found.directions, random_directions(60, 3, seed=3))
    assert_array_equal(found.votes, plain.counts(curves, found.directions, absolute) / 60)
    assert_array_equal(found.flags, found.votes >= [0.4, 0.3, 0.3])
    assert_array_equal(flag_indices(found.indices, absolute=absolute).mean(axis=1), found.votes)


def test_univariate_curves_are_judged_directly():
    for curves in CURVES[:, :, 0], CURVES[:, :, :1], CURVES[:, :, 0].tolist():
        found = detect(curves)
        assert_array_equal(found.votes, plain.flags(CURVES[:, :, 0]))
        assert found.directions is None


def test_marginal_takes_an_outlier_in_any_dimension():
    curves = np.tile(CURVES, 2)
    curves[9, :, 4] += 5
    each = [plain.flags(curves[:, :, n]) for n in range(6)]
    found = detect(curves, strategy="marginal")
    assert found.votes[9, 2] == 1 / 6
    assert_array_equal(found.flags, np.any(each, axis=0))


@pytest.mark.parametrize("rescale", [False, True])
def test_stringing_joins_the_dimensions(rescale):
    parts = [CURVES[:, :, 0], 1000 * CURVES[:, :, 1] + 50]
    found = detect(np.stack(parts, axis=2), strategy="stringed", rescale=rescale)
    joined = np.hstack([(p - p.min()) / np.ptp(p) if rescale else p for p in parts])
    assert_allclose(found.indices[:, 0], indices(joined), atol=1e-12)
    assert_array_equal(found.flags, plain.flags(joined))


def test_rescaling_survives_a_constant_dimension_and_narrow_integers():
    curves = (CURVES * [18, 18, 0]).astype(np.int8)
    assert detect(curves, strategy="stringed", rescale=True).outliers[:3].all()


@pytest.mark.parametrize("strategy", ["projections", "marginal", "stringed"])
@pytest.mark.parametrize("rescale", [False, True])
def test_a_given_reference_takes_the_place_of_the_average(strategy, rescale):
    given, averaged = (
        detect(CURVES, strategy=strategy, rescale=rescale, reference=reference)
        for reference in (CURVES.mean(axis=0), "mean")
    )
    assert_allclose(given.indices, averaged.indices, atol=1e-12)


def test_the_input_is_left_alone():
    curves, reference = CURVES[:, :, 0].copy(), WAVES[:, 0].copy()
    curves.flags.writeable = reference.flags.writeable = False
    assert detect(curves).outliers[0]
    assert detect(curves, reference=reference).outliers[0]


def test_a_vote_equal_to_its_threshold_flags():
    votes = detect(CURVES).votes[:, 0]
    share = votes[(votes > 0) & (votes < 1)].max()
    assert detect(CURVES, thresholds=(share, 1, 1)).flags[votes == share, 0].all()


def test_any_vote():
    found = detect(CURVES, thresholds="any")
    assert_array_equal(found.flags, found.votes > 0)
    assert found.outliers.sum() > detect(CURVES).outliers.sum()


@pytest.mark.parametrize(
    ("baseline", "expected"),
    [
        (Baseline(0, 0, 0, 0), (0.55, 0.7, 0.5)),
        (Baseline(0.1, 0.01, 0, 0.15), (0.7, 0.7, 0.3)),
        (Baseline(0, 0, 0, 0.2), (0.7, 0.7, 0.7)),
        (Baseline(0.2, 0, 0, 0.3), (0.4, 0.7, 0.7)),
    ],
    ids=["shared", "clipped at both ends", "no surplus", "two deficits"],
)
def test_the_data_driven_rule(baseline, expected):
    ballots = np.zeros((10, 4, 3), bool)
    ballots[0, :, 0] = ballots[1, :, 2] = True
    assert tuple(choose_thresholds(baseline, ballots)) == expected


def test_a_baseline_is_the_rate_at_which_single_directions_flag_clean_curves():
    each = np.array([plain.flags(CLEAN @ d) for d in random_directions(60, 3, seed=0)])
    baseline = estimate_baseline(CLEAN)
    assert astuple(baseline) == pytest.approx((*each.mean(axis=(0, 1)), each.any(axis=2).mean()))
    shifted = np.concatenate([CLEAN, CLEAN[:6] + np.array([4, 5, 6])])
    shape, amplitude, magnitude = detect(shifted, thresholds=baseline).thresholds
    assert magnitude < 0.35 < 0.6 < min(shape, amplitude)


def spoilt(value):
    curves = CURVES.copy()
    curves[4, 5, 1] = value
    return curves


@pytest.mark.parametrize(
    ("curves", "options", "message"),
    [
        (spoilt(np.nan), {}, r"curves\[4, 5, 1\] is nan"),
        (spoilt(-np.inf), {}, r"curves\[4, 5, 1\] is -inf"),
        (np.ma.masked_invalid(spoilt(np.nan)), {}, "masked"),
        (CURVES[0, :, 0], {}, r"must have shape .* not \(40,\)"),
        (CURVES[..., None], {}, "must have shape"),
        (CURVES[..., :0], {}, "must have shape"),
        (CURVES[:4], {}, "there are 4, and this needs at least 5"),
        (CURVES[:, :1], {}, "at least 2 points"),
        ([[1, 2], [3]], {}, "rectangular"),
        (CURVES + 1j, {}, "real numbers"),
        ([["a", "b"]] * 6, {}, "real numbers"),
        (CURVES, {"strategy": "random"}, "'projections', 'marginal', 'stringed'"),
        (CURVES, {"projections": 0}, "projections must be a whole number, 1 or more"),
        (CURVES, {"seed": 1.5}, "seed must be a whole number"),
        (CURVES, {"reference": "mode"}, "'median', 'mean'"),
        (CURVES, {"reference": WAVES.T}, r"shape of one curve, \(40, 3\)"),
        *(
            (CURVES, {"thresholds": wrong}, "three numbers above 0")
            for wrong in [0.4, (0.4, 0.3), (0, 0, 0), (40, 30, 30), (np.nan, 1, 1), "all", None]
        ),
    ],
)
def test_bad_input_is_named(curves, options, message):
    with pytest.raises(UsageError, match=message):
        detect(curves, **options)


def test_bad_indices_and_baselines_are_named():
    with pytest.raises(UsageError, match=r"shape \(curves, 3\)"):
        flag_indices(np.ones((9, 4)))
    with pytest.raises(UsageError, match="shares from 0 to 1"):
        Baseline(7.5, 0.9, 0.9, 9)


def test_the_library_loads_no_video_or_plotting_package():
    code = (
        "import sys, numpy, videoscan.fastmuod as f; f.detect(numpy.eye(6));"
        "print({'av', 'cv2', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_manuals_examples(monkeypatch, tmp_path):
    page = Path(__file__).parents[2] / "docs" / "library.md"
    monkeypatch.chdir(tmp_path)
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0
    assert (tmp_path / "outliers.png").exists()


def test_letter_i_gives_the_papers_outliers(shared):
    letters = np.load(shared / "curves" / "letter_i.npy")
    papers = np.isin(np.arange(1, 175), [3, 5, 6, 9, 35, 39, 40, 41, 46, 64, 90, 102])
    found = np.array([detect(letters, seed=seed).outliers for seed in range(50)])
    assert np.median((found & papers).sum(axis=1) / (found | papers).sum(axis=1)) >= 0.8


@pytest.mark.parametrize("strategy", ["projections", "marginal", "stringed"])
@pytest.mark.parametrize("options", [{}, {"absolute": True}, {"thresholds": "any"}])
def test_the_score_is_continuous_and_passes_1_where_a_curve_is_flagged(strategy, options):
    curves = np.random.default_rng(3).standard_t(3, (80, 12, 2)) + np.arange(12)[:, None]
    curves[:3] += np.array([10, 20, 40])[:, None, None]
    found = detect(curves, strategy=strategy, **options)
    assert ((found.score > 1) == found.outliers).all()
    assert 1 < found.score[0] < found.score[1] < found.score[2]
    assert len(set(found.score[~found.outliers])) > 30
    assert not detect(np.ones((6, 4, 2)), strategy=strategy).score.any()
