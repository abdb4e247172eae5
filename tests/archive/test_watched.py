"""A watch's folder opens as an archive."""

import gzip
import json
import random
import shutil
from pathlib import Path

import pytest

import videoscan
from tests.live.cameras import arrivals, film, of_type, watch
from tests.scenes import COATS, walker
from videoscan.archive.current import current_results
from videoscan.export.encoder import H264Writer
from videoscan.live.faults import StreamError
from videoscan.live.receiver import Closed
from videoscan.live.recorder import Saving
from videoscan.store.lock import locked
from videoscan.store.marks import KEEP, Marks, Opinion


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """Two visits, with the stream lost for 20 s between them."""
    folder = tmp_path_factory.mktemp("watched")
    first = film(folder / "a.ts", 14, [walker(7, 3)])
    second = film(folder / "b.ts", 9, [walker(3, 3, backwards=True, coat=COATS[1])])
    items = [*arrivals(first), Closed(StreamError("lost"), 1), *arrivals(second, start_s=34)]
    (folder / "live").mkdir()
    return folder / "live", watch(items, Saving(folder / "live", True, True, 1), camera="door")


@pytest.fixture
def live(watched, tmp_path):
    """Writes some lines into a moved copy of the folder."""
    folder = shutil.copytree(watched[0], tmp_path / "moved")

    def write(lines):
        (folder / "events.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
        return folder

    return write


def test_cards_are_the_tracks_that_were_told_and_play_their_clips(watched, live):
    lines = watched[1]
    found = videoscan.Archive(live(lines)).find()
    ends = of_type(lines, "track_end")
    assert [(m.id, m.camera, m.heading, m.colour) for m in found] == [
        (line["id"], "door", line["heading"], line["colour"]) for line in ends
    ]
    for match, line, clip in zip(found, ends, of_type(lines, "clip"), strict=True):
        assert match.recording.footage().source.name == Path(clip["path"]).name
        assert match.start_s == pytest.approx(line["start_s"] - clip["start_s"], abs=0.06)
        assert match.recording.picture(f"track-{match.index}.strip.jpg")
    assert found.coverage.not_recorded_s == pytest.approx(20, abs=1)
    assert not found.coverage.gone_s


def test_without_clips_cards_have_their_snapshots(watched, live):
    folder = live(line for line in watched[1] if line["type"] != "clip")
    (match,) = videoscan.Archive(folder).find(heading="left")
    assert match.recording.picture(f"track-{match.index}.jpg")[:2] == b"\xff\xd8"
    with pytest.raises(videoscan.VideoscanError, match="no clip of this time was saved"):
        match.recording.footage()


def test_events_stand_in_where_no_track_was_told_as_in_an_earlier_releases_journal(watched, live):
    lines = (line for line in watched[1] if not line["type"].startswith("track"))
    old = ({k: v for k, v in line.items() if k not in ("camera", "watch")} for line in lines)
    assert [match.camera for match in videoscan.Archive(live(old)).find()] == ["camera"] * 2


def test_a_mark_on_a_track_under_way_follows_it_into_its_clip(watched, live):
    lines = watched[1]
    folder = live(lines[: lines.index(of_type(lines, "track")[0]) + 1])
    (early,) = videoscan.Archive(folder).find()
    Marks(early.recording).set(f"track-{early.index}", Opinion(KEEP, "who?"))
    late, _ = videoscan.Archive(live(lines)).find()
    assert (late.id, Marks(late.recording).kept()) == (early.id, {f"track-{late.index}": "who?"})
    catalogue = current_results(folder)
    assert sum(len(Marks(catalogue.recording(s.number)).kept()) for s in catalogue.summaries()) == 1


def test_what_was_read_outlasts_the_journal_and_what_was_forgotten_stays_away(watched, live):
    lines = watched[1]
    cut = lines.index(of_type(lines, "connected")[1])
    archive = videoscan.Archive(live(lines[:cut]))
    live(lines[cut:])  # rotated
    assert len(archive.find()) == 2
    archive.forget(camera="door")
    live([*lines[cut:], lines[-1]])
    assert len(archive.find()) == 0


@pytest.mark.parametrize("kept_as", [None, "events.jsonl.1", "events.jsonl-20240531.gz"])
def test_a_rotation_within_a_visit_neither_loses_nor_doubles_it(watched, live, kept_as):
    lines = watched[1]
    cut = lines.index(of_type(lines, "track")[0]) + 1
    folder = live(lines[:cut])
    if kept_as:
        text = (folder / "events.jsonl").read_bytes()
        (folder / kept_as).write_bytes(gzip.compress(text) if kept_as.endswith("gz") else text)
    else:
        current_results(folder)
    found = videoscan.Archive(live(lines[cut:])).find()
    assert [match.id for match in found] == [line["id"] for line in of_type(lines, "track")]
    assert found.coverage.not_recorded_s == pytest.approx(20, abs=1)
    (folder / "events.jsonl").unlink()
    assert not videoscan.Archive(folder).find().coverage.gone_s


def test_a_track_that_came_from_outside_the_region_begins_in_its_clip(watched, tmp_path):
    saving, video = Saving(tmp_path, clips=True, pad_s=0.2), watched[0].parent / "a.ts"
    lines = watch(arrivals(video), saving, region="60%,0,100%,100%")
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, lines)))
    (track,), (clip,) = of_type(lines, "track"), of_type(lines, "clip")
    assert track["start_s"] < clip["start_s"] - 0.5
    (match,) = videoscan.Archive(tmp_path).find()
    assert (match.id, match.recording.label) == (track["id"], Path(clip["path"]).name)


def test_opening_the_folder_spares_the_clip_that_is_being_written(watched, tmp_path, monkeypatch):
    write = H264Writer.write

    def tidy_and_write(*arguments):
        with locked(tmp_path):
            write(*arguments)

    monkeypatch.setattr(H264Writer, "write", tidy_and_write)
    lines = watch(arrivals(watched[0].parent / "a.ts"), Saving(tmp_path, clips=True, pad_s=0))
    assert (len(of_type(lines, "clip")), of_type(lines, "warning")) == (1, [])


def test_a_folder_whose_name_was_not_utf_8_loses_no_line(watched, live):
    lines = (
        line | {"snapshot": f"caf\udce9/{Path(line['snapshot']).name}"}
        if "snapshot" in line
        else line
        for line in watched[1]
    )
    told = [line["id"] for line in of_type(watched[1], "track")]
    assert [match.id for match in videoscan.Archive(live(lines)).find()] == told


def test_a_damaged_journal_gives_what_it_can_and_says_so(watched, live, cli):
    folder = live(watched[1])
    with (folder / "events.jsonl").open("a") as journal:
        journal.write('{"type": "tra')
    run = cli("find", folder)
    assert "1 line of" in run.err
    assert "2 tracks" in run.out + run.err


@pytest.mark.parametrize("seed", range(6))
def test_no_value_in_a_line_breaks_it(watched, live, seed):
    draw = random.Random(seed)
    odd = [None, -1, 0, 1e7, 1e300, "", "../..", [], [[0, 0, 0, 0, 0]], {}, "9999-12-31T23:59:59Z"]
    lines = [dict(line) for line in watched[1]]
    for line in draw.choices(lines, k=8):
        line[draw.choice(sorted(line.keys() - {"stream_s", "start_s", "end_s"}))] = draw.choice(odd)
    assert len(videoscan.Archive(live(lines)).find()) <= 4
