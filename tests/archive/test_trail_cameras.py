"""A trail camera's card: bursts of photos hours apart, often beside videos."""

import json
import os
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import ExifTags, Image

import videoscan
from tests.archive.recorder import FPS, film, keep, marks_in, record
from tests.files import rows
from tests.scenes import walker
from videoscan.archive.finding import find_recordings
from videoscan.core.boxes import to_xywh
from videoscan.render.video import whole_placements
from videoscan.store.marks import DISMISS, Opinion
from videoscan.store.reading import read_scan

pytestmark = pytest.mark.usefixtures("in_this_process")
START = datetime(2024, 5, 31, 6, 10)
# Each burst's first frame of the scene, and its light. Someone is in the third and the sixth.
BURSTS = ((0, 1.0), (5, 0.4), (62, 0.9), (10, 0.45), (15, 1.0), (66, 0.4), (20, 0.35), (25, 0.95))


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    return film(tmp_path_factory.mktemp("scene") / "scene.mp4", 10, [walker(5, 4)])


def photograph(path, rgb, taken=None):
    exif = Image.Exif()
    if taken:
        exif[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: f"{taken:%Y:%m:%d %H:%M:%S}"}
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(rgb).save(path, exif=exif, quality=92)


def fill(folder, frames):
    for burst, (first, light) in enumerate(BURSTS):
        for n in range(3):
            rgb = frames[first + n * FPS // 2] * light
            rgb = rgb if light > 0.5 else rgb.mean(axis=2, keepdims=True).repeat(3, axis=2)
            taken = START + timedelta(hours=3 * burst, seconds=n)
            photograph(folder / f"IMAG{3 * burst + n:04}.JPG", rgb.astype(np.uint8), taken)
    return folder


@pytest.fixture(scope="module")
def made(frames, tmp_path_factory):
    """Photos, one of them ruined; a quiet video, a busy one, one that is cut off, and junk."""
    card = fill(tmp_path_factory.mktemp("site") / "card", frames)
    os.truncate(card / "IMAG0013.JPG", 900)
    record(frames, card, 0, 4).rename(card / "IMAG0100.MP4")
    record(frames, card, 3, 10).rename(card / "IMAG0101.MP4")
    whole = (card / "IMAG0100.MP4").read_bytes()
    (card / "IMAG0102.MP4").write_bytes(whole[: whole.rindex(b"moov") * 9 // 10])
    (card / "IMAG0103.MP4").write_text("junk")
    videoscan.scan_archive(card, card.with_name("results"), report=False)
    return card.parent


@pytest.fixture
def site(made, tmp_path):
    return shutil.copytree(made, tmp_path / "site")


def files(site):
    return {row["source"]: row for row in rows(site / "results" / "files.csv")}


@pytest.mark.parametrize("settings", [{}, {"fps": 1}])
def test_each_burst_is_judged_in_its_own_light_and_at_its_own_time(frames, tmp_path, settings):
    scan = videoscan.scan(fill(tmp_path, frames), **settings)
    times = [scan.source.time_of_day(event.start_s) for event in scan.events]
    assert times == [START + timedelta(hours=hours) for hours in (6, 15)]
    assert (len(scan.coverage.gaps), scan.coverage.recorded_s) == (7, pytest.approx(24))


def test_files_csv_says_what_is_in_each(made):
    listed = files(made)
    assert {name: (row["status"], row["tracks"]) for name, row in listed.items()} == {
        "(photos)": ("partial", "2"),
        "IMAG0100.MP4": ("complete", "0"),
        "IMAG0101.MP4": ("complete", "1"),
        "IMAG0102.MP4": ("partial", "0"),
        "IMAG0103.MP4": ("failed", ""),
    }
    assert listed["(photos)"]["start_time"] == "2024-05-31 06:10:00.000"
    (track,) = read_scan(made / "results" / "IMAG0101.MP4.videoscan").tracks
    assert float(listed["IMAG0101.MP4"]["confidence"]) == track.confidence
    assert listed["IMAG0100.MP4"]["confidence"] == ""


def test_verdicts_and_labels_follow_the_marks(site, cli):
    scan = ("scan", site / "card", "-o", site / "results", "--no-report")
    cli(*scan)
    folder = site / "results" / "(photos).videoscan"
    verdicts = []
    for track in read_scan(folder).tracks:
        marks_in(folder).set(f"track-{track.index}", Opinion(DISMISS))
        cli(*scan)
        verdicts.append(files(site)["(photos)"]["verdict"])
    keep(folder, 0)
    marks_in(folder).set_label(f"track-{track.index}", "dog")
    cli("report", site / "results")
    assert [*verdicts, files(site)["(photos)"]["verdict"]] == [
        "partly dismissed",
        "dismissed",
        "kept",
    ]
    assert files(site)["(photos)"]["labels"] == "animal (dog)"
    assert files(site)["IMAG0101.MP4"]["verdict"] == ""
    cli("export", site / "results", "--format", "megadetector")
    batch = json.loads((site / "results" / "megadetector.json").read_text())
    (found,) = next(one for one in batch["images"] if one["file"] == "IMAG0016.JPG")["detections"]
    assert batch["detection_categories"][found["category"]] == "animal"
    assert batch["classification_categories"][found["classifications"][0][0]] == "dog"


def test_a_second_scan_opens_no_photo(made, monkeypatch):
    opened, plain = [], Path.open
    monkeypatch.setattr(Path, "open", lambda p, *a, **k: opened.append(p) or plain(p, *a, **k))
    monkeypatch.setattr(Image, "open", lambda path, **_: opened.append(path))
    videoscan.scan_archive(made / "card", made / "results", report=False)
    assert opened
    assert not [path for path in opened if path.suffix == ".JPG"]


def test_megadetector_lists_finds_blanks_and_failures_without_the_card(site, cli):
    shutil.rmtree(site / "card")
    for _ in range(2):  # it replaces its own
        assert (
            cli("export", site / "results", "--format=megadetector", "-o", site / "md.json").code
            == 3
        )
    batch = json.loads((site / "md.json").read_text())
    images = {one["file"]: one for one in batch["images"]}
    assert (batch["info"]["format_version"], len(images)) == ("1.6", 28)
    found = {name[4:8] for name, one in images.items() if one["detections"]}
    assert found == {"0006", "0007", "0008", "0015", "0016", "0017", "0101"}
    failed = {name[4:8] for name, one in images.items() if one.get("failure")}
    assert failed == {name[4:8] for name in images if images[name]["detections"] is None}
    assert failed == {"0013", "0102", "0103"}
    for name, one in images.items():
        assert ({"frame_rate", "frames_processed"} <= one.keys()) == name.endswith("MP4")
    video = images["IMAG0101.MP4"]
    (track,) = read_scan(site / "results" / "IMAG0101.MP4.videoscan").tracks
    boxes = dict(zip(track.frames.tolist(), to_xywh(track.points.boxes), strict=True))
    assert len(video["detections"]) >= 3
    for one in video["detections"]:
        assert one["frame_number"] in video["frames_processed"]
        assert batch["detection_categories"][one["category"]] == "movement"
        assert np.multiply(one["bbox"], [160, 120] * 2) == pytest.approx(
            boxes[one["frame_number"]], abs=0.1
        )


def test_megadetector_names_photos_below_the_folder_that_was_scanned(frames, tmp_path, cli):
    fill(tmp_path / "card" / "100MEDIA", frames)
    for scanned, first in (("card", "100MEDIA/IMAG0003.JPG"), ("card/100MEDIA", "IMAG0003.JPG")):
        cli("scan", tmp_path / scanned, "-o", out := tmp_path / first[:3], "--no-report")
        cli("export", out, "--format", "megadetector", "--after", "09:00", "--before", "13:00")
        images = json.loads((out / "megadetector.json").read_text())["images"]
        assert (images[0]["file"], len(images)) == (first, 6)


def test_a_cards_folders_can_be_joined(frames, tmp_path):
    (later := tmp_path / "101").mkdir()
    for path in sorted(fill(tmp_path / "100", frames).iterdir())[12:]:
        path.rename(later / path.name)
    scan = videoscan.scan(tmp_path, join=True)
    times = [scan.source.time_of_day(event.start_s) for event in scan.events]
    assert times == [START + timedelta(hours=hours) for hours in (6, 15)]


def test_thumbnails_are_counted_and_other_images_are_named(frames, tmp_path):
    for start_s in (0, 1):
        video = record(frames, tmp_path, start_s, start_s + 1)
        photograph(video.with_suffix(".jpg"), frames[0])
    photograph(tmp_path / "mask.png", frames[0])
    found = find_recordings([str(tmp_path)])
    assert (len(found.files), found.thumbnails, found.notes) == (2, 2, [])
    photograph(tmp_path / "fox.jpeg", frames[0])
    (note,) = find_recordings([str(tmp_path)]).notes
    assert "1 photo beside videos, such as fox.jpeg" in note


def test_a_photo_with_its_videos_name_is_no_thumbnail_if_it_has_a_time(frames, tmp_path):
    for number in range(2):
        record(frames, tmp_path, 0, 1).rename(tmp_path / f"IMG_{number}.MP4")
        photograph(tmp_path / f"IMG_{number}.JPG", frames[0], START)
    assert str(tmp_path) in find_recordings([str(tmp_path)]).files
    assert len(find_recordings([str(tmp_path)], ["*.jpg"]).files) == 2


def test_photos_without_times_are_listed_as_not_read_until_their_names_are_explained(
    frames, tmp_path, cli
):
    (card := tmp_path / "card").mkdir()
    record(frames, card, 0, 4).rename(card / "V1.MP4")
    for second in range(6):
        photograph(card / f"P{second}s10m06h31d05m24y.JPG", frames[second])
    scan = ("scan", card, "-o", tmp_path / "results", "--no-report")
    assert cli(*scan).code == 3
    assert "no times of their own" in files(tmp_path)["(photos)"]["problem"]
    cli("export", tmp_path / "results", "--format", "megadetector")
    images = json.loads((tmp_path / "results" / "megadetector.json").read_text())["images"]
    failed = {one["file"] for one in images if "failure" in one}
    assert failed == {path.name for path in card.glob("*.JPG")}
    assert cli(*scan, "--name-format", "P%Ss%Mm%Hh%dd%mm%yy").code == 0
    assert files(tmp_path)["(photos)"]["start_time"] == "2024-05-31 06:10:00.000"


def test_a_cards_folders_are_one_camera_whatever_their_light_or_number(frames, tmp_path):
    night = np.random.default_rng(0).integers(0, 99, frames[0].shape, np.uint8)
    for number, (rgb, count) in enumerate([(frames[0], 5), (night, 5), (night, 2)]):
        for n in range(count):
            taken = START + timedelta(hours=12 * number, seconds=n)
            photograph(tmp_path / "card" / f"10{number}EK113" / f"IMAG{n}.JPG", rgb, taken)
    videoscan.scan_archive(tmp_path / "card", tmp_path / "results", report=False)
    listed = files(tmp_path)
    assert len({row["camera"] for row in listed.values()}) == 1
    assert "has only 2 photos" in listed["102EK113"]["problem"]


@pytest.mark.parametrize("burst", [3, 1], ids=["bursts", "time-lapse"])
def test_a_render_of_photos_leaves_out_the_time_between(frames, tmp_path, cli, burst):
    for n in range(9):
        taken = START + timedelta(hours=n // burst, seconds=n % burst)
        photograph(tmp_path / "card" / f"IMAG{n}.JPG", frames[n], taken)
    cli("scan", tmp_path / "card", "-o", out := tmp_path / "results", "--no-report", "--render")
    with av.open(str(out / "annotated.mp4")) as video:
        times_s = [frame.time for frame in video.decode(video=0)]
    assert times_s == pytest.approx(range(11 if burst > 1 else 9))  # with a notice for each gap
    last = whole_placements(read_scan(out))[-1]
    assert (last.start_s, last.video_s) == (8 // burst * 3600, 8)


def test_photos_below_others_or_named_otherwise_are_not_lost(frames, tmp_path):
    for n in range(5):
        for name in (f"IMAG{n}.JPG", f"old/IMAG{n}.JPG", "old/fox.JPG"):
            photograph(tmp_path / name, frames[n], START + timedelta(seconds=n))
    assert find_recordings([str(tmp_path)]).recordings == [tmp_path, tmp_path / "old"]
    (unread,) = videoscan.scan(tmp_path / "old").coverage.unread
    assert "Left out 1 image" in unread
