"""The indices, and the paper's propositions about them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from tests.fastmuod import plain
from videoscan.fastmuod import flag_indices, indices
from videoscan.fastmuod.fences import hinges
from videoscan.fastmuod.projection import medians_in_place

REFERENCE = 2 + np.sin(np.linspace(0, 5, 12))
curves = arrays(float, 12, elements=st.integers(-50, 50)).filter(lambda y: y.std() > 0)
factors = st.floats(0.01, 100) | st.floats(-100, -0.01)
shifts = st.floats(-100, 100)


def of(curve, **options):
    return indices([curve], REFERENCE, **options)[0]


def close(value):
    return pytest.approx(value, abs=1e-7)


@given(curves, factors, shifts)
def test_scaling_and_shifting(y, a, b):
    shape, amplitude, magnitude = of(y)
    # A negative factor turns the correlation round, which the paper overlooks.
    expected = shape if a > 0 else 2 - shape, a * amplitude + a - 1, a * magnitude + b
    assert of(a * y + b) == close(expected)
    assert of(a * y + b, absolute=True) == close(np.abs(expected))


@given(curves, curves)
def test_magnitudes_add(y, z):
    assert of(y + z)[2] == close(of(y)[2] + of(z)[2])


@given(curves, curves)
def test_only_what_is_along_the_reference_adds_amplitude(y, z):
    slope = np.polyfit(REFERENCE, z, 1)[0]
    assert of(y + z)[1] == close(of(y)[1] + slope)
    assert of(y + z - slope * REFERENCE)[1] == close(of(y)[1])


@given(curves)
def test_absolute_indices_are_the_same_for_a_mirror_image_about_the_reference(y):
    assert of(2 * REFERENCE - y, absolute=True)[1:] == close(of(y, absolute=True)[1:])


@given(curves)
def test_the_indices_are_a_correlation_and_a_regression_line(y):
    slope, intercept = np.polyfit(REFERENCE, y, 1)
    assert of(y) == close([1 - np.corrcoef(y, REFERENCE)[0, 1], slope - 1, intercept])


@pytest.mark.parametrize("average", [np.median, np.mean])
@pytest.mark.parametrize("count", [20, 21])
def test_the_reference_is_a_pointwise_average(average, count):
    values = np.random.default_rng(0).exponential(size=(count, 30, 2))
    expected = [plain.indices(y, average(y, axis=0)) for y in values.transpose(2, 0, 1)]
    assert_allclose(indices(values, average.__name__), np.stack(expected, axis=1), atol=1e-12)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_extreme_units_change_only_the_magnitude(unit):
    values = np.random.default_rng(0).normal(REFERENCE, 0.1, (9, 12))
    assert_allclose(indices(values * unit) / [1, 1, unit], indices(values), atol=1e-12)


def test_flat_lines():
    assert indices([[0.1, 0.1, 0.1]], [1, 2, 3])[0] == close([1, -1, 0.1])
    assert indices([[7, 7, 7], [1, 2, 6]], [0.1] * 3) == close(np.array([[0, 0, 6.9], [1, 0, 2.9]]))


@given(st.lists(st.integers(-3, 3) | st.floats(-1e9, 1e9), min_size=1, max_size=80))
def test_medians_and_hinges_match_their_definitions(values):
    assert medians_in_place(np.array([[values]], float)) == np.median(values)
    lower, upper = hinges(np.array(values, float))
    reach = 1.5 * (upper - lower)
    assert (lower - reach, upper + reach) == close(plain.fences(values))


def test_hinges_along_an_axis_of_narrow_integers():
    values = np.array([[250, 251, 252, 253, 254, 255], [6, 5, 4, 3, 2, 1]], np.uint8)
    assert_array_equal(hinges(values, axis=1), [[251, 2], [254, 5]])


@pytest.mark.parametrize(
    ("value", "signed", "absolute"),
    [(17, "000", "000"), (17.01, "111", "111"), (8, "011", "000"), (-20, "011", "111")],
)
def test_only_values_strictly_beyond_a_fence_are_flagged(value, signed, absolute):
    values = np.repeat([[12], [12], [12], [13], [14], [14], [14], [value]], 3, axis=1)
    assert "".join(map(str, flag_indices(values)[-1] * 1)) == signed
    assert "".join(map(str, flag_indices(values, absolute=True)[-1] * 1)) == absolute


def test_the_authors_grey_indices_flag_294_frames(shared):
    path = shared / "curves" / "walkbyshop1front_grey_indices.csv"
    published = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 2, 1))
    flags = flag_indices(published, absolute=True)
    assert flags.sum(axis=0).tolist() == [216, 206, 194]
    assert flags.any(axis=1).sum() == 294
