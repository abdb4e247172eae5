"""An archive's results gain from each scan, and lose nothing to it."""

import json
import os
import shutil
import signal

import pytest

import videoscan
from tests.archive.accumulating.two_days import DAY_S, first_file, ids, kept_count, recorded
from tests.archive.recorder import keep, kept, name_at, record
from tests.files import contents, rows

pytestmark = pytest.mark.usefixtures("in_this_process")


def interrupted(*_, **__):
    raise KeyboardInterrupt


def test_a_scan_with_nothing_new_writes_nothing_and_opens_no_video(site, scan, monkeypatch):
    scan("rec")  # its marks are new to files.csv
    before = contents(site / "r")
    for name in ("finding.looks_like_video", "recognising.measure"):
        monkeypatch.setattr(f"videoscan.archive.{name}", None)
    assert "Already scanned: 2 of 2" in scan("rec").err
    assert contents(site / "r") == before


@pytest.mark.parametrize("how", ["folder", "file", "copy", "times"])
def test_footage_is_known_wherever_it_lies(site, scan, in_this_process, how):
    before, folder = ids(), "rec"
    if how == "folder":
        (site / "rec").rename(site / (folder := "rec-may"))
    elif how == "file":
        first_file(site).rename(site / "rec" / "burglar.mp4")
    elif how == "copy":
        shutil.copytree(site / "rec", site / (folder := "backup"))
    for path in site.glob("rec/door/*") if how == "times" else ():
        os.utime(path)
    assert scan(folder).code == 0
    assert (ids(), in_this_process, kept_count(site)) == (before, [], 2)
    assert videoscan.Archive("r").cameras == ["door"]
    assert len(list(videoscan.Archive("r").pack("case").glob("*_still.jpg"))) == 2


def test_results_outlive_their_footage_and_say_so(site, frames, scan, cli):
    before, pictures = ids(), sorted(site.glob("r/**/*.jpg"))
    first_file(site).unlink()
    recorded(frames, site / "rec" / "door", 2, day=2)
    assert scan("rec").code == 0
    assert (ids()[:2], len(ids()), kept_count(site)) == (before, 3, 2)
    assert all(map(os.path.exists, pictures))
    assert [row["footage"] for row in rows(site / "r" / "files.csv")] == ["gone", "", ""]
    assert "The footage of 5.0 s is gone" in cli("find", "r").out


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_name_that_is_used_again_has_a_new_scan_beside_the_old(
    site, frames, scan, monkeypatch, is_interrupted
):
    before = ids()
    record(frames, site, 10, 15).rename(first_file(site))
    with monkeypatch.context() as patch:
        patch.setattr("videoscan.archive.scanning.commit", interrupted)
        assert not is_interrupted or scan("rec").code == 130
    scan("rec")
    assert (set(before) < set(ids()), kept_count(site)) == (True, 2)
    assert kept(site / "r" / "door" / f"{name_at(0)}.videoscan") == []
    assert sorted(row["footage"] for row in rows(site / "r" / "files.csv")) == ["", "", "gone"]


