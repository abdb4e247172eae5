import pytest

import videoscan
from benchmarks.accuracy import box_agreement
from tests.detect.tiled.judging import assert_on_target
from videoscan.evaluation import read_labels

CLIPS = "pedestrians shop_front room waving_trees night sun_and_cloud empty_path empty_night"


@pytest.mark.parametrize("name", CLIPS.split())
def test_meets_the_targets(shared, name):
    (path,) = (shared / "clips").glob(f"{name}.mp*")
    result = videoscan.scan(path)
    assert_on_target(result, read_labels(path.with_suffix(".labels.csv")))
    if name == "pedestrians":
        inside, area_ratio = box_agreement(result, path.with_suffix(".boxes.csv"))
        assert inside >= 0.9
        assert area_ratio <= 3
