from pathlib import Path

from benchmarks.clips import Clip
from videoscan.search.evaluation import Label


def test_overlooked_people_come_out_of_their_own_clips_quiet_ranges_only():
    labels = [Label(0, 80, "quiet"), Label(185, 275, "event"), Label(1825, 1998, "quiet")]
    known, other = (Clip(name, name, Path(), labels) for name in ("epfl_campus_c1", "yard"))
    assert known.less_overlooked().labels == [Label(0, 39, "quiet"), *labels[1:]]
    assert other.less_overlooked().labels == labels
