import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import videoscan
from tests.files import contents, rows
from tests.render.footage import has_colour
from tests.unusual.traffic import Walker, reasons, scan_of, stream
from tests.videos import write_video
from videoscan.archive import histories
from videoscan.archive.histories import judge_new_scans
from videoscan.core.stays import with_stays
from videoscan.decode.opening import open_footage
from videoscan.enrich import UNUSUAL, enriched, measurements
from videoscan.enrich.unusual.judging import judged_alone
from videoscan.progress import SILENT
from videoscan.render.theme import UNUSUAL_COLOUR
from videoscan.search import chains
from videoscan.search.chains import FileTrack
from videoscan.search.select import Query, select
from videoscan.store.record import Entry
from videoscan.store.recordings import Recording

WRONG_WAY = [Walker(0, pace=-1)]


@pytest.fixture
def add(tmp_path):
    """Adds a scan to an archive as a run would, with no footage anywhere."""
    entries = {}

    def run(**walkers):
        for name, own in walkers.items():
            scan_of(own, name).save(tmp_path / name, report=False)
            entries[name] = Entry(0, name, [], camera=name.rstrip("123"), state="scanned")
        judge_new_scans(tmp_path, entries, SILENT)

    run.entries = entries
    return run


def test_a_scan_with_too_little_history_is_judged_once_its_camera_has_more(add, tmp_path):
    add(road1=WRONG_WAY, yard1=WRONG_WAY)
    assert not videoscan.load(tmp_path / "road1").is_judged
    add(road2=stream(20))
    assert rows(tmp_path / "road1/tracks.csv")[0]["unusual_reason"] == "against the flow"
    assert max(float(row["unusual"]) for row in rows(tmp_path / "road1/timeline.csv")) > 1
    assert reasons(videoscan.load(tmp_path / "road2")) == {}
    assert not videoscan.load(tmp_path / "yard1").is_judged


def test_nothing_is_read_that_is_neither_new_nor_provisional(add, monkeypatch):
    monkeypatch.setattr(histories, "SETTLED_TRACKS", 15)
    add(road1=stream(20))
    read, real = [], histories.read_scan
    monkeypatch.setattr(histories, "read_scan", lambda path: read.append(path.name) or real(path))
    add()
    assert read == []
    add(road2=WRONG_WAY)
    assert set(read) == {"road2"}


def test_a_recording_that_is_scanned_again_replaces_its_part_of_the_history(add, tmp_path):
    add(road1=stream(20), road2=WRONG_WAY)
    add(road1=stream(20, pace=-1))
    assert reasons(videoscan.load(tmp_path / "road2")) == {}


def test_a_damaged_history_begins_again(add, tmp_path):
    add(road1=stream(3))
    (path,) = (tmp_path / "cameras").iterdir()
    path.write_bytes(path.read_bytes()[:200])
    add(road2=[*stream(20), Walker(70, pace=3)])
    assert reasons(videoscan.load(tmp_path / "road2")) == {20: "faster"}


def test_a_history_that_begins_again_takes_no_verdict_away(add, tmp_path):
    add(road1=stream(20), road2=WRONG_WAY)
    shutil.rmtree(tmp_path / "cameras")
    add(road3=stream(3))
    assert reasons(videoscan.load(tmp_path / "road2")) == {0: "against the flow"}


def test_a_camera_that_is_renamed_leaves_no_history_behind(add, tmp_path):
    add(road1=stream(3))
    add.entries["road1"].camera = "lane"
    add()
    assert [path.name[:4] for path in (tmp_path / "cameras").iterdir()] == ["lane"]


@pytest.mark.slow
def test_what_is_forgotten_leaves_the_history_and_the_rest_is_judged_by_it(street, tmp_path):
    def tracks_in_history():
        (path,) = (results / "cameras").iterdir()
        with np.load(path) as stored:
            return set(stored["history"]["track"].tolist())

    results = tmp_path / "out"
    (first := tmp_path / "in/a/street_20240501_090000.mp4").parent.mkdir(parents=True)
    shutil.copyfile(street, first)
    archive = videoscan.scan_archive(first.parent, results, report=False, camera="street")
    ordinary = tracks_in_history()
    (later := tmp_path / "in/b").mkdir()
    backwards(street, later / "street_20240501_100000.mp4")
    backwards(street, later / "street_20240501_100100.mp4", 12)
    videoscan.scan_archive(later, results, report=False, join=True, camera="street")
    both = tracks_in_history()
    archive.forget(after="2024-05-01 10:00:30")
    assert ordinary < tracks_in_history() < both
    assert videoscan.find(results, unusual=True)[0].unusual_reason == "against the flow"
    archive.forget(after="2024-05-01 09:30")
    assert tracks_in_history() == ordinary
    archive.forget(camera="street")
    assert not any((results / "cameras").iterdir())


def test_an_archive_judges_its_files_as_one_camera(street, cli, tmp_path, in_this_process):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/street_1.mp4").write_bytes(street.read_bytes())
    arguments = "scan", tmp_path / "in", "-o", tmp_path / "out", "--no-report"
    cli(*arguments)
    backwards(street, tmp_path / "in/street_2.mp4")
    assert "unusual moments to see" in cli(*arguments).out
    first = videoscan.find(tmp_path / "out", unusual=True)[0]
    assert (first.source.name, first.unusual_reason) == ("street_2.mp4", "against the flow")
    sheet = tmp_path / "sheet.png"
    cli("render", tmp_path / "out", "--unusual-reason", "against the flow", "-o", sheet)
    assert has_colour(np.asarray(Image.open(sheet))[:170, :60], UNUSUAL_COLOUR).any()
    before = contents(tmp_path / "out")
    cli(*arguments)
    assert contents(tmp_path / "out") == before


def backwards(path, to, start_s=5):
    footage = open_footage(path)
    frames = [frame.rgb for frame in footage.frames(footage.source.size_wh, start_s, start_s + 5)]
    write_video(to, frames[::-1], footage.source.fps)


def test_a_track_across_two_files_has_the_verdict_of_its_most_unusual_piece():
    whole = scan_of([*stream(20), Walker(70)])
    paths = whole.paths.copy()
    paths["steps"][(paths["track"] == 20) & (whole.times_s[paths["row"]] > 74.4)] *= 3
    whole = judged_alone(replace(whole, paths=paths))
    track = whole.all_tracks.take(np.array([20]))
    early, late = track.where(track.points.times_s < 74), track.where(track.points.times_s >= 74)
    early, late = with_stays(early, whole.area), with_stays(late, whole.area)
    nothing = {"unusual": np.zeros((1, 5)), "unusual_reason": np.zeros((1, 3))}
    later = {"unusual": UNUSUAL.shifted(late[UNUSUAL.measurement], -74, 8)}
    late = replace(late, points=replace(late.points, times_s=late.points.times_s - 74))
    tables = enriched(early, nothing), enriched(late, measurements(late) | later)
    pieces = [
        FileTrack(None, Recording.of(whole), t, 0, s) for t, s in zip(tables, (0, 74), strict=True)
    ]
    found = select(chains.whole(pieces), Query(attributes={"unusual": True}))
    assert found.values("unusual_reason") == ["faster"]
    assert found.values("start_s") == [whole.find(unusual=True)[0].start_s]
