import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from videoscan.detect.detection import REGION, Detection, Upset
from videoscan.live.events import Events, Judged
from videoscan.live.moment import Moment
from videoscan.segments import find_segments
from videoscan.settings import Settings

FPS = 10
COUNTS = st.tuples(*[st.sampled_from([0, 8, 9, 11, 12, 30])] * 3)
REGIONS = st.lists(st.tuples(st.tuples(*[st.integers(1, 50)] * 4), COUNTS), max_size=2)
ROWS = st.tuples(
    st.sampled_from([1, 1, 1, 3]),
    st.sampled_from([0.1, 0.1, 0.1, 0.3, 1.1, 1.5, 2.5]),
    st.sampled_from([0, 0, 0, 1, 2]),
    REGIONS,
    st.integers(0, 9),
)


def judged_frames(rows):
    index, time_s = 0, 0.0
    for frames, step_s, upset, regions, strength in rows:
        index, time_s = index + frames, time_s + step_s
        yield Judged(Moment(index, time_s, 0, (99, 99)), Upset(upset), regions, strength)


def detection_of(frames):
    regions = [(row, *region) for row, frame in enumerate(frames) for region in frame.regions]
    return Detection(
        directions=np.zeros((30, 3)),
        frame=np.array([frame.moment.index for frame in frames]),
        time_s=np.array([frame.moment.time_s for frame in frames]),
        counts=np.array([f.regions[0][1] if f.regions else (0, 0, 0) for f in frames], np.uint16),
        strength=np.array([frame.strength for frame in frames], np.float32),
        upsets=np.array([frame.upset for frame in frames], np.uint8),
        regions=np.array(regions, REGION),
    )


@given(
    st.lists(ROWS, min_size=10, max_size=40),
    st.sampled_from([0, 0.2, 1]),
    st.sampled_from([0, 0.25, 1]),
)
def test_events_are_the_segments_of_the_same_verdicts(rows, merge_gap, min_length):
    for row in rows:  # as the detector ranks them
        row[3].sort(key=lambda region: region[1][0] < 12 and max(region[1][1:]) < 9)
    settings = Settings(merge_gap=merge_gap, min_length=min_length)
    frames, events = list(judged_frames(rows)), Events(settings, FPS)
    told = [event for frame in frames for event in events.add(frame)]
    told += events.end_all("ended")
    assert all(told.count(event) == 2 for event in told)
    live = {
        (e.kind, e.first.index, e.last.index, e.duration_s, e.type_frames, e.box)
        + ((e.peak.index, e.peak_votes) if e.kind == "activity" else ())
        for e in told
    }
    assert live == {
        (s.kind, s.start_frame, s.end_frame, s.duration_s, s.type_frames, s.box)
        + ((s.peak_frame, s.peak_votes) if s.kind == "activity" else ())
        for s in find_segments(detection_of(frames), settings, FPS)
    }
