"""How the others move a piece's confidence, on pieces made by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.track.tracklets import SPOT, piece
from videoscan.track.rescoring import rescore_by_context, suppress_shadows


def crowd(confidence, from_s=3, step=80, **looks):
    """Six pieces of the size of SPOT, each further to the right."""
    looks = {"contrast": 40, "brighter": 1} | looks
    boxes = (np.add(SPOT, (step * n, 0, step * n, 0)) for n in range(1, 7))
    return [piece(confidence, from_s, from_s + 2, box, **looks) for box in boxes]


def among(others, confidence):
    own = piece(confidence, 0, 2, contrast=40, brighter=1)
    rescore_by_context([own, *others])
    return own.confidence


def test_the_best_of_many_doubtful_flakes_is_doubted():
    assert among(crowd(0.1), 0.6) < 0.4


def test_a_doubtful_walker_among_sure_ones_is_believed():
    assert among(crowd(0.9), 0.4) > 0.6


@pytest.mark.parametrize(
    "others",
    [
        pytest.param([], id="alone"),
        pytest.param(crowd(0.1, brighter=-1), id="darker"),
        pytest.param(crowd(0.1, contrast=4), id="fainter"),
        pytest.param(crowd(0.1, from_s=900), id="much later"),
        pytest.param(crowd(0.1, step=0), id="on its own spot"),
        pytest.param(crowd(0.1, from_s=0), id="at its own time"),
    ],
)
def test_these_are_no_case_against_it(others):
    assert among(others, 0.6) == pytest.approx(0.6, abs=0.02)


@given(st.floats(0, 1), st.floats(0, 1))
def test_what_is_clear_by_itself_stays_so_in_any_company(own, theirs):
    found = among(crowd(theirs), own)
    assert 0 <= found <= 1
    assert 0.26 < own < 0.74 or (found > 0.5) == (own > 0.5)


FLAT, WALKER = (125, 132, 165, 144), piece(0.99, 0, 5)


@pytest.mark.parametrize(
    "people", [[WALKER], [piece(0.99, 0, 2), piece(0.99, 2, 9)]], ids=["one", "one after another"]
)
def test_what_is_always_at_the_feet_of_people_is_doubted(people):
    shadow = piece(0.9, 0, 5, FLAT)
    suppress_shadows([shadow, *people], 240)
    assert shadow.confidence < 0.5 < min(someone.confidence for someone in people)


@pytest.mark.parametrize(
    ("thing", "other", "bottom"),
    [
        pytest.param(piece(0.9, 0, 5, (125, 40, 165, 52)), WALKER, 240, id="a car behind"),
        pytest.param(piece(0.9, 0, 5, FLAT, (80, 0, 80, 0)), WALKER, 240, id="it goes its own way"),
        pytest.param(piece(0.9, 0, 9, FLAT), WALKER, 240, id="it stays on"),
        pytest.param(piece(0.9, 0, 5, (125, 115, 135, 140)), WALKER, 240, id="a child"),
        pytest.param(piece(0.98, 0, 5, FLAT), WALKER, 240, id="clearly a dog"),
        pytest.param(piece(0.9, 0, 5, FLAT), WALKER, 144, id="shoulders at the edge"),
        pytest.param(
            piece(0.9, 0, 5, FLAT), piece(0.99, 0, 5, (10, 80, 120, 140)), 240, id="a bus"
        ),
        pytest.param(piece(0.9, 0, 5, FLAT), piece(0.6, 0, 5), 240, id="surer than the other"),
    ],
)
def test_these_are_nobodys_belongings(thing, other, bottom):
    before = thing.confidence
    suppress_shadows([thing, other], bottom)
    assert thing.confidence == before
