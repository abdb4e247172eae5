from fractions import Fraction
from types import SimpleNamespace

import pytest

from videoscan.live.receiver import Clock, RealTimeMeter


def times(stamps_s, form="mpegts", live=False, every_s=0.1, fps=None):
    clock = Clock(form, 10, 0.0, fps)
    ticks = (None if stamp_s is None else round(stamp_s * 1000) for stamp_s in stamps_s)
    packets = (SimpleNamespace(pts=pts, time_base=Fraction(1, 1000)) for pts in ticks)
    return [round(clock.time_of(p, 50 + n * every_s, live), 3) for n, p in enumerate(packets)]


@pytest.mark.parametrize(
    ("stamps_s", "how", "expected"),
    [
        ([7, 7.3, 7.1, 7.2], {}, [0, 0.3, 0.1, 0.2]),
        ([None, 7, None, 7.2], {}, [0, 0.1, 0.2, 0.3]),
        ([70, 70.1, 0, 0.1], {}, [0, 0.1, 0.2, 0.3]),
        ([0, 0.1, 900, 900.1], {}, [0, 0.1, 900, 900.1]),
        ([0, 0.1, 900, 900.1], {"live": True}, [0, 0.1, 0.2, 0.3]),
        ([0, 0.04, 0.08], {"form": "mpjpeg", "live": True, "every_s": 0.5}, [0, 0.5, 1]),
        ([None] * 3, {"form": "h264", "every_s": 0}, [0, 0.1, 0.2]),
        ([0, 5, 6], {"fps": 4}, [0, 0.25, 0.5]),
    ],
    ids=["reordered", "missing", "restart", "pause", "clock set", "mjpeg", "raw file", "--fps"],
)
def test_timeline(stamps_s, how, expected):
    assert times(stamps_s, **how) == expected


@pytest.mark.parametrize(("waited_s", "is_live"), [(0.001, False), (0.04, False), (0.099, True)])
def test_only_a_source_that_keeps_time_is_live(waited_s, is_live):
    pace = RealTimeMeter()
    for _ in range(30):
        pace.add(waited_s, 0.1)
    assert pace.is_live == is_live
