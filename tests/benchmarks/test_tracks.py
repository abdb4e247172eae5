import shutil

import numpy as np
import pytest
from joblib import Memory

import videoscan
from benchmarks import caching
from benchmarks.track_metrics import Paths, Thing, idf1, track_on
from sample_videos.scene import Scene
from tests.scenes import walker


def paths(*tracks):
    """Each is its frames, and how far right its box moves in a frame."""
    rows = [
        (frame, number, frame * speed, top, frame * speed + 10, top + 20)
        for number, (frames, speed, top) in enumerate(tracks)
        for frame in frames
    ]
    table = np.array(rows, float)
    return Paths(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2:])


WALK, PARKED = (range(100), 1, 0), (range(100), 0, 50)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ([WALK], 1),
        ([(range(70), 1, 0), (range(70, 100), 1, 0)], 0.7),
        ([(range(50), 1, 0)], 2 / 3),
        ([WALK, (range(100), 1, 90)], 2 / 3),
        ([WALK, PARKED], 1),
    ],
    ids=["exact", "a switch", "half missed", "a false track", "on what never moves"],
)
def test_idf1(found, expected):
    assert idf1(paths(*found), paths(WALK, PARKED)) == pytest.approx(expected)


@pytest.mark.parametrize(("label", "track"), [("person", 0), ("part", None)])
def test_a_small_box_within_a_track_has_it_only_if_it_is_a_whole_thing(label, track):
    assert track_on(Thing("a", 0, np.array([0, 0, 4, 8]), label, ""), paths(WALK)) == track


def test_detections_are_kept_until_the_footage_changes(tmp_path, monkeypatch):
    runs, detect = [], caching.checkpoints
    kept = Memory(tmp_path, verbose=0).cache(caching._detected.func, ignore=["job"])
    monkeypatch.setattr(caching, "_detected", kept)
    monkeypatch.setattr(caching, "checkpoints", lambda *job: runs.append(1) or detect(*job))
    path = Scene(8, [walker(2)], 5, (192, 144)).write(tmp_path / "a.mp4", preset="veryfast")
    with caching.cached_detections():
        assert videoscan.scan(path).tracks == videoscan.scan(path).tracks != ()
        assert len(runs) == 1
        shutil.move(Scene(8, [], 5, (192, 144)).write(tmp_path / "b.mp4"), path)
        assert not videoscan.scan(path).tracks
