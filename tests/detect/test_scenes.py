from itertools import pairwise

import numpy as np
import pytest

from sample_videos import nuisances
from sample_videos.actors import Car, Parcel, Person
from sample_videos.scene import Scene
from tests.detect.scanning import assert_on_target, scan_scene
from tests.scenes import CASES, EVENTS, visitor, walker
from videoscan.detect.frames import LIVE
from videoscan.track.changes import SETTLING_S

SMALL = {"fps": 5, "size_wh": (192, 144), "noise": 1.5}


def test_a_walker_a_fiftieth_of_the_picture_high_is_found():
    scene = Scene(9, [Person([(2, 0.3, 0.8), (7, 0.4, 0.8)], 0.02)], fps=10)
    assert_on_target(scan_scene(scene), scene.labels())


def test_a_still_thing_ten_levels_from_its_wall_is_at_least_faint():
    parcel = Parcel([(6, 0.93, 0.4), (14, 0.93, 0.4)], 0.14, (150, 144, 134))
    scene = Scene(20, [parcel], fps=10)
    assert_on_target(scan_scene(scene, sensitivity=8), scene.labels())


@pytest.mark.parametrize("name", CASES)
def test_finds_the_people_and_names_the_global_changes(name):
    scene = CASES[name].scene(fps=10)
    result = scan_scene(scene)
    assert_on_target(result, scene.labels())
    changes = [(s.kind, s.start_s, s.end_s) for s in result.segments if s.kind != "activity"]
    assert changes == [
        (kind, pytest.approx(start_s, abs=0.2), pytest.approx(end_s, abs=0.6))
        for kind, start_s, end_s in CASES[name].upsets
    ]


@pytest.mark.parametrize(
    ("filming", "seed"),
    [
        ({"fps": 5}, 1),
        ({"fps": 30}, 2),
        ({"fps": 5, "size_wh": (960, 540)}, 3),
        ({"fps": 12, "size_wh": (160, 120)}, 4),
    ],
)
@pytest.mark.parametrize("name", ["half a second", "plain on plain"])
def test_holds_at_other_rates_sizes_and_seeds(name, filming, seed):
    scene = EVENTS[name].scene(seed=seed, **filming)
    assert_on_target(scan_scene(scene, seed=seed), scene.labels())


@pytest.mark.parametrize("seconds", [70, 160])
def test_a_parked_car_is_an_event_and_then_part_of_the_background(seconds):
    car = Car([(10, 1.25, 0.92), (13, 0.6, 0.92), (seconds, 0.6, 0.92)], 0.18)
    parking, passer = scan_scene(Scene(seconds, [car, walker(seconds - 9, y=0.5)], **SMALL)).events
    assert parking.start_s == pytest.approx(10.4, abs=0.5)
    assert parking.end_s == pytest.approx(13 + SETTLING_S, abs=1.5)
    assert passer.start_s == pytest.approx(seconds - 9, abs=0.5)


def test_someone_who_stands_quite_still_for_two_minutes_is_an_event_throughout():
    scene = Scene(200, [visitor(10, 130)], fps=2, size_wh=(192, 144))
    assert_on_target(scan_scene(scene), scene.labels())


def test_the_space_that_a_car_leaves_is_no_event():
    car = Car([(0, 0.6, 0.92), (40, 0.6, 0.92), (43, 1.25, 0.92)], 0.18)
    (leaving,) = scan_scene(Scene(60, [car], **SMALL)).events
    assert (leaving.start_s, leaving.end_s) == pytest.approx((40, 43), abs=1)


def test_a_parked_car_is_no_event_before_it_moves():
    car = Car([(0, 0.6, 0.92), (12, 0.6, 0.92), (15, 1.25, 0.92)], 0.18)
    (leaving,) = scan_scene(Scene(20, [car], **SMALL)).events
    assert (leaving.start_s, leaving.end_s) == pytest.approx((12, 15), abs=1)


def test_a_car_that_creeps_off_as_a_short_clip_ends():
    path = [(0, 0.5, 0.9), (7, 0.5, 0.9), (8.5, 0.5125, 0.9), (10, 0.55, 0.9)]
    car = Car(path, 0.18, (170, 40, 40))
    (leaving,) = scan_scene(Scene(10, [car], **SMALL)).events
    assert (leaving.start_s, leaving.end_s) == pytest.approx((7.5, 10), abs=1)


def test_someone_in_view_as_the_camera_wakes_from_darkness():
    waking = nuisances.exposure([0, 1.5], [0.35, 1])
    scene = Scene(12, [Person([(0, 0.5, 0.9), (5, 0.6, 0.9), (7, 1.06, 0.9)]), waking], fps=10)
    assert_on_target(scan_scene(scene), scene.labels())


@pytest.mark.parametrize("fps", [0.35, 1])
def test_a_car_that_is_in_one_or_two_frames(fps):
    cars = [
        Car([((n - 0.6) / fps, -0.2, 0.9), ((n + 1.4) / fps, 1.2, 0.9)], 0.12) for n in (10, 25)
    ]
    result = scan_scene(Scene(40 / fps, cars, fps=fps))
    assert np.flatnonzero(result.flagged).tolist() == [10, 11, 25, 26]