def test_a_file_that_grows_and_is_renamed_is_one_recording(site, frames, scan):
    whole = record(frames, site, 10, 20, ".ts").read_bytes()
    (open_one := site / "rec" / "door" / f"{name_at(10)}.part.ts").write_bytes(
        whole[: len(whole) // 2 // 188 * 188]
    )
    scan("rec")
    keep(next(site.glob("r/door/*.part.ts.videoscan")), 0)
    before = ids()
    open_one.rename(open_one.with_name(name_at(10, ".ts"))).write_bytes(whole)
    scan("rec")
    assert (len(ids()), len(rows(site / "r" / "files.csv")), kept_count(site)) == (4, 3, 3)
    assert set(before) < set(ids())


def test_another_folder_or_file_is_added(site, frames, scan):
    before = ids()
    recorded(frames, site / "yard", 2)
    (site / "r" / "door.toml").write_text('[zones]\nstep = "0,0,50%,100%"')
    assert "2 recordings scanned earlier" in scan("yard").err
    scan(recorded(frames, site / "rec" / "door", 3, day=3))
    scan("rec", "yard")
    assert (set(before) < set(ids()), len(ids())) == (True, 4)
    assert videoscan.Archive("r").cameras == ["door", "yard"]
    answer = videoscan.find("r", region="step")
    assert (len(answer), answer.warnings) == (
        3,
        ("Not searched, as they have no zone 'step': yard.",),
    )


def test_a_range_adds_and_what_it_passes_over_is_not_called_unrecorded(site, frames, scan):
    before = ids()
    for part in (2, 3):
        recorded(frames, site / "rec" / "door", part, day=part)
    scan("rec", "--after", "2024-05-02 12:00", "--before", "2024-05-03 12:00:12")
    assert (ids(), kept_count(site)) == (before, 2)
    assert videoscan.find("r").coverage.not_scanned_s == pytest.approx(3 + 5, abs=1)
    scan("rec", "--after", "2024-05-03 12:00:12")
    assert (len(ids()), videoscan.find("r").coverage.not_scanned_s) == (4, 0)


@pytest.mark.parametrize(
    "flags",
    [("--after", "2025-01-01"), ("--start-time", "2024-01-01 10:00"), ("--region", "x.png")],
)
def test_a_scan_that_is_refused_changes_nothing(site, scan, flags):
    before = contents(site / "r")
    assert (scan("rec", *flags).code > 0, contents(site / "r")) == (True, before)


def test_what_an_interrupted_scan_left_is_not_called_unrecorded(site, frames, scan, monkeypatch):
    before = ids()
    recorded(frames, site / "rec" / "door", 2, day=2)
    monkeypatch.setattr("videoscan.archive.scanning.run_jobs", interrupted)
    assert scan("rec").code == 130
    assert (ids(), (site / "r" / "index.html").exists()) == (before, True)
    assert "has not been scanned" in videoscan.find("r").coverage.not_searched[0]


def test_other_settings_are_announced_and_need_no_footage(site, scan, cli, monkeypatch):
    monkeypatch.setattr("videoscan.archive.jobs.scan_into", None)
    first_file(site).unlink()
    run = scan("rec", "--region", "0,0,100%,10%", "--clock-offset", "1h")
    assert "--region 0,0,100%,10% is added" in run.err
    assert (run.code, ids()) == (0, [])
    assert cli("report", "r", "--region", "none", "--tables").code == 0
    assert [match.start_time.hour for match in videoscan.find("r")] == [13, 13]
    assert len(list(site.glob("r/**/timeline.csv"))) == 2


def test_review_keeps_the_settings_also_for_new_files(site, frames, scan, cli, monkeypatch):
    scan("rec", "--sensitivity", 7, "--timezone", "Europe/Berlin")
    recorded(frames, site / "rec" / "door", 2, day=2)
    monkeypatch.setattr(
        "videoscan.cli.review.time.sleep", lambda _: signal.raise_signal(signal.SIGINT)
    )
    assert cli("review", "rec", "-o", "r", "--no-browser", "--min-length", 0.5).code == 0
    kept_ones = [videoscan.load(f).settings for f in videoscan.Archive("r").scans.values()]
    assert [(s.sensitivity, s.timezone, s.min_length) for s in kept_ones] == [
        (7, "Europe/Berlin", 0.5)
    ] * 3


def test_marks_follow_a_join_and_back(site, scan):
    for flags, recordings in ((["--join"], 1), ([], 2)):
        assert scan("rec", *flags).code == 0
        assert (len(rows(site / "r" / "files.csv")), len(ids()), kept_count(site)) == (
            recordings,
            2,
            2,
        )


@pytest.mark.parametrize("flags", [[], ["--join"]])
def test_a_lone_scan_becomes_part_of_the_archive(site, scan, flags):
    shutil.rmtree("r")
    scan("rec" if flags else first_file(site), *flags)
    keep(site / "r", 0)
    assert scan("rec").code == 0
    assert (len(rows(site / "r" / "files.csv")), len(ids()), kept_count(site)) == (2, 2, 1)


def test_what_is_not_footage_is_passed_over(site, scan):
    videoscan.Archive("r").pack("rec/case")
    for name in (
        "@eaDir/a.mp4",
        "#recycle/door/a.mp4",
        ".AppleDouble/a.mp4",
        "old/a.mp4",
        "a_sub.mp4",
    ):
        (site / "rec" / name).parent.mkdir(parents=True, exist_ok=True)
        (site / "rec" / name).write_bytes(b"\0" * 999)
    for inputs in (".", "rec/**/*.mp4"):
        assert scan(inputs, "--exclude", "old", "--exclude", "*_SUB.*").code == 0
        assert len(rows(site / "r" / "files.csv")) == 2


def test_a_config_names_cameras_and_gives_each_its_clock_and_zones(site, frames, scan):
    recorded(frames, site / "rec" / "yard", 2)
    (site / "site.toml").write_text(
        '[cameras."Front door"]\nmatch = "door"\nclock_offset = "-1:00"\n'
        '[cameras."Front door".zones]\nstep = "0,0,50%,100%"\n'
        '[cameras.yard]\ntimezone = "Europe/Berlin"\n'
    )
    first_file(site).unlink()
    scan("rec", "--config", "site.toml")
    found = [
        (m.recording.camera, m.start_time.hour, m.source.timezone) for m in videoscan.find("r")
    ]
    assert found == [
        ("Front door", 11, None),
        ("yard", 12, "Europe/Berlin"),
        ("Front door", 11, None),
    ]
    assert len(ids(region="step")) == 2


def test_nothing_stored_says_where_the_results_lie(original):
    stored = b"".join(path.read_bytes() for path in (original / "r").rglob("*") if path.is_file())
    assert original.name.encode() not in stored
    assert json.loads((original / "r" / "archive.json").read_text())["schema_version"] == 2


def test_a_join_that_is_undone_keeps_only_the_files_that_are_gone(site, frames, scan):
    recorded(frames, site / "rec" / "door", 2, day=2)
    scan("rec", "--join")
    (site / "rec" / "door" / name_at(DAY_S + 5)).unlink()
    assert videoscan.find("r").coverage.gone_s == 5
    scan("rec")
    coverage = videoscan.find("r").coverage
    assert (len(ids()), kept_count(site), coverage.gone_s) == (3, 2, 5)
    assert coverage.range_s - coverage.not_recorded_s == pytest.approx(15)


def test_two_cameras_are_not_joined(site, frames, scan):
    recorded(frames, site / "rec" / "yard", 2)
    scan("rec")
    assert "one camera's at a time" in scan("rec", "--join").err


def test_a_copy_beside_its_original_counts_once(site, scan, in_this_process):
    before = ids()
    shutil.copytree(site / "rec" / "door", site / "rec" / "backup")
    assert "as copies of others: 2 files" in scan("rec").err
    assert (ids(), in_this_process) == (before, [])


def test_a_camera_that_a_range_passed_over_is_not_called_unrecorded(site, frames, scan):
    shutil.rmtree("r")
    assert (
        "no recording lies" in scan("rec", "--after", "2024-05-02 03:00", "--before", "04:00").err
    )
    recorded(frames, site / "rec" / "yard", 2, day=5)
    scan("rec", "--before", "2024-05-03")
    answer = videoscan.find("r", camera="yard")
    assert (answer.coverage.not_scanned_s > 0, "No scan has taken in 1" in answer.warnings[0]) == (
        True,
        True,
    )


def test_odd_names_and_a_camera_that_fits_nothing(site, frames, scan):
    recorded(frames, site / "rec" / "files.csv", 2).rename(
        site / "rec" / "files.csv" / "caf\udce9.mp4"
    )
    (site / "site.toml").write_text("[cameras.dor]")
    run = scan("rec", "--config", "site.toml")
    assert (run.code, len(ids()), "No file fits the config's camera 'dor'" in run.err) == (
        0,
        3,
        True,
    )


@pytest.mark.parametrize("flag", ["--clips", "--tables"])
def test_review_refuses_to_write_more_of_what_is_scanned_already(site, cli, monkeypatch, flag):
    monkeypatch.setattr("videoscan.review.server.site.Site", None)
    run = cli("review", "r", "--no-browser", flag)
    assert (run.code, "leave out the flags for scanning" in run.err) == (2, True)
