from pathlib import Path

import numpy as np
import pytest

import videoscan
from sample_videos import nuisances
from sample_videos.actors import Parcel, Person
from sample_videos.scene import Scene
from tests.detect.scanning import scan_scene
from tests.scenes import walker
from tests.videos import someone_at_the_window
from videoscan.errors import VideoscanError

ROOT = Path(__file__).parents[3]
SAMPLE_BASELINE = ROOT / "models" / "sample.npz"
BOX = Parcel([(0, 0.7, 0.9), (999, 0.7, 0.9)], 0.15, (170, 120, 60))
STANDING = Person([(0, 0.3, 0.8), (999, 0.3, 0.8)])


def against(baseline, *layers, seconds=4, **settings):
    return scan_scene(Scene(seconds, list(layers), fps=5), baseline=baseline, **settings)


@pytest.mark.parametrize(
    "light", [[], [nuisances.exposure([0], [0.5])], [nuisances.infrared], [nuisances.lamp(0)]]
)
def test_the_shipped_baseline_finds_only_what_is_new_in_any_light(light):
    assert not against(SAMPLE_BASELINE, *light).segments
    for thing in (STANDING, BOX):
        assert against(SAMPLE_BASELINE, thing, *light, seed=3).flagged.all()


def test_without_a_baseline_what_never_moves_is_background():
    assert not scan_scene(Scene(4, [STANDING], fps=5)).segments


def test_what_was_left_stays_an_event():
    assert against(SAMPLE_BASELINE, BOX, seconds=50).flagged.all()


def test_fit_sees_past_people_and_finds_what_was_taken(tmp_path, cli):
    scene = Scene(8, [BOX, walker(0, 8, y=0.6)], fps=5)
    baseline = tmp_path / "models" / "shop.npz"
    assert (
        cli("fit", scene.write(tmp_path / "shop.mp4", preset="ultrafast"), "-o", baseline).code == 0
    )
    assert not against(baseline, BOX).segments
    (taken,) = against(baseline).events
    assert (taken.start_frame, taken.end_frame) == (0, 19)
    assert taken.box == pytest.approx((247, 216, 43, 43), abs=8)
    with np.load(baseline, allow_pickle=False) as arrays:
        assert {name: arrays[name].dtype.kind for name in arrays} == {
            "baseline_version": "i",
            "rgb": "u",
            "unrest": "f",
        }


def test_the_sample_clip_matches_its_baseline(tmp_path):
    clip = someone_at_the_window(tmp_path)
    assert not videoscan.scan(clip).flagged.all()
    assert videoscan.scan(clip, baseline=SAMPLE_BASELINE).flagged.all()


@pytest.mark.parametrize(
    "turn", [nuisances.knocked(), lambda picture, _: np.copyto(picture, picture[::-1].copy())]
)
def test_another_view_is_refused(turn):
    with pytest.raises(VideoscanError, match="another view"):
        against(SAMPLE_BASELINE, turn)


def test_a_camera_that_moves_later_is_scanned_without_the_baseline():
    result = against(SAMPLE_BASELINE, nuisances.between(4, 99, nuisances.knocked()), seconds=8)
    assert [segment.kind for segment in result.segments] == ["camera"]
    assert "baseline was not used" in result.warnings[0]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "cannot read the baseline"),
        (lambda path: path.write_bytes(b""), "not a baseline"),
        (lambda path: path.write_bytes(SAMPLE_BASELINE.read_bytes()[:5000]), "not a baseline"),
        (lambda path: np.savez(path, baseline_version=1, rgb=np.array([{}])), "not a baseline"),
        (lambda path: np.savez(path, baseline_version=2), "upgrade"),
    ],
)
def test_a_bad_file_gets_one_line(tmp_path, cli, clip, write, message):
    write(tmp_path / "bad.npz")
    run = cli("scan", clip, "-o", tmp_path / "out", "--baseline", tmp_path / "bad.npz")
    assert (run.code, run.err.count("\n")) == (1, 1)
    assert message in run.err
