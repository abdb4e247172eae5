from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.render.footage import without
from tests.results import make_result
from videoscan.core.spans import Span
from videoscan.render.trace import Trace, time_ticks


@given(st.integers(1, 300), st.integers(0, 99), st.integers(0, 40), st.integers(0, 2**16))
def test_columns_match_a_plain_search(columns, first_lost, lost, seed):
    result = make_result(100, ())
    result.activity.counts[:] = np.random.default_rng(seed).integers(0, 31, (100, 3))
    result = without(result, first_lost, first_lost + lost)
    expected = np.full((columns, 3), np.nan)
    for frame, votes in zip(result.frames.tolist(), result.votes, strict=True):
        for column in range(columns):
            if frame * columns < (column + 1) * 100 and (frame + 1) * columns > column * 100:
                expected[column] = np.fmax(expected[column], votes)
    np.testing.assert_array_equal(Trace.of(result, columns).votes, expected)


def test_a_pause_is_bridged_only_if_nothing_was_lost_in_it():
    result = make_result(100, ())
    result.times_s[50:] += 4
    slow = replace(result, coverage=replace(result.coverage, end_s=8))
    joined = replace(slow, coverage=replace(slow.coverage, gaps=(Span(2, 6),)))
    assert not np.isnan(Trace.of(slow, 8).votes).any()
    trace = Trace.of(joined, 8)
    assert np.flatnonzero(np.isnan(trace.votes[:, 0])).tolist() == [2, 3, 4, 5]
    assert np.flatnonzero(trace.unseen["unrecorded"]).tolist() == [2, 3, 4, 5]


def test_damage_of_no_length_at_either_end_still_shows():
    trace = Trace.of(make_result(unreadable=(Span(0, 0), Span(10, 10))), 50)
    assert np.flatnonzero(trace.unseen["unreadable"]).tolist() == [0, 49]


@given(st.floats(0, 1e6), st.floats(0.01, 1e7), st.integers(2, 40))
def test_ticks_are_few_enough_and_all_differ(start_s, length_s, most):
    labels = list(time_ticks(start_s, start_s + length_s, most).values())
    assert len(set(labels)) == len(labels) <= most + 1
