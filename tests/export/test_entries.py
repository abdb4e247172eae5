"""A pack is about tracks; or, with --whole, about a range of time."""

import re
import subprocess
import sys
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from PIL import Image

import videoscan
from tests.cli.test_pack import numbers, scanned
from tests.decode.samples import write_sample
from tests.files import rows, verified
from tests.results import make_result, walk, with_tracks
from videoscan.core.subjects import Subject
from videoscan.decode.opening import open_footage
from videoscan.export.pack import as_file_name, files_of
from videoscan.export.stills import best_moment
from videoscan.store.archives import open_results
from videoscan.store.marks import KEEP, Marks, Opinion
from videoscan.store.recordings import Recording
from videoscan.store.writing import store

pytestmark = pytest.mark.usefixtures("in_this_process")


def text_of(html):
    return unescape(re.sub(r"\s+", " ", re.sub(r"<[^>]*>", " ", html)))


def page_of(pack):
    return text_of((pack / "index.html").read_text())


def keep(folder, *notes):
    """Of each recording, the tracks in turn. None is not kept."""
    for recording in open_results(folder):
        listed = np.flatnonzero(recording.all_tracks["number"]).tolist()
        for index, note in zip(listed, notes, strict=False):
            if note is not None:
                Marks(recording).set(f"track-{index}", Opinion(KEEP, note))


@pytest.fixture
def three(tmp_path):
    """They overlap in time, each at a height of their own."""
    source = open_footage(write_sample(tmp_path / "door_20240531_183005.mp4")).source
    paths = [
        walk(10 + 9 * n, 30 + 9 * n, (30, y), (100, y), (12, 16))
        for n, y in enumerate((20, 50, 80))
    ]
    (folder := tmp_path / "scan").mkdir()
    store(with_tracks(make_result(60, (), source=source), *paths), folder)
    return folder


def test_each_kept_track_has_its_own_times_stills_and_note(cli, three, tmp_path):
    keep(three, "", None, "=suspect")
    run = cli("pack", three, "-o", pack := tmp_path / "pack")
    assert (run.code, run.out) == (0, f"Packed 2 tracks in {pack}\n")
    endings = sorted(name.rpartition("_")[2] for name in verified(pack) if "_" in name)
    assert endings == ["h264.mp4", *["marked.jpg"] * 2, "original.mp4", *["still.jpg"] * 2]
    first, last = rows(pack / "entries.csv")
    found = videoscan.find(three)[2]
    assert (first["note"], last["note"], last["id"]) == ("", "'=suspect", found.id)
    assert (last["start_time"], last["duration_s"]) == ("2024-05-31 18:30:06.120", "0.84")
    assert (last["camera"], last["source"]) == ("door", "door_20240531_183005.mp4")
    sections = (pack / "index.html").read_text().split("<section>")[1:3]
    assert ["suspect" in section for section in sections] == [False, True]
    for section, y in zip(sections, (20, 80), strict=True):
        _, marked = re.findall(r'<img src="(.*?)"', section)
        yellow = abs(np.asarray(Image.open(pack / marked), int) - (240, 228, 66)).max(axis=2) < 30
        assert np.nonzero(yellow)[0].mean() == pytest.approx(y, abs=3)


def test_a_filter_gives_an_entry_for_each_track_that_it_finds(three, tmp_path):
    keep(three, None, "the second")
    pack = videoscan.load(three).pack(tmp_path / "pack", heading="right")
    assert [row["note"] for row in rows(pack / "entries.csv")] == ["", "the second", ""]


def test_an_entry_says_when_only_part_of_it_is_handed_over(cli, three, tmp_path):
    keep(three, "within", None, "goes on")
    run = cli("pack", three, "-o", pack := tmp_path / "pack", "--whole", "--end", 1.32)
    assert re.findall(r"Only .*? of it", page_of(pack)) == ["Only 0.2 s of it"]
    assert "Only 0.2 s of entry 3" in run.err


@pytest.mark.parametrize(("y", "is_best_view"), [(50, False), (20, True)])
def test_the_still_is_the_best_view_unless_someone_covers_it(tmp_path, y, is_best_view):
    source = open_footage(write_sample(tmp_path / "a.mp4")).source
    paths = walk(0, 50, (20, 50), (110, 50), (12, 16)), walk(0, 50, (65, y), (65, y), (12, 16))
    result = with_tracks(make_result(60, (), source=source), *paths)
    subject = replace(Subject.of_track(result.all_tracks, 0), peak_s=1.0)
    time_s = best_moment(Recording.of(result), subject, [subject.span])
    assert time_s == 1 if is_best_view else abs(time_s - 1) > 0.2


def test_a_long_case_name_keeps_its_beginning():
    assert as_file_name("Case 17 " + "of the missing bicycle " * 9).startswith("Case-17-of")


def test_what_others_put_into_the_folder_is_not_vouched_for(three, tmp_path):
    def litter(*_):
        for clip in (tmp_path / "pack").rglob("*_h264.mp4"):
            clip.with_name(".DS_Store").touch()

    pack = videoscan.load(three).pack(tmp_path / "pack", segment=1, progress=litter)
    assert set(pack.iterdir()) - set(files_of(pack)) == {pack / ".DS_Store"}


