import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.paper import models, rivals, study
from benchmarks.paper.__main__ import main


def sample(name):
    return (models.MODELS | models.VARIANTS)[name].sample(np.random.default_rng(0))


def test_eigenfunctions_are_orthonormal():
    basis = models.eigenfunctions()
    products = np.trapezoid(np.einsum("atd,btd->abt", basis, basis), models.T)
    assert_allclose(products, np.eye(9), atol=1e-12)


@pytest.mark.parametrize(("name", "shifted"), [("1", [8, 8, 8]), ("1.2", [8, 0, 0])])
def test_outliers_differ_in_the_stated_dimensions(name, shifted):
    curves, truth = sample(name)
    levels = curves.mean(axis=1) - curves[~truth].mean(axis=(0, 1))
    assert truth.sum() == 10
    assert_allclose(np.abs(levels[truth]).mean(axis=0), shifted, atol=1.5)


def test_the_amplitude_model_reproduces():
    results = {"5": study.simulate("5", 30, {}, 0)}
    assert list(study.misses(results)) == []


def test_a_rate_beyond_its_tolerance_is_reported():
    results = study.published()
    results["2"]["FST-STR"] = study.Rates(84, 4.2)
    results["4"]["FST-STR"] = study.Rates(0, 50)  # not among the checked models
    [miss] = study.misses(results)
    assert miss.startswith("Model 2, FST-STR: the true-positive rate is 84.0")


def test_the_command_prints_every_fst_row_beside_the_papers(capsys):
    main(["--repetitions", "1", "--rival-repetitions", "0"])
    rows = [row for row in capsys.readouterr().out.splitlines() if row.startswith("| FST")]
    assert len(rows) == 5 * 14
    assert "(26.2)" in rows[0]


@pytest.mark.parametrize(
    "rival", [rivals.fom, rivals.fao, rivals.ms_plot, rivals.componentwise_fom]
)
def test_rivals_find_large_shifts(rival):
    if rival is rivals.ms_plot:
        pytest.importorskip("skfda")
    curves, truth = sample("1")
    flagged = rival(curves[:, ::3])
    assert flagged[truth].all()
    assert flagged[~truth].sum() <= 3


def test_half_sample_scales_estimate_each_sides_standard_deviation():
    normal = np.sort(np.random.default_rng(0).normal(size=100_000))
    below, above = rivals.half_sample_scales(np.where(normal > 0, 3 * normal, normal))
    assert_allclose([below[0], above[0]], [1, 3], rtol=0.02)


def test_medcouple_of_a_small_sample():
    # The four pairs give -1/3, 0, 2/3 and 9/11.
    assert rivals.medcouple(np.array([[-2.0, -1, 1, 10]])) == pytest.approx(1 / 3)


def test_componentwise_fom_on_video_with_frozen_points(monkeypatch):
    video = np.random.default_rng(0).normal(100, 3, (80, 400, 3)).astype(np.uint8)
    video[:, :150] = 255
    video[30:35, 200:240] = 10
    flagged = rivals.componentwise_fom(video)
    assert flagged[30:35].all()
    assert flagged.sum() <= 7
    monkeypatch.setattr(rivals, "_BLOCK_VALUES", 5000)
    assert_array_equal(rivals.componentwise_fom(video.astype(float)), flagged)
    assert not rivals.componentwise_fom(video[:, :150]).any()


def test_fom_flags_only_the_letter_that_the_paper_says(shared):
    letters = np.load(shared / "curves" / "letter_i.npy")
    assert (np.flatnonzero(rivals.fom(letters)) + 1).tolist() == [41]
