import cv2
import numpy as np
import pytest
from PIL import Image

from tests.render.footage import PlainFootage, has_colour
from tests.results import make_result, make_source
from videoscan.render import sheet
from videoscan.search.choosing import Chosen
from videoscan.store.recordings import Recording


def pictures_in(path):
    grey = has_colour(np.asarray(Image.open(path)), "#787878").astype(np.uint8)
    solid = cv2.morphologyEx(grey, cv2.MORPH_OPEN, np.ones((4, 4), np.uint8))
    return len(cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])


def write(result, footage, path):
    chosen = Chosen(Recording.of(result), result, result.segments, opened=footage)
    sheet.write_contact_sheet([chosen], path)


@pytest.mark.parametrize("size_wh", [(160, 120), (1920, 1080), (1080, 1920)])
def test_each_segment_has_a_picture(tmp_path, size_wh):
    source = make_source(size_wh=size_wh)
    result = make_result(events=((0, 20), (100, 120)), camera=((200, 210),), source=source)
    write(result, PlainFootage(result), tmp_path / "a.png")
    assert pictures_in(tmp_path / "a.png") == 3


def test_of_too_many_the_highest_scores_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "MOST_CELLS", 2)
    result = make_result(events=((0, 40), (100, 110), (200, 240)))
    footage = PlainFootage(result)
    write(result, footage, tmp_path / "a.png")
    assert footage.reads == [[result.segments[0].peak_s, result.segments[2].peak_s]]
    assert pictures_in(tmp_path / "a.png") == 2
