import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.results import make_result, make_source
from videoscan.review.server.heat import GRID_HW, visits


@given(st.integers(16, 8000), st.integers(16, 8000))
def test_visits_match_painting_each_box(width, height):
    result = make_result(
        40, ((5, 14), (30, 39)), source=make_source(size_wh=(width, height)), merge_gap=0
    )
    y, x = np.indices(GRID_HW)
    rows, columns = GRID_HW
    expected = np.zeros(GRID_HW, int)
    for frame in range(5, 15):
        left, top, w, h = result.boxes(frame)[0]
        across = ((x + 1) * width > left * columns) & (x * width < (left + w) * columns)
        expected += across & ((y + 1) * height > top * rows) & (y * height < (top + h) * rows)
    boxes = result.activity.boxes_in(5, 15)["box"]
    np.testing.assert_array_equal(visits(boxes, (width, height)), expected)
