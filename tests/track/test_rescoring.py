"""Contextual rescoring and shadow suppression, on tracklets made by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.track.tracklets import SPOT, tracklet
from videoscan.track.rescoring import rescore_by_context, suppress_shadows


def crowd(confidence, from_s=3, step=80, **fields):
    """Six tracklets of the size of SPOT, each further to the right."""
    fields = {"contrast": 40, "polarity": 1} | fields
    boxes = (np.add(SPOT, (step * n, 0, step * n, 0)) for n in range(1, 7))
    return [tracklet(confidence, from_s, from_s + 2, box, **fields) for box in boxes]


def among(others, confidence):
    own = tracklet(confidence, 0, 2, contrast=40, polarity=1)
    rescore_by_context([own, *others])
    return own.confidence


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


FLAT, WALKER = (125, 132, 165, 144), tracklet(0.99, 0, 5)


@pytest.mark.parametrize(
    "people",
    [[WALKER], [tracklet(0.99, 0, 2), tracklet(0.99, 2, 9)]],
    ids=["one", "one after another"],
)
def test_what_is_always_at_the_feet_of_people_is_suppressed(people):
    shadow = tracklet(0.9, 0, 5, FLAT)
    suppress_shadows([shadow, *people], 240)
    assert shadow.confidence < 0.5 < min(someone.confidence for someone in people)


@pytest.mark.parametrize(
    ("thing", "other", "bottom"),
    [
        pytest.param(tracklet(0.9, 0, 5, (125, 40, 165, 52)), WALKER, 240, id="a car behind"),
        pytest.param(
            tracklet(0.9, 0, 5, FLAT, (80, 0, 80, 0)), WALKER, 240, id="it goes its own way"
        ),
        pytest.param(tracklet(0.9, 0, 9, FLAT), WALKER, 240, id="it stays on"),
        pytest.param(tracklet(0.9, 0, 5, (125, 115, 135, 140)), WALKER, 240, id="a child"),
        pytest.param(tracklet(0.98, 0, 5, FLAT), WALKER, 240, id="clearly a dog"),
        pytest.param(tracklet(0.9, 0, 5, FLAT), WALKER, 144, id="shoulders at the edge"),
        pytest.param(
            tracklet(0.9, 0, 5, FLAT), tracklet(0.99, 0, 5, (10, 80, 120, 140)), 240, id="a bus"
        ),
        pytest.param(
            tracklet(0.9, 0, 5, FLAT), tracklet(0.6, 0, 5), 240, id="surer than the other"
        ),
    ],
)
def test_these_are_not_shadows(thing, other, bottom):
    before = thing.confidence
    suppress_shadows([thing, other], bottom)
    assert thing.confidence == before
