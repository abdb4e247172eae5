"""A joined scan grows with its camera's files, and comes to what a scan of them all would."""

import os

import av
import pytest

from tests.archive.recorder import FPS, film, keep, kept, name_at, record
from tests.files import contents
from tests.scenes import walker
from tests.videos import write_video
from videoscan.archive import growing, joining
from videoscan.archive.outputs import Outputs
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.store.folder import OutputFolder
from videoscan.store.reading import read_scan
from videoscan.workers.runner import ALONE

# The second and the fourth walk over the cuts at 15 s and 30 s.
WALKS = pytest.approx([31, 141, 221, 291, 381], abs=3)


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    starts_s = enumerate((3, 14, 22, 29, 38))
    people = [walker(s, 2.5, y=0.9 - 0.1 * n, backwards=n % 2) for n, s in starts_s]
    return film(tmp_path_factory.mktemp("scene") / "scene.mp4", 45, people)


class Camera(Listener):
    def __init__(self, frames, folder):
        self.frames, self.rec, self.out = frames, folder / "rec", folder / "out"
        self.said, self.detected = [], []

    def note(self, message):
        self.said.append(message)

    def record(self, *starts_s, suffix=".mp4"):
        return [record(self.frames, self.rec, s, s + 15, suffix) for s in starts_s]

    def scan(self, report=False, **settings):
        self.said, self.detected[:] = [], []
        paths, outputs = sorted(self.rec.iterdir()), Outputs(report=report, tables=False)
        folder = OutputFolder(self.out)
        joining.scan_joined(paths, (), Settings(**settings), folder, outputs, self, ALONE)
        return read_scan(self.out)

    def pictures(self):
        scan = read_scan(self.out)
        return [(self.out / f"report_files/track-{t.index}.jpg").read_bytes() for t in scan.tracks]


@pytest.fixture
def camera(frames, tmp_path, monkeypatch):
    camera = Camera(frames, tmp_path)

    def scan_footage(footage, settings, real=growing.scan_footage, **rest):
        camera.detected.append((round(settings.start), settings.end and round(settings.end)))
        return real(footage, settings, **rest)

    monkeypatch.setattr(growing, "scan_footage", scan_footage)
    return camera


def starts(scan):
    return [track.start_frame for track in scan.tracks]


def ids(scan):
    return [track.id for track in scan.tracks]


@pytest.mark.parametrize("order", [(0, 15, 30), (30, 15, 0), (0, 30, 15)])
@pytest.mark.slow
def test_files_that_come_in_any_order_give_the_scan_of_them_all(camera, tmp_path, order):
    known = set()
    for start_s in order:
        camera.record(start_s)
        scan = camera.scan()
        assert known <= set(ids(scan))
        known = set(ids(scan))
    camera.out = tmp_path / "whole"
    whole = camera.scan()
    assert starts(scan) == WALKS == starts(whole)
    ends = [track.end_frame for track in whole.tracks]
    assert [track.end_frame for track in scan.tracks] == pytest.approx(ends, abs=3)
    assert (scan.source, scan.coverage, scan.warnings) == (
        whole.source,
        whole.coverage,
        whole.warnings,
    )
    assert len(scan.paths) == pytest.approx(len(whole.paths), rel=0.2)
    assert scan.frames.tolist() == whole.frames.tolist()
    assert scan.times_s == pytest.approx(whole.times_s)


def test_nothing_new_opens_and_writes_nothing(camera, monkeypatch):
    first, _ = camera.record(0, 15)
    camera.scan()
    before = contents(camera.out), camera.out.stat().st_mtime_ns
    monkeypatch.setattr("av.open", None)
    monkeypatch.setattr("videoscan.decode.parts.fingerprint", None)
    camera.scan()
    first.unlink()
    camera.scan()
    assert (contents(camera.out), camera.out.stat().st_mtime_ns) == before
    assert f"{first.name} is gone" in camera.said[-1]


def test_deleted_files_stay_with_their_pictures_and_marks(camera):
    (first,) = camera.record(0)
    before = camera.scan(report=True)
    keep(camera.out, 0)
    pictures = camera.pictures()
    first.unlink()
    (second,) = camera.record(15)
    camera.scan(report=True)
    camera.record(30)
    scan = camera.scan(report=True)
    assert camera.detected == [(20, 45)]
    assert (starts(scan), ids(scan)[:2]) == (WALKS, ids(before))
    assert (kept(camera.out), camera.pictures()[:2]) == (starts(scan)[:1], pictures)
    assert scan.coverage.complete
    assert f"{first.name} is gone" in camera.said[-1]

    camera.rec = camera.rec.rename(camera.rec.with_name("elsewhere"))
    moved = camera.scan(report=True, sensitivity=6)
    assert (camera.detected, ids(moved)) == ([], ids(scan))
    assert moved.source.parts[1].path == str(camera.rec / second.name)

    assert len(camera.scan(seed=1).source.parts) == 2
    assert ids(read_scan(camera.out / "earlier-scan-1")) == ids(scan)


