import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.fastmuod import plain
from videoscan.core.source import Part, Source
from videoscan.decode.footage import Frame
from videoscan.decode.opening import open_footage
from videoscan.detect.whole_frame.engine import WholeFrameDetector
from videoscan.errors import UsageError
from videoscan.fastmuod import random_directions
from videoscan.progress import SILENT, Listener
from videoscan.settings import Settings


def detector(size_wh=(64, 48), watched=None, listener=SILENT, **settings):
    source = Source("clip", (Part("clip", 1, "", 4.0),), size_wh, 25.0, "h264")
    return WholeFrameDetector(source, Settings(method="whole-frame", **settings), watched, listener)


def clip_with_visitor(present, frames=100):
    """Someone crosses the left half in the `present` frames."""
    rng = np.random.default_rng(0)
    wall = rng.uniform(60, 160, (12, 16, 3)).repeat(4, axis=0).repeat(4, axis=1)
    clip = (wall + rng.normal(0, 2, (frames, 48, 64, 3))).astype(np.uint8)
    for n in present:
        clip[n, 20:32, n % 24 : n % 24 + 6] = 240, 230, 30
    return clip


def detect(clip, **options):
    return detector(**options).detect(Frame(50 + n, 2 + n / 25, rgb) for n, rgb in enumerate(clip))


def test_votes_are_the_published_methods():
    clip = clip_with_visitor(range(40, 50))
    found = detect(clip, seed=4, projections=20)
    timeline, activity = found.timeline, found.timeline.activity
    assert_array_equal(timeline.directions, random_directions(20, 3, seed=4))
    assert_array_equal(activity.counts, plain.counts(clip.reshape(100, -1, 3), timeline.directions))
    assert sorted(np.argsort(activity.strength)[-10:]) == list(range(40, 50))
    assert (timeline.frames[1], timeline.times_s[1]) == (51, 2.04)
    assert not timeline.changes.any()
    assert not found.notes


def test_grey_is_the_univariate_analysis_of_luma():
    clip = clip_with_visitor(range(40, 50))
    votes = detect(clip, grey=True).timeline.activity.counts
    luma = clip.reshape(100, -1, 3) @ [0.299, 0.587, 0.114]
    assert_array_equal(votes, plain.flags(luma, absolute=True))
    assert votes[40:50, 0].all()


def test_large_pictures_are_asked_for_at_the_papers_number_of_points():
    assert detector((768, 576)).size_wh == (384, 288)
    assert detector((768, 576), points=192).size_wh == (16, 12)


def test_only_watched_pixels_count():
    clip = clip_with_visitor(range(20, 70))
    found = detect(clip, watched=np.array([[False, True]]))
    right = clip[:, :, 32:].reshape(100, -1, 3)
    assert_array_equal(
        found.timeline.activity.counts, plain.counts(right, found.timeline.directions)
    )
    assert not found.notes


def test_a_watched_area_of_under_two_points_is_refused():
    watched = np.zeros((480, 640), bool)
    watched[:8, :8] = True
    with pytest.raises(UsageError, match="too small"):
        detector(watched=watched)


@pytest.mark.parametrize("present", [range(120, 300), range(100)])
def test_a_busy_clip_gets_a_warning(present):
    [note] = detect(clip_with_visitor(present, frames=300)).notes
    assert "too busy" in note
    assert "default" in note


def test_changing_light_and_a_black_picture_are_not_busy():
    dimming = clip_with_visitor([]) * np.linspace(1.4, 0.3, 100)[:, None, None, None]
    assert not detect(dimming.astype(np.uint8)).notes
    assert not detect(np.zeros((20, 48, 64, 3), np.uint8)).notes


def test_no_frames_give_no_rows():
    assert len(detect([]).timeline) == 0


def test_progress_reaches_the_last_frame():
    reports = []
    listener = Listener()
    listener.progress = lambda *report: reports.append(report)
    detect(clip_with_visitor([]), listener=listener)
    assert reports[-1] == ("Analysing", 100, 100)


@pytest.mark.parametrize(
    ("name", "busy"),
    [
        ("pedestrians.mp4", True),
        ("room.mp4", True),
        ("shop_front.mpg", True),
        ("empty_night.mp4", False),
        ("empty_path.mp4", False),
        ("sun_and_cloud.mp4", False),
    ],
)
def test_real_clips_are_called_busy_only_if_they_are(shared, name, busy):
    footage = open_footage(shared / "clips" / name)
    method = detector(footage.source.size_wh, points=8000, projections=1)
    assert bool(method.detect(footage.frames(method.size_wh)).notes) == busy
