import hashlib

import av
import numpy as np
import pytest

from tests.decode.samples import number_in, overwrite, position_of, remux, write_sample
from tests.files import contents, verified
from tests.results import make_result, walk, with_tracks
from videoscan.decode.opening import open_footage
from videoscan.store.archives import open_results
from videoscan.store.marks import DISMISS, KEEP, Marks, Opinion
from videoscan.store.writing import store


def scanned(path):
    """Someone in frames 22 to 45, whatever the pictures show."""
    list((footage := open_footage(path)).frames((32, 24)))
    result = make_result(60, (), source=footage.source, unreadable=footage.unreadable)
    (folder := path.with_name("scan")).mkdir()
    store(with_tracks(result, walk(22, 45, (30, 50), (100, 50))), folder)
    return folder


def numbers(path):
    with av.open(path) as file:
        return [number_in(frame.to_ndarray(format="rgb24")) for frame in file.decode(video=0)]


def test_the_original_is_a_copy_and_the_other_plays_anywhere(cli, tmp_path):
    plain = write_sample(tmp_path / "a.mp4", "libx265")
    source = tmp_path / "-door\\ é_20240531_183005.mov"
    remux(plain, source, sound="pcm_alaw")
    run = cli("pack", scanned(source), "-o", pack := tmp_path / "pack", "--segment", 1, "--pad", 0)
    assert run.code == 0
    playable, original, still, _, page = (pack / name for name in verified(pack))
    assert still.name == "door-é_2024-05-31_18-30-05_still.jpg"
    assert (numbers(playable), numbers(original)[:26]) == ([*range(22, 46)], [*range(20, 46)])
    with av.open(playable) as copy, av.open(original) as kept:
        assert [s.codec_context.name for s in copy.streams] == ["h264", "aac"]
        assert [s.codec_context.name for s in kept.streams] == ["hevc", "pcm_alaw"]
        packets = [bytes(packet) for packet in kept.demux(video=0) if packet.size]
    assert all(packet in source.read_bytes() for packet in packets)
    text = page.read_text(encoding="utf-8")
    assert hashlib.sha256(source.read_bytes()).hexdigest() in text
    assert ("0 s unreadable" in text, str(tmp_path) in text) == (True, False)


def test_a_recovered_file_is_packed_and_said_to_be(cli, tmp_path):
    whole = write_sample(tmp_path / "1.mp4", b_frames=True)
    (path := tmp_path / "2.mp4").write_bytes(whole.read_bytes()[: position_of(whole, 59)])
    folder = scanned(path)
    whole.unlink()
    cli("pack", folder, "-o", pack := tmp_path / "pack", "--segment", 1, "--pad", 0)
    (playable,), (original,) = pack.glob("*_h264.*"), pack.glob("*_original.*")
    assert (numbers(playable), numbers(original)[:26]) == ([*range(22, 46)], [*range(20, 46)])
    assert "2.mp4 had lost its index" in (pack / "index.html").read_text(encoding="utf-8")


def test_damage_is_stated_and_the_pictures_around_it_are_copied(cli, tmp_path):
    path = write_sample(tmp_path / "a.mp4")
    overwrite(path, position_of(path, 33) + 20, bytes(range(200)))
    run = cli("pack", scanned(path), "-o", pack := tmp_path / "pack", "--heading", "right")
    before, after = (numbers(pack / name) for name in verified(pack) if "original" in name)
    readable = [frame.index for frame in open_footage(path).frames((32, 24))]
    assert (run.code, before + after, after[0]) == (3, readable, 40)
    assert "<th>Unreadable</th>" in (pack / "index.html").read_text()


def test_what_is_kept_survives_new_settings_and_a_new_scan(cli, clip, tmp_path):
    cli("scan", clip, "-o", folder := tmp_path / "scan", "--no-report")
    assert "nothing is kept" in cli("pack", folder, "-o", tmp_path / "pack").err
    (recording,) = open_results(folder)
    second = recording.all_tracks["number"].argmax()
    Marks(recording).set(f"track-{second}", Opinion(KEEP, "the second"))
    cli("report", folder, "--sensitivity", 9, "--merge-gap", 9)
    assert "the second" in (folder / "report.html").read_text()
    cli("scan", clip, "-o", folder, "--start", 7, "--points", 15_000, "--no-report")
    assert cli("pack", folder, "-o", tmp_path / "pack").code == 0
    assert [name[:13] for name in verified(tmp_path / "pack")[:-2]] == ["clip_00-00-09"] * 4
    assert "the second" in (tmp_path / "pack" / "index.html").read_text()


@pytest.mark.parametrize("choice", [(), ("--segment", 1), ("--heading", "right")])
def test_it_holds_only_the_notes_of_what_is_kept(cli, tmp_path, choice):
    result = make_result(60, (), source=open_footage(write_sample(tmp_path / "a.mp4")).source)
    together = [walk(22, 45, (30, y), (100, y)) for y in (20, 50, 80)]
    (folder := tmp_path / "scan").mkdir()
    store(with_tracks(result, *together), folder)
    (recording,) = open_results(folder)
    opinions = Opinion(KEEP, "the cyclist"), Opinion("", "PRIVATE"), Opinion(DISMISS, "PRIVATE")
    for number, opinion in enumerate(opinions):
        Marks(recording).set(f"track-{number}", opinion)
    pack = tmp_path / "pack"
    assert cli("pack", folder, "-o", pack, *choice).code == 0
    handed_over = b"".join(file.read_bytes() for file in pack.iterdir())
    assert b"the cyclist" in handed_over
    assert b"PRIVATE" not in handed_over


def test_a_track_that_has_absorbed_another_does_not_bring_its_note(cli, tmp_path):
    result = make_result(60, (), source=open_footage(write_sample(tmp_path / "a.mp4")).source)
    (folder := tmp_path / "scan").mkdir()
    halves = walk(10, 29, (30, 50), (65, 50)), walk(30, 49, (67, 50), (102, 50))
    store(with_tracks(result, *halves), folder)
    (recording,) = open_results(folder)
    Marks(recording).set("track-0", Opinion(KEEP, "the cyclist"))
    Marks(recording).set("track-1", Opinion("", "PRIVATE"))
    store(with_tracks(result, np.vstack(halves)), folder)
    assert "PRIVATE" in Marks(*open_results(folder)).opinions()["track-0"].note
    cli("pack", folder, "-o", tmp_path / "pack")
    page = (tmp_path / "pack" / "index.html").read_text()
    assert ("the cyclist" in page, "PRIVATE" in page) == (True, False)


@pytest.mark.parametrize("trouble", ["not empty", "missing"])
def test_a_failure_changes_nothing(cli, tmp_path, trouble):
    folder = scanned(path := write_sample(tmp_path / "a.mp4"))
    path.unlink()
    before = contents(tmp_path)
    run = cli("pack", folder, "--segment", 1, "-o", tmp_path / ("new" * (trouble == "missing")))
    assert (run.code > 0, trouble in run.err, contents(tmp_path)) == (True, True, before)
    assert not (tmp_path / "new").exists()
