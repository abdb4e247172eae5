"""One track for each thing, and none for anything else: on tracklets made by hand."""

import numpy as np
import pytest

from tests.track.tracklets import SPOT, shade, tracklet, tracks_from
from videoscan.track.outlines import best_rows
from videoscan.track.tracklets import Tracklet, joined

RIGHT, LEFT = (20, 0, 20, 0), (-20, 0, -20, 0)
WALKER = tracklet(0.99, 0, 5, SPOT, RIGHT)


def confident(*tracklets, **options):
    return [one for one in tracks_from(*tracklets, **options) if one.confidence >= 0.5]


def one_after_another(*parts):
    return Tracklet(parts[0].confidence, joined([part.observations for part in parts]))


@pytest.mark.parametrize(
    ("part", "box"),
    [
        (tracklet(0.99, 0, 5, (104, 66, 116, 78), RIGHT), (100, 66, 120, 140)),
        (tracklet(0.7, 0, 5, (121, 90, 129, 100), RIGHT), (100, 80, 129, 140)),
        (tracklet(0.7, 0, 5, (135, 132, 175, 144), RIGHT), SPOT),
        (tracklet(0.95, 0, 5, (102, 170, 118, 190), RIGHT), SPOT),
    ],
    ids=["a head", "a hand", "a shadow", "a reflection"],
)
def test_what_moves_with_someone_is_in_their_track(part, box):
    (track,) = tracks_from(WALKER, part)
    np.testing.assert_allclose(track.boxes[0], box)


@pytest.mark.parametrize(
    "other",
    [
        pytest.param(tracklet(0.99, 0, 5, (123, 80, 143, 140), RIGHT), id="a companion"),
        pytest.param(tracklet(0.99, 0, 5, (122, 112, 132, 140), RIGHT), id="a child"),
        pytest.param(tracklet(0.98, 0, 5, (125, 128, 150, 140), RIGHT), id="clearly a dog"),
        pytest.param(tracklet(0.8, 0, 5, (125, 20, 165, 32), RIGHT), id="a car behind"),
        pytest.param(tracklet(0.8, 0, 5, (90, 120, 98, 140), LEFT), id="it goes its own way"),
    ],
)
def test_these_keep_their_own_tracks(other):
    assert len(confident(WALKER, other)) == 2


def test_cars_in_neighbouring_lanes_are_two():
    cars = (tracklet(0.99, 0, 5, (20, top, 80, top + 30), RIGHT) for top in (50, 82))
    assert len(confident(*cars)) == 2


def test_a_part_that_outlasts_its_owner_carries_the_track_on():
    (track,) = tracks_from(tracklet(0.9, 0, 5), tracklet(0.6, 3, 12, (104, 90, 116, 110)))
    assert (track.start_s, track.end_s, track.confidence) == (0, 12, 0.9)


def test_two_who_meet_and_turn_back_are_told_apart_by_their_colours():
    """Online association has each walk straight on, and so into the other's coat."""
    red, blue = {"shades": shade(1)}, {"shades": shade(2)}
    first = one_after_another(
        tracklet(0.99, 0, 3, (40, 80, 60, 140), RIGHT, **red),
        tracklet(0.99, 3, 6, (100, 80, 120, 140), RIGHT, **blue),
    )
    second = one_after_another(
        tracklet(0.99, 0, 3, (160, 80, 180, 140), LEFT, **blue),
        tracklet(0.99, 3, 6, (100, 80, 120, 140), LEFT, **red),
    )
    ends = sorted(track.boxes[[0, -1], 0].tolist() for track in tracks_from(first, second))
    assert ends == [[40, 40], [160, 160]]


def test_two_who_come_in_as_one_each_have_a_track_from_the_start():
    pair = one_after_another(
        tracklet(0.99, 0, 3, (40, 80, 80, 140), RIGHT),
        tracklet(0.99, 3.1, 7, (102, 80, 122, 140), RIGHT),
    )
    other = tracklet(0.99, 3.1, 7, (122, 80, 142, 140), (40, 0, 40, 0), shades=shade(2))
    firsts = sorted((one.start_s, *one.boxes[0, ::2]) for one in tracks_from(pair, other))
    np.testing.assert_allclose(firsts, [(0, 40, 60), (0, 60, 80)], atol=1)


def sway(confidence, first_s, **fields):
    return tracklet(confidence, first_s, first_s + 5, **{"own_edge": 0.05} | fields)


def test_what_sways_on_a_restless_spot_is_only_a_faint_track():
    tracks = tracks_from(sway(0.8, 30), sway(0.1, 5), sway(0.1, 60), footage_s=100)
    assert len(tracks) == 3
    assert 0.2 < max(one.confidence for one in tracks) < 0.5


@pytest.mark.parametrize(
    ("tracklets", "footage_s"),
    [
        pytest.param([sway(0.8, 30)], 100, id="a calm spot"),
        pytest.param([sway(0.8, 20), sway(0.1, 5)], 30, id="a short clip"),
        pytest.param([sway(0.8, 30, own_edge=0.7), sway(0.1, 5)], 100, id="its own outline"),
        pytest.param(
            [sway(0.8, 30), sway(0.1, 60), tracklet(0.9, 10, 15, (0, 80, 20, 140), RIGHT)],
            100,
            id="someone went there",
        ),
    ],
)
def test_these_stay_on_one_spot_and_are_kept(tracklets, footage_s):
    assert tracklets[0].end_s in [one.end_s for one in confident(*tracklets, footage_s=footage_s)]


def test_what_has_its_outline_only_in_the_background_is_a_ghost():
    assert not confident(tracklet(0.8, 0, 9, own_edge=-0.4, motion=0))


def test_a_glint_that_only_shows_while_someone_is_near_is_faint():
    glint = tracklet(0.7, 1, 3, (150, 40, 158, 50))
    assert len(confident(WALKER, glint)) == len(confident(glint)) == 1


def test_the_best_view_is_large_whole_and_alone():
    nearing = tracklet(0.99, 0, 10, (100, 100, 110, 130), (0, 0, 3, 11))  # to the bottom edge
    passer = tracklet(0.99, 5, 8, (95, 100, 125, 190))
    alone, crowded = (best_rows([nearing, *others], (320, 240))[0] for others in ([], [passer]))
    assert 60 < alone <= 80 < crowded < 98
