import numpy as np
import pytest

import videoscan
from sample_videos import nuisances
from sample_videos.scene import Scene
from tests.render.footage import PlainFootage, decoded
from tests.results import make_result, make_source, walk, with_tracks
from tests.scenes import COATS, walker
from tests.synopses import hidden_share, length_s
from videoscan.render.synopsis.cutouts import median_background
from videoscan.render.synopsis.tubes import schedule, tubes_of
from videoscan.render.synopsis.writing import Appearance, write_synopsis
from videoscan.store.recordings import Recording


def planned(paths, density):
    result = with_tracks(make_result(36_000, (), source=make_source(36_000, fps=10)), *paths)
    tubes = list(tubes_of(result.find()))
    placed = zip(tubes, schedule(tubes, density), strict=True)
    return [
        Appearance(s.match, at_s - tube.start_s, ()) for tube, at_s in placed for s in tube.strands
    ]


def test_an_hour_of_passers_by_comes_to_under_a_minute_with_little_hidden():
    rng = np.random.default_rng(0)
    paths = [
        walk(
            600 * n,
            600 * n + rng.integers(40, 80),
            *[(18, y), (366, y)][:: rng.choice([-1, 1])],
            (36, 86),
        )
        for n, y in enumerate(rng.uniform(150, 240, 60))
    ]
    usual, sparse = planned(paths, 5), planned(paths, 1)
    assert length_s(usual) < 60 < length_s(sparse)
    assert hidden_share(sparse) < 0.01 < hidden_share(usual) < 0.1
    starts_s = [each.match.start_s + each.shift_s for each in usual]
    assert np.corrcoef(starts_s, range(60))[0, 1] > 0.85


def test_companions_stay_together():
    paths = [walk(0, 50, (10, 99), (370, 99)), walk(1, 51, (10, 110), (370, 110))]
    one, other = planned(paths, 5)
    assert one.shift_s == other.shift_s


def test_each_is_shown_whole_where_it_was_and_the_scene_follows_the_light(tmp_path):
    people = [walker(4 + 14 * n, 4, 0.9, coat=coat) for n, coat in enumerate((COATS[0], COATS[4]))]
    layers = [*people, nuisances.exposure([8, 17], [1, 0.7])]
    path = Scene(24, layers, fps=10, size_wh=(192, 144)).write(
        tmp_path / "a.mp4", preset="ultrafast", g=10
    )
    shown = write_synopsis(videoscan.scan(path).find(), Recording.footage, tmp_path / "s.mp4")
    frames = [frame.to_ndarray(format="rgb24").astype(int) for frame in decoded(tmp_path / "s.mp4")]
    assert len(frames) == pytest.approx(10 * length_s(shown), abs=2)
    assert len(frames) < 55
    for (match, shift_s, (_, top, _, _)), channel in zip(shown, (0, 1), strict=True):
        times_s, boxes = match.path()
        for time_s, (x, y, w, h) in zip(times_s[5:-5], boxes[5:-5] * 480 / 144, strict=True):
            frame = frames[round((time_s + shift_s) * 10)]
            coat = frame[round(top * len(frame) + y + 0.35 * h), round(x + w / 2)]
            assert coat.argmax() == channel
    assert frames[-1][60:200].mean() < 0.95 * frames[0][60:200].mean()


def test_boxes_left_out_of_frames_in_other_light_leave_no_mark_on_the_background():
    scene = np.random.default_rng(0).integers(80, 120, (96, 128, 3))
    sun = np.linspace(1.3, 1.9, 128)[:, None]  # stronger on the right
    pictures = [(scene * gain).astype(np.uint8) for gain in (1, sun, sun, sun, 1)]
    covered = np.zeros((5, 96, 128), bool)
    for number, (x, y) in enumerate([(5, 5), (60, 40), (64, 44), (90, 10), (20, 60)]):
        covered[number, y : y + 30, x : x + 20] = True
        pictures[number][covered[number]] = 255
    assert abs(median_background(pictures, covered) - scene).max() <= 5


def test_a_wider_cameras_labels_are_as_large(tmp_path):
    matches = []
    for name, size_wh in (("a", (288, 384)), ("b", (768, 288))):
        source = make_source(10, fps=10, size_wh=size_wh, name=name)
        result = with_tracks(make_result(10, (), source=source), walk(0, 9, (99, 150), (140, 150)))
        matches += result.find()
    write_synopsis(matches, lambda one: PlainFootage(one.scan()), tmp_path / "s.mp4")
    frames = decoded(tmp_path / "s.mp4")
    lettering = [(frames[n].to_ndarray(format="gray")[30:] > 190).sum() for n in (2, -3)]
    assert lettering[1] == pytest.approx(lettering[0], rel=0.2) != 0