def test_a_killed_pack_leaves_no_footage_and_the_next_clears_its_folder(cli, three, tmp_path):
    dying = "lambda stage, *_: stage == 'Hashing' and os.kill(os.getpid(), 9)"
    packing = f"load({str(three)!r}).pack({str(tmp_path / 'dead')!r}, segment=1, progress={dying})"
    command = sys.executable, "-c", f"import os; from videoscan import load; {packing}"
    subprocess.run(command, check=False, stdout=subprocess.PIPE)  # waits for all who hold the pipe
    left = [path.name for path in (tmp_path / "dead").rglob("*") if path.is_file()]
    assert left == [".videoscan-lock"]
    assert cli("pack", three, "--segment", 1, "-o", tmp_path / "other").code == 0
    assert not (tmp_path / "dead").exists()


@pytest.fixture
def cameras(clip, tmp_path):
    """12 s each. The door has two that follow each other, a gap of 36 s, and one more."""
    times = {"door": ("183000", "183012", "183100"), "yard": ("183000",)}
    for camera, starts in times.items():
        (tmp_path / "in" / camera).mkdir(parents=True)
        for start in starts:  # a tail makes each a recording of its own
            path = tmp_path / "in" / camera / f"20240531_{start}.mp4"
            path.write_bytes(clip.read_bytes() + b"\0\0\0\x12free" + f"{camera}{start}".encode())
    return tmp_path / "in"


@pytest.mark.parametrize("join", [False, True])
def test_a_whole_range_is_handed_over_with_its_gaps(cli, cameras, tmp_path, join):
    scanned_too = (cameras / "door", "--join") if join else (cameras,)
    cli("scan", *scanned_too, "-o", results := tmp_path / "results", "--no-report", "--workers", 1)
    asked = "--after", "18:30:11", "--before", "18:31:02", *("--camera", "door") * (not join)
    run = cli("pack", results, "-o", pack := tmp_path / "pack", "--whole", *asked)
    assert run.code == 0
    copies = [open_footage(pack / name).source for name in verified(pack) if "h264" in name]
    lengths_s = [13, 2] if join else [1, 12, 2]
    assert [copy.duration_s for copy in copies] == pytest.approx(lengths_s)
    assert re.findall(r"from ([^,]*): (\S+ s) not recorded", page_of(pack)) == [
        ("2024-05-31 18:30:24.0", "36.0 s")
    ]


def test_a_camera_that_recorded_nothing_then_is_a_gap(cli, cameras, tmp_path):
    videoscan.scan_archive(cameras, tmp_path / "results", report=False).pack(
        pack := tmp_path / "pack", whole=True, after="18:31:00", before="18:31:02"
    )
    assert "yard, from 2024-05-31 18:31:00.0: 2.0 s not recorded" in page_of(pack)
    assert [row["kind"] for row in rows(pack / "entries.csv")] == ["stretch"]


def test_a_whole_range_shows_nothing_outside_it(cli, tmp_path):
    keep(folder := scanned(write_sample(tmp_path / "a.mp4")), "begins in it")
    cli("pack", folder, "-o", pack := tmp_path / "pack", "--whole", "--start", 0.4, "--end", 1)
    assert numbers(next(pack.glob("*h264.mp4"))) == list(range(10, 25))
    assert re.findall(r"The picture at (\S+)", page_of(pack)) == ["00:00:00.6", "00:00:00.8"]
    assert "give --after" in cli("pack", folder, "-o", tmp_path / "other", "--whole").err
    run = cli("pack", folder, "-o", tmp_path / "other", "--whole", "--start", 2.39)
    assert (run.code, "nothing was recorded then" in run.err) == (1, True)


@pytest.mark.parametrize("fate", ["deleted", "overwritten"])
@pytest.mark.parametrize("join", [False, True])
def test_without_some_footage_it_does_the_rest_and_names_it(cli, cameras, tmp_path, fate, join):
    scanning = "scan", cameras / "door", "-o", (results := tmp_path / "results"), "--workers", 1
    cli(*scanning, *["--join"] * join, "--no-report")
    keep(results, *["kept", None] * (3 if join else 1))
    (first := cameras / "door" / "20240531_183000.mp4").unlink()
    if fate == "overwritten":
        write_sample(first)
    run = cli("pack", results, "-o", pack := tmp_path / "pack")
    assert (run.code, run.err.count("left out"), first.name in run.err) == (3, 1, True)
    assert len([name for name in verified(pack) if name.endswith("_h264.mp4")]) == 2
    assert len(rows(pack / "entries.csv")) == 3
    assert re.search(f"footage is missing.* from 2024-05-31 18:30:04.*{first.name}", page_of(pack))
    assert str(tmp_path) not in page_of(pack)


def test_a_track_across_a_cut_is_one_entry_with_both_files(cli, clip, tmp_path):
    footage = open_footage(clip)
    frames = [frame.rgb for frame in footage.frames(footage.source.size_wh)]
    (tmp_path / "in").mkdir()
    for start, some in (("00", frames[:50]), ("05", frames[50:85])):
        write_sample(tmp_path / "in" / f"door_20240531_1830{start}.mp4", frames=some, fps=10)
    cli("scan", tmp_path / "in", "-o", results := tmp_path / "r", "--no-report", "--workers", 1)
    keep(results, "walker")
    run = cli("pack", results, "-o", pack := tmp_path / "pack")
    assert run.code == 0
    (row,) = rows(pack / "entries.csv")
    assert row["source"] == "door_20240531_183000.mp4; door_20240531_183005.mp4"
    assert (row["note"], float(row["duration_s"])) == ("walker", pytest.approx(1.9, abs=0.3))
    assert [len(list(pack.glob(name))) for name in ("*_h264.mp4", "*_still.jpg")] == [2, 1]
