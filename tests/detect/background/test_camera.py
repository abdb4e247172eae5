"""What the camera does is a `camera` segment, and what it does for a subject is none at all."""

import cv2
import numpy as np
import pytest

import videoscan
from sample_videos import nuisances
from sample_videos.actors import Car
from sample_videos.scene import Scene
from tests.detect.scanning import scan_scene
from tests.scenes import walker

SMALL = {"fps": 5, "size_wh": (192, 144), "noise": 1.5}


def segments(result):
    return [(s.kind, pytest.approx((s.start_s, s.end_s), abs=0.9)) for s in result.segments]


def moving(seconds, across=0.0, down=0.0, zoom=0.0):
    """From 5 s on, in a view of the middle of the scene."""

    def draw(picture, time_s):
        done, (height, width) = np.clip((time_s - 5) / seconds, 0, 1), picture.shape[:2]
        move = cv2.getRotationMatrix2D((width / 2, height / 2), 0, 1.5 + zoom * done)
        move[:, 2] += across * done * width, down * done * height
        picture[:] = cv2.warpAffine(picture, move, (width, height))

    return draw


@pytest.mark.parametrize(
    ("seconds", "move"),
    [(1.5, {"across": 0.25}), (7, {"across": 0.15}), (3, {"down": 0.2}), (3, {"zoom": 0.6})],
)
def test_a_pan_or_zoom_is_no_activity_and_whoever_comes_later_is(seconds, move):
    result = scan_scene(Scene(24, [moving(seconds, **move), walker(17)], fps=10))
    assert [("camera", (5, 5 + seconds)), ("activity", (17, 21))] == segments(result)


def test_a_camera_that_sways_still_sees():
    result = scan_scene(Scene(16, [walker(8), nuisances.shake(0.008, 2)], fps=10))
    assert result.flagged[85:115].all()
    assert sum(s.duration_s for s in result.segments if s.kind == "camera") < 3


def test_a_picture_that_freezes_is_a_camera_segment_from_then_on():
    scene = Scene(60, **SMALL)
    pictures = list(scene.frames())
    pictures[50:250] = [pictures[50]] * 200
    assert segments(scan_scene(scene, pictures=pictures)) == [("camera", (10, 50))]


@pytest.mark.parametrize(("noise", "kinds"), [(0, ["camera"]), (3, [])], ids=["frozen", "live"])
def test_a_still_night_at_a_low_bit_rate_is_not_frozen(tmp_path, noise, kinds):
    scene = Scene(60, [nuisances.exposure([0], [0.25])], **SMALL | {"noise": noise})
    path = scene.write(tmp_path / "night.mp4", preset="veryfast", crf=38, g=25)
    assert [segment.kind for segment in videoscan.scan(path).segments] == kinds


def test_a_picture_that_is_black_from_the_start():
    scene = Scene(20, [nuisances.between(0, 12, nuisances.exposure([0], [0.01]))], **SMALL)
    assert segments(scan_scene(scene)) == [("camera", (0, 12))]


@pytest.mark.parametrize(
    ("colour", "kinds"), [((0, 0, 0), ["camera"]), ((0, 0, 255), ["camera"]), ((170, 150, 120), [])]
)
def test_a_dead_cameras_screen_under_a_clock_is_no_plain_wall(colour, kinds):
    def screen(picture, _):
        picture[:] = colour

    result = scan_scene(Scene(6, [screen, nuisances.clock], **SMALL | {"noise": 0}))
    assert [segment.kind for segment in result.segments] == kinds


@pytest.mark.parametrize(("has_lorry", "kind"), [(True, "activity"), (False, "lighting")])
def test_exposure_that_swings_for_a_subject_is_no_lighting_segment(has_lorry, kind):
    lorry = Car([(4, -0.6, 1), (8, 1.6, 1)], 0.5, (230, 230, 225))
    swing = nuisances.exposure([5.2, 5.6, 7.5, 7.9], [1, 0.7, 0.7, 1])
    result = scan_scene(Scene(12, [lorry] * has_lorry + [swing], fps=10))
    assert {segment.kind for segment in result.segments} == {kind}
