"""Names propose a camera, and times and pictures decide."""

from datetime import datetime, timedelta
from pathlib import Path

import cv2
import numpy as np
import pytest

from videoscan.decode.file_names import time_in_name
from videoscan.store.cameras import VIEW_WH, assign_cameras, proposed_name, series_in
from videoscan.store.record import Entry, File

STARTS = [datetime(2024, 5, 31, 23, 40, 5) + n * timedelta(minutes=17, seconds=3) for n in range(4)]


def view(seed, gain=1.0):
    noise = np.random.default_rng(seed).normal(size=VIEW_WH[::-1])
    return (np.where(cv2.GaussianBlur(noise, None, 2) > 0, 180, 60) * gain).astype(np.uint8)


def entries_for(names, duration_s=60):
    entries = []
    for number, name in enumerate(names):
        named = time_in_name(Path(name))
        start = named and named.moment.replace(tzinfo=None).isoformat()
        files = [File(f"../rec/{name}", 1, 1, str(number))]
        series = series_in(files[0].path)
        entries.append(Entry(number, name, files, series, start_time=start, duration_s=duration_s))
    return entries


def cameras_of(names, views=None, **more):
    entries = entries_for(names, **more)
    assign_cameras(entries, lambda entry: views[entry.number] if views else view(0))
    return [entry.camera for entry in entries]


@pytest.mark.parametrize(
    ("spelling", "camera"),
    [
        ("NVR_ch1_main_{t:%Y%m%d%H%M%S}_{end:%Y%m%d%H%M%S}.dav", "NVR_ch1_main"),
        ("cam_01_{t:%Y-%m-%d_%H-%M-%S}.mp4", "cam_01"),
        ("192.0.2.64_01_{t:%Y%m%d%H%M%S}123.mp4", "192.0.2.64_01"),
        ("{t:%Y/%m/%d}/RecS02_DST{t:%Y%m%d_%H%M%S}_{end:%H%M%S}_{id}28_{id}C7.mp4", "RecS02"),
        (
            "axis-ACCC8E123456/{t:%Y%m%d/%H/%Y%m%d_%H%M%S}_{id}_ACCC8E123456/{t:%Y%m%d_%H/%Y%m%d_%H%M%S}_{id}.mkv",
            "axis-ACCC8E123456",
        ),
        (
            "yard/{t:%Y-%m-%d}/001/dav/{t:%H/%H.%M.%S}-{end:%H.%M.%S}[M][0@0][{n}].dav",
            "yard/001/dav",
        ),
        ("{t:%Y-%m-%d/%H}/porch/{t:%M.%S}.mp4", "porch"),
        ("yi/{t:%YY%mM%dD%HH/%MM%SS}{n}0.mp4", "yi"),
        ("mi/{t:%Y%m%d%H/%MM%SS}_171718020{n}.mp4", "mi"),
        ("blink/{t:%y-%m/%y-%m-%d/%H-%M-%S}_Porch_00{n}.mp4", "blink/Porch"),
        (
            "Porch - {t.month}-{t.day}-{t:%Y, %I.%M.%S%p} - "
            "{end.month}-{end.day}-{end:%Y, %I.%M.%S%p}.mp4",
            "Porch",
        ),
        ("front_door-17171{n}0205.12345{n}-{word}.mp4", "front_door"),
        ("door {t:%Y-%m-%d at %I.%M.%S %p}.mov", "door"),
        ("0{n}-{t:%Y%m%d%H%M%S}.mkv", "rec"),
        ("DCIM/10{n}MEDIA/IMG_004{n}.AVI", "DCIM/MEDIA/IMG"),
        ("zm/1/{t:%Y-%m-%d}/10{n}/10{n}-video.mp4", "zm/1/video"),
        ("Garage/{t:%Y%m%d%p}/Garage-{t:%Y%m%d-%H%M%S}-171718020{n}123-{n}.mp4", "Garage/Garage"),
        ("{t:%B/%A}/gate_{t:%Y%m%d_%H%M%S}.mp4", "gate"),
        ("Ring_FrontDoor_{t:%Y%m%d_%H%M}_motion.mp4", "Ring_FrontDoor"),
        ("0{n}.mp4", "rec"),
        ("clip{n}.mp4", "clip"),
    ],
)
def test_one_recorders_files_are_one_camera(spelling, camera):
    ids, words = ("1A2B", "FACE", "9003", "C0DE"), ("ab3xz9", "qwerty", "000111", "z1z2z3")
    names = [
        spelling.format(t=t, end=t + timedelta(seconds=60), n=n, id=ids[n], word=words[n])
        for n, t in enumerate(STARTS)
    ]
    assert cameras_of(names, [view(0, gain) for gain in (1, 0.5, 1.2, 0.3)]) == [camera] * 4


@pytest.mark.parametrize(
    "spelling",
    [
        "0{n}_{t:%Y%m%d%H%M%S}.mp4",
        "{t:%Y%m%d%H%M%S}_0{n}.mp4",
        "cam_0{n}_{t:%Y-%m-%d_%H-%M-%S}.mp4",
        "192.0.2.6{n}_01_{t:%Y%m%d%H%M%S}.mp4",
        "{n}/{t:%Y%m%d_%H%M%S}.mp4",
        "axis-ACCC8E12345{n}/{t:%Y%m%d_%H%M%S}.mkv",
    ],
)
def test_numbers_that_several_files_share_tell_cameras_apart(spelling):
    names = [spelling.format(t=t, n=1 + n % 2) for n, t in enumerate(STARTS)]
    first, second, *rest = cameras_of(names)
    assert (first != second, rest) == (True, [first, second])


@pytest.mark.parametrize("spelling", ["0{n}_{t:%Y%m%d%H%M%S}.mp4", "{t:%Y%m%d_%H%M%S}_9F3{n}.mp4"])
def test_what_overlaps_with_other_contents_is_another_camera(spelling):
    names = [spelling.format(t=STARTS[0] + timedelta(seconds=2 * n), n=n) for n in (1, 2)]
    assert len(set(cameras_of(names))) == 2


def test_under_one_name_the_pictures_decide():
    names = [f"{t + timedelta(seconds=s):%Y%m%d_%H%M%S}.mp4" for t in STARTS[:2] for s in (0, 9)]
    assert cameras_of(names[:2]) == ["rec"] * 2  # an event's clips overlap
    assert cameras_of(names, [view(n) for n in (0, 1, 1, 0)]) == ["rec", "rec 2", "rec 2", "rec"]
    assert cameras_of(names[::2], [view(0), view(1)]) == ["rec"] * 2  # it was turned


def test_counted_files_with_other_views_are_other_cameras():
    cameras = cameras_of([f"{n}.mp4" for n in range(4)], [view(n) for n in (0, 0, 1, 1)])
    assert cameras[0] == cameras[1] != cameras[2] == cameras[3]


def test_a_camera_is_kept_once_it_is_given():
    entries = entries_for([f"door_{t:%Y%m%d_%H%M%S}.mp4" for t in STARTS])
    entries[1].camera = "Front door"
    assign_cameras(entries, lambda entry: None)
    assert {entry.camera for entry in entries} == {"Front door"}


def test_a_lone_file_keeps_its_numbers():
    assert proposed_name("video123.mp4", is_dated=False) == "video123"
