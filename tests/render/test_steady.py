from dataclasses import replace

import numpy as np

from tests.results import make_result
from videoscan.core.boxes import from_xywh
from videoscan.core.timeline import FRAME_BOX
from videoscan.render.drawing import steady_boxes

FLAGGED = (30, 0, 0)


def with_regions(regions):
    result = make_result(100, ((0, 99),))
    boxes = [(row, from_xywh(np.array(xywh)), votes, -1) for row, xywh, votes in sorted(regions)]
    activity = replace(result.activity, boxes=np.array(boxes, FRAME_BOX))
    return replace(result, timeline=replace(result.timeline, activity=activity))


def test_a_box_that_jumps_by_tiles_glides_and_does_not_trail():
    true_left = np.arange(100) * 3
    tiled_left = (true_left + 8) // 16 * 16
    result = with_regions([(row, (x, 50, 48, 96), FLAGGED) for row, x in enumerate(tiled_left)])
    left = np.array([steady_boxes(result, row)[0, 0] for row in range(10, 90)])
    assert np.diff(tiled_left).max() == 16
    assert np.diff(left).max() < 5
    assert np.abs(left - true_left[10:90]).max() < 2


def test_two_things_keep_their_own_boxes():
    result = with_regions([(r, (x, 0, 40, 40), FLAGGED) for r in range(100) for x in (0, 44)])
    np.testing.assert_allclose(steady_boxes(result, 50), [(0, 0, 40, 40), (44, 0, 84, 40)])


def test_a_dropout_is_held_but_no_box_comes_early_or_stays_late():
    rows = [*range(20, 40), *range(42, 60)]
    result = with_regions([(row, (0, 0, 40, 40), FLAGGED) for row in rows])
    assert [len(steady_boxes(result, row)) for row in range(100)] == [0] * 20 + [1] * 40 + [0] * 40


def test_regions_under_the_thresholds_are_not_drawn():
    assert not len(steady_boxes(with_regions([(5, (0, 0, 40, 40), (11, 8, 8))]), 5))
