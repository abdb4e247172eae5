"""From a detector's scores to labels, lent labels and folded parts."""

from dataclasses import replace

import numpy as np
import pytest

from tests.results import make_result, walk, with_tracks
from tests.unusual.traffic import Walker, reasons, scan_of, stream
from videoscan.core.boxes import areas_of, intersection
from videoscan.core.labels import WORDS
from videoscan.enrich.classify import looking
from videoscan.enrich.classify.crops import CropView, Framing, best_points, is_glowing_figure
from videoscan.enrich.classify.looking import Finding
from videoscan.enrich.classify.model import Objects
from videoscan.enrich.unusual.judging import judged_alone
from videoscan.pipeline import with_findings


def finding(track, same_as=None, **scores):
    return Finding(track, [round(255 * scores.get(word, 0)) for word in WORDS], same_as)


def labelled(paths, *findings):
    return with_findings(with_tracks(make_result(), *paths), findings, "model")


def across(first, size_wh=(20, 60), y=100):
    return walk(first, first + 40, (40, y), (300, y), size_wh)


@pytest.mark.parametrize(
    ("scores", "told"),
    [
        ({"person": 0.1}, ("", "")),
        ({"person": 0.6, "bicycle": 0.9}, ("person", "bicycle")),
        ({"person": 0.05, "bicycle": 0.9}, ("vehicle", "bicycle")),
        ({"car": 0.35, "truck": 0.3}, ("vehicle", "")),
        ({"dog": 0.9, "person": 0.1}, ("animal", "dog")),
        ({"dog": 0.7, "person": 0.4}, ("person", "")),
        ({"dog": 0.4, "person": 0.25}, ("", "")),
        ({"car": 0.9, "person": 0.5}, ("", "")),
    ],
)
def test_riders_are_people_and_a_likely_person_is_called_nothing_else(scores, told):
    (track,) = labelled([across(0)], finding(0, **scores)).tracks
    assert (track.label, track.label_detail) == told


@pytest.mark.parametrize(
    ("path", "second", "label"),
    [
        (across(100), "car", "vehicle"),
        (across(100), "person", ""),
        (across(100, (60, 20)), "car", ""),
        (walk(100, 240, (40, 100), (300, 100)), "car", ""),
        (walk(100, 140, (40, 100), (42, 100)), "car", ""),
    ],
    ids=["alike", "they disagree", "another shape", "slower", "stays put"],
)
def test_tracks_that_look_and_move_alike_lend_a_label(path, second, label):
    seen = finding(0, car=0.9), finding(1, **{second: 0.9}), finding(2)
    assert labelled([across(0), across(50), path], *seen).tracks[2].label == label


def test_a_part_folds_into_its_owner_and_nothing_seen_is_lost():
    paths = [across(0), walk(2, 44, (53, 140), (326, 140), (16, 16), step=2), across(100)]
    before = with_tracks(make_result(), *paths)
    scan = labelled(paths, finding(0, same_as=1), finding(1, same_as=0, person=0.9))
    owner, other = scan.tracks
    assert (owner.id, other.id) == (before.tracks[0].id, before.tracks[2].id)
    assert (owner.label, owner.end_frame, owner.height > 70) == ("person", 44, True)
    for points in (before.tracks[0].points, before.tracks[1].points):
        held = areas_of(intersection(points.boxes, owner.points.boxes[points.frames]))
        assert (held > 0.85 * areas_of(points.boxes)).all()
    assert [match.id for match in scan.find(sensitivity=10)] == [owner.id, other.id]


@pytest.mark.parametrize(("column", "word"), [("change", "left"), ("label_given", "dog")])
def test_what_was_left_or_named_is_not_folded_into_whoever_is_beside_it(column, word):
    scan = with_tracks(make_result(), across(0), walk(0, 40, (40, 140), (300, 140), (16, 16)))
    tracks = scan.all_tracks.with_columns(**{column: np.array(["", word])})
    scan = with_findings(replace(scan, all_tracks=tracks), [finding(1, same_as=0)], "model")
    assert len(scan.tracks) == 2


def test_an_owner_takes_over_what_is_unusual_in_its_part():
    before = scan_of([*stream(20), Walker(70, 0.6, 3), Walker(70, 0.59, 3.2)])
    before = judged_alone(replace(before, paths=before.paths[before.paths["track"] != 20]))
    assert reasons(before) == {21: "faster"}
    after = with_findings(before, [finding(21, same_as=20)], "model")
    assert reasons(after) == {20: "faster"}
    assert len(after.unusual_moments) == 1


def test_two_that_only_pass_each_other_are_not_folded():
    paths = [across(0), walk(0, 40, (300, 100), (40, 100), (18, 50))]
    assert len(labelled(paths, finding(1, same_as=0, person=0.9)).tracks) == 2


@pytest.mark.parametrize(
    ("boxes", "sharers"), [([(0, 0, 20, 90)], [1]), ([(0, 0, 20, 90), (0, 60, 20, 90)], [])]
)
def test_a_track_shares_a_detection_only_if_it_has_none_of_its_own(boxes, sharers):
    paths = ([(row, 0, top, 20, height) for row in (0, 9)] for top, height in ((0, 60), (60, 30)))
    tracks = with_tracks(make_result(), *paths).all_tracks
    view = CropView.of(
        np.zeros((288, 384, 3), np.uint8), 0.1, tracks.points.boxes[0], Framing(2, 32)
    )
    objects = Objects(np.array(boxes), np.eye(len(WORDS))[[0] * len(boxes)])
    assert looking._sharers(tracks, 0, view, objects, 0) == sharers


def test_the_views_are_spread_out_and_clear_of_the_edge():
    tracks = with_tracks(make_result(), walk(0, 99, (-80, 100), (300, 100), step=1)).all_tracks
    points = best_points(tracks, 0, 4)
    assert (tracks.points.boxes[points, 0] > 0).all()
    assert (np.diff(points) > 10).all()


@pytest.mark.parametrize("is_mirrored", [False, True])
@pytest.mark.parametrize("box", [(10, 5, 20, 35), (90, 0, 100, 8), (5, 10, 95, 30)])
def test_a_box_in_a_crop_maps_back_to_the_picture(box, is_mirrored):
    picture = np.zeros((40, 100, 3), np.uint8)
    picture[box[1] : box[3], box[0] : box[2]] = 255
    view = CropView.of(picture, 0, np.array(box), Framing(2, 200, is_mirrored))
    rows, columns = np.nonzero(view.crop[..., 0] > 200)
    found = np.array([[columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]]) / 200
    assert view.in_source_pixels(found)[0] == pytest.approx(box, abs=1)


@pytest.mark.parametrize(
    ("colour", "width", "glows"),
    [(250, 10, True), (5, 10, False), ((250, 250, 0), 10, False), (250, 40, False)],
)
def test_only_a_bright_upright_grey_figure_is_shown_in_negative(colour, width, glows):
    picture = np.full((100, 100, 3), 60, np.uint8)
    picture[30:60, 30 : 30 + width] = colour
    assert is_glowing_figure(picture, np.array([30, 30, 30 + width, 60])) == glows