@pytest.mark.parametrize("fps", [24, 30, 60])
@pytest.mark.parametrize("start_s", [2, 2.04, 2.08])
def test_frames_that_are_passed_over_cost_no_brief_event_and_little_of_its_ends(fps, start_s):
    scene = Scene(4, [Person([(start_s, 0.4, 0.8), (start_s + 0.25, 0.5, 0.8)])], fps, (192, 144))
    ((first, last, _),) = (label for label in scene.labels() if label[2] == "event")
    result = scan_scene(scene)
    (event,) = result.events
    assert 0 <= first - event.start_frame <= 0.1 * fps
    assert 0 <= event.end_frame - last <= 0.1 * fps
    assert len(result.frames) == len(scene)


@pytest.mark.parametrize("seconds", [0.4, 0.6])
def test_someone_who_rushes_past_is_one_track(seconds):
    scene = Scene(6, [Person([(3, -0.05, 0.8), (3 + seconds, 1.05, 0.8)])], 25, (320, 180))
    result = scan_scene(scene)
    assert len(result.events) == len(result.tracks) == 1
    assert result.tracks[0].duration_s == pytest.approx(seconds, abs=0.2)


def test_whoever_arrived_during_a_gap_is_an_event():
    scene = Scene(12, [Person([(6, 0.3, 0.8), (12, 0.3, 0.8)])], **SMALL)
    (event,) = scan_scene(scene, time_s=lambda n: n / 5 + 3600 * (n >= 30)).segments
    assert (event.start_frame, event.end_frame) == (30, 59)


def test_an_event_at_the_end_of_the_bootstrap_is_not_split():
    scene = Scene(40, [walker(21, 6)], **SMALL)
    assert len(scan_scene(scene).events) == 1


@pytest.mark.parametrize(
    ("wall", "patch", "flags"),
    [
        (0, 25, [True, False, False]),  # a pattern on a plain wall, just as bright
        (25, 0, [False, True, False]),  # and the other way round
        (0, None, [False, False, True]),  # plain on plain, but brighter
    ],
)
def test_each_index_can_flag_a_frame_alone(wall, patch, flags):
    checks = np.kron(np.indices((36, 48)).sum(axis=0) % 2 * 2 - 1, np.ones((4, 4)))
    pictures = np.repeat((120 + wall * checks)[None], 80, axis=0)
    for step, picture in enumerate(pictures[30:46]):
        area = np.s_[48:80, 8 * step : 8 * step + 32]
        picture[area] = 170 if patch is None else 120 + patch * checks[area]
    rgb = pictures.astype(np.uint8)[..., None].repeat(3, axis=3)
    assert (
        scan_scene(Scene(8, fps=10, size_wh=(192, 144)), pictures=rgb).flags[40].tolist() == flags
    )


def test_boxes_fit_the_object_in_source_pixels():
    scene = Scene(10, [Parcel([(4, 0.5, 0.9), (7, 0.5, 0.9)], 0.2)], fps=5, size_wh=(640, 480))
    result = scan_scene(scene)
    np.testing.assert_allclose(result.boxes(25), [[272, 336, 96, 96]], atol=7)
    assert result.events[0].box == pytest.approx((272, 336, 96, 96), abs=7)
    assert [len(result.boxes(n)) > 0 for n in result.frames] == result.flagged.tolist()


def test_a_larger_thing_scores_higher():
    scene = Scene(16, [walker(2, height=0.15), walker(10, height=0.45)], **SMALL)
    small, large = scan_scene(scene).events
    assert large.score > small.score


def test_more_sensitivity_only_ever_adds_frames():
    people = [
        Person([(2 + 6 * n, 0.3, 0.8), (6 + 6 * n, 0.6, 0.8)], h)
        for n, h in enumerate((0.015, 0.02, 0.024, 0.03, 0.3))
    ]
    scene = Scene(32, people, fps=10)
    result = scan_scene(scene)
    flagged = [result.revised(sensitivity=s).flagged for s in (1, 3, 5, 7.5, 10)]
    for lower, higher in pairwise(flagged):
        assert not (lower & ~higher).any()
    assert 0 < flagged[0].sum() < flagged[-1].sum()


@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_constant_picture_has_no_votes(level):
    result = scan_scene(Scene(4, **SMALL), pictures=np.full((20, 144, 192, 3), level, np.uint8))
    assert not result.votes.any()
    assert [segment.kind for segment in result.segments] == ["camera"] * (level == 0)


def test_looking_only_backwards_finds_the_same_walker():
    scene = CASES["lamp, then a person"].scene(fps=10)
    assert_on_target(scan_scene(scene, LIVE), scene.labels())


def test_a_fast_thing_has_no_box_on_empty_road_before_it_is_first_analysed():
    car = Car([(2, 0.1, 0.9), (2.6, 0.9, 0.9)], 0.08)
    (track,) = scan_scene(Scene(5, [car], 30, (320, 180))).tracks
    shown = track.frames[(track.frames >= 60) & (track.frames <= 78)]
    middles = (track.boxes[:, 0] + track.boxes[:, 2] / 2)[np.isin(track.frames, shown)]
    assert np.diff(track.boxes[:, 0]).min() > 5
    np.testing.assert_allclose(middles, [320 * car.position(n / 30)[0] for n in shown], atol=5)


def test_someone_who_passes_behind_a_pillar_is_one_track():
    def pillar(picture, _):
        picture[:, 80:112] = 90

    scene = Scene(13, [walker(5.5, 7), pillar], fps=10, size_wh=(192, 144), noise=1.5)
    assert len(scan_scene(scene).tracks) == 1
