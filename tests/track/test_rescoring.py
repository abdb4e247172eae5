"""Contextual rescoring, on tracklets made by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.track.tracklets import SPOT, tracklet
from videoscan.track.rescoring import rescored_by_context


def crowd(confidence, from_s=3, step=80, **fields):
    """Six tracklets of the size of SPOT, each further to the right."""
    fields = {"contrast": 40, "polarity": 1} | fields
    boxes = (np.add(SPOT, (step * n, 0, step * n, 0)) for n in range(1, 7))
    return [tracklet(confidence, from_s, from_s + 2, box, **fields) for box in boxes]


def among(others, confidence):
    own = tracklet(confidence, 0, 2, contrast=40, polarity=1)
    return rescored_by_context([own, *others])[0].confidence


def test_the_best_of_many_doubtful_snowflakes_is_lowered():
    assert among(crowd(0.1), 0.6) < 0.4


def test_a_doubtful_walker_among_confident_ones_is_raised():
    assert among(crowd(0.9), 0.4) > 0.6


@pytest.mark.parametrize(
    "others",
    [
        pytest.param([], id="drift_share"),
        pytest.param(crowd(0.1, polarity=-1), id="darker"),
        pytest.param(crowd(0.1, contrast=4), id="fainter"),
        pytest.param(crowd(0.1, from_s=900), id="much later"),
        pytest.param(crowd(0.1, step=0), id="on its own spot"),
        pytest.param(crowd(0.1, from_s=0), id="at its own time"),
    ],
)
def test_these_neighbours_do_not_lower_it(others):
    assert among(others, 0.6) == pytest.approx(0.6, abs=0.02)


@given(st.floats(0, 1), st.floats(0, 1))
def test_what_is_clear_by_itself_stays_so_in_any_context(own, theirs):
    found = among(crowd(theirs), own)
    assert 0 <= found <= 1
    assert 0.26 < own < 0.74 or (found > 0.5) == (own > 0.5)
