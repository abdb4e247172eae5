"""The shipped model was fitted on these clips, so these guard against going backwards, and no
more. docs/accuracy.md has the figures from cameras that were left out."""

from functools import cache

import numpy as np
import pytest

import videoscan
from benchmarks.accuracy import box_agreement
from benchmarks.clips import clips_in
from tests.detect.scanning import assert_on_target

CLIPS = "pedestrians shop_front room waving_trees night sun_and_cloud empty_path empty_night"
HARD = "lot_get_in trail_gorilla_wake trail_leaf_on_lens ucf_night_lot"


@pytest.fixture(scope="module")
def scanned(shared):
    clips = {clip.name: clip for name in ("clips", "cameras") for clip in clips_in(shared / name)}
    return cache(lambda name: (videoscan.scan(clips[name].path), clips[name]))


@pytest.mark.parametrize("name", [*CLIPS.split(), *HARD.split()])
def test_meets_the_targets(scanned, name):
    result, clip = scanned(name)
    assert_on_target(result, clip.labels)


def test_boxes_fit_the_published_ones(scanned):
    result, clip = scanned("pedestrians")
    fitted, touching = box_agreement(result, clip.boxes)
    assert fitted >= 0.9
    assert touching >= 0.95


@pytest.mark.parametrize(
    ("name", "change", "time_s"),
    [("avss_platform", "left", 51), ("lot_get_out", "left", 6), ("lot_get_in", "taken", 15)],
)
def test_what_was_left_or_taken_and_who_was_beside_it(scanned, name, change, time_s):
    result = scanned(name)[0]
    (thing,) = result.find(change=change)
    assert thing.change_s == pytest.approx(time_s, abs=3)
    (someone,) = result.find(track=thing.beside)
    assert np.median(someone.path()[1][:, 3] / someone.path()[1][:, 2]) > 1.5


@pytest.mark.parametrize(
    ("name", "count"),
    [("pedestrians", 5), ("room", 6), ("overhead_road", 5), ("ring_porch_stoop", 1)],
)
def test_each_person_or_car_is_one_track(scanned, name, count):
    assert len(scanned(name)[0].tracks) == count


def test_a_region_smaller_than_a_person_reports_the_visits(scanned):
    result, clip = scanned("room")
    assert_on_target(result.revised(region="54%,20%,64%,34%"), clip.labels)
