"""The event builder gives the same events however the frames are handed to it."""

from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from videoscan.core.boxes import from_xywh
from videoscan.core.timeline import FRAME_BOX, Activity, Timeline
from videoscan.search.events import EventBuilder
from videoscan.settings import Settings

FPS = 10
COUNTS = st.tuples(*[st.sampled_from([0, 8, 9, 11, 12, 30])] * 3)
BOXES = st.lists(st.tuples(st.tuples(*[st.integers(1, 50)] * 4), COUNTS), max_size=2)
ROWS = st.tuples(
    st.sampled_from([1, 1, 1, 3]),
    st.sampled_from([0.1, 0.1, 0.1, 0.3, 1.1, 1.5, 2.5]),
    st.sampled_from([0, 0, 0, 1, 2]),
    BOXES,
    st.integers(0, 9),
)


def block_of(rows, start, stop):
    steps, steps_s, changes, boxes, strength = zip(*rows, strict=True)
    columns = np.cumsum(steps), np.cumsum(steps_s), np.array(changes, np.uint8)
    timeline = Timeline(np.zeros((30, 3)), *(column[start:stop] for column in columns))
    boxes = boxes[start:stop]
    counts = np.array([own[0][1] if own else (0, 0, 0) for own in boxes], np.uint16)
    flat = [
        (row, from_xywh(np.array(xywh)), votes, -1)
        for row, own in enumerate(boxes)
        for xywh, votes in own
    ]
    activity = Activity(counts, np.array(strength[start:stop], float), np.array(flat, FRAME_BOX))
    return timeline, activity, timeline.moment


def events_of(rows, cuts, settings):
    builder, edges = EventBuilder(settings, FPS), sorted({0, *cuts, len(rows)})
    told = [event for ends in pairwise(edges) for event in builder.add(*block_of(rows, *ends))]
    told += builder.end_all("ended")
    assert all(told.count(event) == 2 for event in told)
    return {
        (e.kind, e.first, e.last, e.duration_s, e.type_frames, e.box)
        + ((e.peak, e.peak_votes) if e.kind == "activity" else ())
        for e in told
    }


@given(
    st.lists(ROWS, min_size=10, max_size=40),
    st.sets(st.integers(1, 9)),
    st.sampled_from([0, 0.2, 1]),
    st.sampled_from([0, 0.25, 1]),
)
def test_a_frame_at_a_time_or_all_at_once(rows, cuts, merge_gap, min_length):
    for row in rows:  # the strongest box speaks for its frame
        row[3].sort(key=lambda box: box[1][0] < 12 and max(box[1][1:]) < 9)
    settings = Settings(merge_gap=merge_gap, min_length=min_length)
    live = events_of(rows, range(len(rows)), settings)
    assert live == events_of(rows, (), settings) == events_of(rows, cuts, settings)
