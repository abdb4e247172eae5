import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import videoscan
from videoscan import Settings, UsageError
from videoscan.settings.area import area_of
from videoscan.settings.config import read_config

SIZE = (200, 100)


def area(**settings):
    return area_of(Settings(**settings), SIZE).watched


@given(st.integers(0, 98), st.integers(0, 48), st.integers(1, 50), st.integers(1, 50))
def test_a_rectangle_is_the_same_in_pixels_and_percent(x, y, width, height):
    expected = np.zeros((100, 200), bool)
    expected[y : y + height, 2 * x : 2 * (x + width)] = True
    in_pixels = f"{2 * x},{y},{2 * (x + width)},{y + height}"
    assert (area(region=in_pixels) == expected).all()
    assert (area(ignore=f"{x}% {y}% {x + width}% {y + height}%") == ~expected).all()


def test_regions_add_up_and_ignoring_wins():
    mask = area(region=["0,0 100,0 0,100", "150,0,200,50"], ignore="0,0,20,20")
    assert [mask[30, 30], mask[10, 160], mask[10, 10], mask[80, 80]] == [True, True, False, False]


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("separator", [" ", ";", ",", "\t"])
def test_a_region_file_has_a_polygon_on_each_line(tmp_path, encoding, separator):
    lines = ["0 0 100 0 0 100", "150 0 199 0 199 50 150 50"]
    text = "\r\n".join(["# door", *lines, ""]).replace(" ", separator)
    (tmp_path / "door.txt").write_bytes(text.encode(encoding))
    assert (area(region=tmp_path / "door.txt") == area(region=lines)).all()


@pytest.mark.parametrize("mode", ["1", "L", "RGB", "P"])
def test_a_mask_image_of_any_size_marks_its_light_part(tmp_path, mode):
    image = Image.new("L", (40, 20))
    image.paste(255, (0, 0, 10, 20))
    image.convert(mode).save(tmp_path / "mask.PNG")
    assert (area(region=tmp_path / "mask.PNG") == area(region="0,0,25%,100%")).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"region": "1,2,3"}, "not a shape"),
        ({"region": "50,50,20,20"}, "ends before it begins"),
        ({"region": "50,20,50,20"}, "is empty; the single pixel"),
        ({"region": "300,0,400,50"}, "covers none of the 200 x 100"),
        ({"region": "door.txt"}, "neither a file nor coordinates"),
        ({"ignore": "0,0,100%,100%"}, "nothing to watch"),
    ],
)
def test_a_bad_area_is_explained(settings, message):
    with pytest.raises(UsageError, match=message):
        area(**settings)


@given(st.text("0123456789 ,;%.-x", max_size=30))
def test_any_text_is_an_area_or_a_usage_error(text):
    try:
        mask = area(region=text)
    except UsageError:
        return
    assert mask.any()


@pytest.mark.parametrize("method", ["tiled", "whole-frame"])
@pytest.mark.parametrize(("key", "found_at"), [("region", 50), ("ignore", 100)])
def test_only_what_crosses_the_watched_area_is_found(clip, method, key, found_at):
    result = videoscan.scan(clip, method=method, min_length=1, **{key: "0,55%,100%,100%"})
    covering = [n for n in (50, 100) for e in result.events if e.start_frame <= n <= e.end_frame]
    assert covering == [found_at]


def test_fractions_are_of_the_picture():
    assert (area(region="0.1,0.2,0.5,1") == area(region="10%,20%,50%,100%")).all()


@pytest.mark.parametrize(
    ("region", "doubt"),
    [
        ("10,10,90,90", "add % signs"),
        ("500,500,502,502", "only a speck"),
        ("100,100,3000,900", "far outside"),
        ("stored.txt", "drawn on the stored 960 x 1080"),
        ("200,200,900,900", None),
        ("1%,1%,4%,4%", None),
    ],
)
def test_an_area_that_may_be_a_slip_gets_a_warning(tmp_path, monkeypatch, region, doubt):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stored.txt").write_text("800 0 959 0 959 1079")
    notes = area_of(Settings(region=region), (1920, 1080), stored_wh=(960, 1080)).notes
    assert [doubt in note for note in notes] == [True] * bool(doubt)


def test_a_config_from_windows_finds_its_files(tmp_path):
    (tmp_path / "masks").mkdir()
    Image.new("L", SIZE, 255).save(tmp_path / "masks" / "road.png")
    (tmp_path / "door.toml").write_text("region = 'masks\\road.png'")
    assert area(**read_config(tmp_path / "door.toml")).all()
