import os
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from PIL import ExifTags, Image

from tests.decode.samples import SIZE_WH, SMALL_WH, evenly, picture, read, seen
from videoscan.decode.images import is_image_sequence
from videoscan.decode.opening import open_footage, reopen
from videoscan.errors import VideoscanError
from videoscan.settings import Settings


@pytest.fixture
def folder(tmp_path):
    for number in range(12):
        Image.fromarray(picture(number)).save(tmp_path / f"é {number + 1}.JPG", quality=95)
    return tmp_path


def test_images_come_in_natural_order_at_a_stated_rate(folder):
    Image.fromarray(picture(99)).save(folder / "mask.png")
    footage = open_footage(folder)
    assert read(footage) == evenly(range(12))
    assert footage.source.size_wh == SIZE_WH
    assert "25 frames per second was assumed" in footage.notes[0]
    assert "Left out 1 image" in footage.notes[1]
    footage = open_footage(folder, Settings(fps=3))
    assert read(footage, 1 / 3, 2) == evenly(range(1, 6), fps=3)
    assert [seen(key.frame) for key in footage.keyframes(SMALL_WH, 3)] == evenly([9, 10, 11], fps=3)


def test_damaged_images_are_unreadable(folder):
    os.truncate(folder / "é 1.JPG", 0)
    os.truncate(folder / "é 6.JPG", 1500)
    (folder / "é 7.JPG").write_text("words")
    footage = open_footage(folder, Settings(fps=1))
    assert list(map(seen, footage.frames_at(SMALL_WH, [0, 5, 6, 99]))) == evenly([1, 4, 7, 11], 1)
    assert read(footage) == evenly([1, 2, 3, 4, 7, 8, 9, 10, 11], fps=1)
    assert [(span.start_s, span.end_s) for span in footage.unreadable] == [(0, 1), (5, 7)]


def test_exif_turns_and_dates_the_pictures(tmp_path):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    exif[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: "2024:05:31 18:30:05"}
    Image.fromarray(np.rot90(picture(0))).save(tmp_path / "1.jpg", exif=exif)
    footage = open_footage(tmp_path)
    assert (read(footage), footage.source.size_wh) == (evenly([0]), SIZE_WH)
    assert footage.source.start_time == datetime(2024, 5, 31, 18, 30, 5)


def test_sixteen_bit_grey(tmp_path):
    Image.fromarray(np.full((8, 8), 100 * 257, np.uint16)).save(tmp_path / "1.png")
    (frame,) = open_footage(tmp_path).frames((4, 4))
    assert frame.rgb.tolist() == [[[100] * 3] * 4] * 4


def test_snapshots_beside_videos_are_not_a_sequence(folder):
    assert is_image_sequence(folder)
    assert not is_image_sequence(folder / "é 1.JPG")
    (folder / "videos").mkdir()
    assert not is_image_sequence(folder / "videos")
    (folder / "videos/a.mp4").touch()
    assert not is_image_sequence(folder)


def test_a_folder_that_lost_an_image_has_changed(folder):
    source = open_footage(folder).source
    assert read(reopen(source, Settings())) == evenly(range(12))
    (folder / "é 5.JPG").unlink()
    with pytest.raises(VideoscanError, match="has changed"):
        reopen(source, Settings())


def photos(folder, dates, **more):
    for number, date in enumerate(dates):
        exif = Image.Exif()
        tags = {ExifTags.Base[name]: values[number] for name, values in more.items()}
        exif[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: date, **tags}
        Image.fromarray(picture(number)).save(folder / f"{number}.jpg", exif=exif, quality=95)
    return folder


def times(footage):
    return [(number, time_s) for _, time_s, number in read(footage)]


def test_photos_go_by_their_own_times(tmp_path):
    clocks = ("09:00:00", "09:00:00", "09:00:01", "  :  :  ", "08:00:00", "08:00:01")
    footage = open_footage(photos(tmp_path, [f"2024:05:31 {clock}" for clock in clocks]))
    assert times(footage) == [(4, 0), (5, 1), (0, 3600), (1, 3600.5), (2, 3601), (3, 3601.5)]
    assert footage.source.start_time == datetime(2024, 5, 31, 8)
    assert [(gap.start_s, gap.end_s) for gap in footage.gaps] == [(1.5, 3600)]
    assert footage.notes == (
        "1 photo(s) have no time of their own, and were put after the one before by name.",
    )
    assert [seen(frame)[2] for frame in footage.frames_at(SMALL_WH, [900, 3000])] == [5, 0]


def test_fractions_and_offsets_count(tmp_path):
    dates = ["2024:10:27 02:59:00", "2024:10:27 02:00:00"]
    photos(tmp_path, dates, SubsecTimeOriginal=["25", "5"], OffsetTimeOriginal=["+02:00", "+01:00"])
    assert times(open_footage(tmp_path)) == [(0, 0), (1, 60.25)]


def test_a_time_lapse_named_by_its_times_has_no_gaps(tmp_path):
    for number in range(8):
        Image.fromarray(picture(number)).save(tmp_path / f"20240531_18{number:02}00.png")
    footage = open_footage(tmp_path, Settings(clock_offset=30))
    assert (times(footage), footage.gaps) == ([(n, 60 * n) for n in range(8)], ())
    assert footage.source.start_time == datetime(2024, 5, 31, 18, 0, 30)


def test_a_scan_keeps_the_times_that_it_was_made_with(tmp_path):
    source = open_footage(photos(tmp_path, [f"2024:05:31 0{n}:00:00" for n in range(3)])).source
    assert times(reopen(source, Settings())) == [(0, 0), (1, 3600), (2, 7200)]
    former = replace(source, fps=25, parts=(replace(source.parts[0], photos=()),))
    assert read(reopen(former, Settings())) == evenly(range(3))
