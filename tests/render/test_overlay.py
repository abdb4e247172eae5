from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from tests.render.footage import GREY, PlainFootage, has_colour, without, without_places
from tests.results import make_result, make_source, walk, with_tracks
from tests.system import require
from videoscan.render.overlay import UNREADABLE, Look, Overlay, Statuses, picture_size
from videoscan.render.paint import Ink, blank, file_for
from videoscan.render.theme import KIND_COLOURS, TYPE_COLOURS
from videoscan.settings.area import Area

PICTURE, PANEL, FOOTER = np.s_[:288, :384], np.s_[:288, 384:], np.s_[288:]
BANNER = (16, 620)


def painted(result, row, heat=False):
    size_wh = picture_size(result.source.size_wh)
    return Overlay(result, Look(heat)).of_frame(PlainFootage(result).frame(row, size_wh))


@pytest.mark.parametrize(
    "size_wh", [(160, 120), (384, 288), (1920, 1080), (7680, 4320), (360, 640), (4000, 9), (9, 999)]
)
def test_panels_never_cover_the_picture(size_wh):
    source = make_source(size_wh=size_wh, name="x" * 255, start_time=datetime(2024, 5, 31))
    result = make_result(source=source)
    width, height = picture_size(size_wh)
    frame = PlainFootage(result).frame(0, (width, height))
    frame.rgb[:] = (1, 2, 3)
    pixels = Overlay(result, Look()).of_frame(frame)
    assert (pixels == (1, 2, 3)).all(axis=2).sum() == width * height
    assert pixels.shape[0] % 2 == pixels.shape[1] % 2 == 0
    assert max(pixels.shape) < 4096


def test_repainting_only_what_changed_equals_painting_afresh():
    source = make_source(size_wh=(200, 288), start_time=datetime(2024, 5, 31))
    result = make_result(source=source, lighting=((90, 110),))
    overlay, footage = Overlay(result, Look(heat=True)), PlainFootage(result)
    for row in (249, 49, 50, 95, 105, 9):
        if row == 95:
            overlay.of_loss(UNREADABLE, 3)
        repainted = overlay.of_frame(footage.frame(row, (200, 288)))
        np.testing.assert_array_equal(repainted, painted(result, row, heat=True))


def test_bars_stand_as_high_as_the_votes():
    result = make_result()
    result.activity.counts[60] = 30, 15, 24
    panel = painted(result, 60)[PANEL]
    heights = [has_colour(panel, colour).sum(axis=0).max() for colour in TYPE_COLOURS.values()]
    assert np.divide(heights, heights[0]) == pytest.approx([1, 0.5, 0.8], abs=0.02)


def test_banner_takes_the_colour_of_the_state():
    result = make_result(lighting=((120, 130),), camera=((200, 210),))
    for kind, row in (("activity", 60), ("lighting", 125), ("camera", 205)):
        assert has_colour(painted(result, row)[BANNER], KIND_COLOURS[kind])
        assert not has_colour(painted(result, 0)[BANNER], KIND_COLOURS[kind])


def test_status_names_each_state():
    result = make_result(events=((10, 11), (50, 60), (70, 99)), lighting=((90, 110),), fast=True)
    statuses = Statuses(without(result, 200, 220))
    said = {n: (statuses.at(n).title, statuses.at(n).detail) for n in (0, 10, 55, 65, 95, 105, 210)}
    assert said == {
        0: ("Quiet", "no vote reaches its threshold"),
        10: ("Flagged briefly", "shape + magnitude"),
        55: ("Activity", "shape + amplitude + magnitude"),
        65: ("Activity", "a pause between flagged frames"),
        95: ("Activity + lighting", "shape + amplitude + magnitude"),
        105: ("Lighting", "the light changed abruptly"),
        210: ("Not analysed", "skipped by --fast"),
    }


def test_cursor_follows_the_time():
    result = make_result(events=())
    cursors = [painted(result, row)[322, 12:628, 0].argmax() for row in (0, 125, 249)]
    assert cursors == pytest.approx([0, 308, 614], abs=3)


def test_time_of_day_is_shown_when_known():
    dated = make_result(source=make_source(start_time=datetime(2024, 5, 31)))
    assert (painted(dated, 0)[FOOTER] != painted(make_result(), 0)[FOOTER]).any()


@pytest.mark.parametrize("size_wh", [(160, 120), (384, 288)])
def test_box_is_drawn_where_it_was_found(size_wh):
    result = make_result(source=make_source(size_wh=size_wh))
    y, x = np.nonzero(has_colour(painted(result, 75)[PICTURE], KIND_COLOURS["activity"]))
    expected = result.boxes(75)[0] * 384 / size_wh[0]
    assert (x.min(), y.min(), np.ptp(x) + 1, np.ptp(y) + 1) == pytest.approx(expected, abs=2.5)


def test_heat_tints_the_outlying_tiles_only_on_request():
    result = make_result()
    x, y, width, height = result.boxes(75)[0]
    inside = y + height // 2, x + width // 2
    red, _, blue = painted(result, 75, heat=True)[inside]
    assert red > GREY + 15 > GREY - 15 > blue
    assert (painted(result, 75, heat=True)[200:288, :384] == GREY).all()
    assert (painted(result, 75)[inside] == GREY).all()


def test_whole_frame_scan_leaves_the_picture_clean():
    pixels = painted(without_places(make_result()), 75, heat=True)
    assert (pixels[PICTURE] == GREY).all()
    assert has_colour(pixels[BANNER], KIND_COLOURS["activity"])


def test_only_the_unwatched_part_is_dimmed():
    watched = np.ones((72, 96), bool)
    watched[:, 48:] = False
    picture = painted(replace(make_result(), area=Area((384, 288), watched)), 0)[PICTURE]
    assert (picture[:, :192] == GREY).all()
    assert (picture[:, 194:] < GREY).all()


def test_a_trail_lies_behind_a_track_and_not_ahead():
    result = with_tracks(make_result(events=()), walk(0, 100, (20, 150), (360, 150)))
    line = has_colour(painted(result, 50)[PICTURE][150], KIND_COLOURS["activity"], within=60)
    assert (line[60:170].all(), line[220:].any()) == (True, False)


def test_a_track_has_its_number_above_it_and_no_trail_across_it():
    result = with_tracks(make_result(events=()), walk(0, 100, (20, 150), (360, 150)))
    drawn = has_colour(painted(result, 50)[PICTURE], KIND_COLOURS["activity"], within=60)
    assert drawn[108:118, 180:190].mean() > 0.5
    assert not drawn[125:175, 184:196].any()


@pytest.mark.parametrize("size_wh", [(160, 120), (3840, 2160), (1080, 1920)])
def test_widescreen_is_exactly_16_by_9(size_wh):
    result = make_result(source=make_source(size_wh=size_wh))
    overlay = Overlay(result, Look(widescreen=True))
    frame = PlainFootage(result).frame(0, overlay.picture_wh)
    frame.rgb[:] = (1, 2, 3)
    pixels = overlay.of_frame(frame)
    assert pixels.shape == (1080, 1920, 3)
    assert (pixels == (1, 2, 3)).all(axis=2).sum() == frame.rgb[..., 0].size


def test_another_script_is_drawn_and_not_boxed():
    require(file_for("門"), "fonts-wqy-microhei")
    drawn = [blank((40, 30), 1, "#000000") for _ in range(2)]
    for canvas, letter in zip(drawn, "門口", strict=True):
        canvas.text(letter, 0, 15, Ink(16, "#FFFFFF", "#000000"))
    assert (drawn[0].pixels != drawn[1].pixels).any()