def test_a_growing_file_is_detected_from_where_it_had_got_to(camera):
    camera.record(0, suffix=".ts")
    whole = (last := record(camera.frames, camera.rec, 15, 45, ".ts")).read_bytes()
    last.write_bytes(whole[: len(whole) // 376 * 188])
    before = camera.scan()
    keep(camera.out, 2)
    last.write_bytes(whole)
    scan = camera.scan()
    assert camera.detected == [pytest.approx((before.source.duration_s - 11, 45), abs=1)]
    assert (starts(scan), kept(camera.out)) == (WALKS, starts(scan)[2:3])
    assert set(ids(before)) < set(ids(scan))
    assert (scan.frames.tolist(), scan.coverage.complete) == (list(range(450)), True)


def test_a_file_that_is_written_over_at_the_same_size_and_time_is_noticed(camera):
    _, second = camera.record(0, 15, suffix=".ts")
    status = second.stat()
    assert len(camera.scan().tracks) == 4
    other = write_video(second, camera.frames[70:71] * 150, FPS, g=150).read_bytes()
    second.write_bytes(
        other + (b"\x47\x1f\xff\x10" + b"\xff" * 184) * ((status.st_size - len(other)) // 188)
    )
    os.utime(second, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert second.stat().st_size == status.st_size
    scan = camera.scan()
    assert (len(scan.source.parts), [s for s in starts(scan) if s > 160]) == (2, [])


def test_a_name_that_is_used_again_keeps_both_recordings(camera):
    for start_s, name in ((0, "hiv1.mp4"), (15, "hiv2.mp4")):
        camera.record(start_s)[0].rename(camera.rec / name)
    before = camera.scan()
    keep(camera.out, 0)
    camera.record(30)[0].replace(camera.rec / "hiv1.mp4")
    scan = camera.scan()
    assert len(scan.source.parts) == 3
    assert set(ids(before)) < set(ids(scan))
    assert None not in kept(camera.out) != []
    camera.scan()
    assert "hiv1.mp4 is gone" in camera.said[-1]


def test_an_unreadable_file_is_scanned_once_it_can_be_read(camera):
    camera.record(0)
    camera.scan()
    (camera.rec / name_at(15)).write_bytes(b"not yet")
    (lost,) = camera.scan().coverage.unreadable
    assert (lost.start_s, camera.detected) == (15, [])
    camera.record(15, 30)
    scan = camera.scan()
    assert (starts(scan), scan.coverage.complete) == (WALKS, True)


def test_a_range_adds_and_an_interrupted_run_removes_nothing(camera, monkeypatch):
    camera.record(0, 15)
    before = camera.scan(end=20)
    scan = camera.scan(start=25)
    assert (scan.coverage.start_s, len(scan.timeline)) == (0, 300)
    assert set(ids(before)) < set(ids(scan))
    stored = contents(camera.out)
    camera.record(30)
    monkeypatch.setattr(growing, "finished", None)
    with pytest.raises(TypeError):
        camera.scan()
    assert contents(camera.out) == stored


def test_the_command_looks_into_no_file_that_it_knows(camera, cli, monkeypatch):
    camera.record(0, 15)
    words = "scan", camera.rec, "--join", "-o", camera.out, "--no-report", "--workers", 1
    first = cli(*words)
    monkeypatch.setattr("videoscan.archive.finding.looks_like_video", None)
    again = cli(*words)
    assert (again.code, again.out) == (0, first.out)
    assert "Already scanned: all 2 files." in again.err


def test_files_dated_within_are_placed_by_that_and_another_zone_detects_nothing(camera):
    def add(start_s):
        (path,) = camera.record(start_s)
        with av.open(path) as old, av.open(camera.rec / f"{99 - start_s}.mp4", "w") as new:
            new.metadata["creation_time"] = f"2024-05-01T12:00:{start_s:02}Z"
            stream = new.add_stream_from_template(old.streams.video[0])
            for packet in (packet for packet in old.demux() if packet.size):
                packet.stream = stream
                new.mux(packet)
        path.unlink()

    for start_s in (0, 30, 15):
        add(start_s)
        scan = camera.scan(timezone="Europe/Berlin")
    assert (starts(scan), scan.source.start_time.hour) == (WALKS, 14)
    scan = camera.scan(timezone="Europe/London")
    assert (starts(scan), scan.source.start_time.hour, camera.detected) == (WALKS, 13, [])
