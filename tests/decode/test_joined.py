from datetime import datetime

import pytest

from tests.decode.samples import SMALL_WH, evenly, pictures, read, seen, write_sample
from videoscan.decode.joined import open_joined
from videoscan.decode.opening import reopen
from videoscan.errors import VideoscanError
from videoscan.settings import Settings

FPS = 5


@pytest.fixture
def record(tmp_path):
    """Writes pictures `start` to `stop` under a name that says `second`."""

    def write(second, start, stop, prefix="cam"):
        name = f"{prefix}_20240531_18{second // 60:02}{second % 60:02}.mp4"
        return write_sample(tmp_path / name, frames=pictures(stop, start), fps=FPS)

    return write


def bounds(spans):
    return [(round(span.start_s, 6), round(span.end_s, 6)) for span in spans]


def test_files_in_time_order_read_as_one(record, tmp_path):
    # The names are a second out either way, and their letters are in the wrong order.
    paths = [record(7, 40, 60, "a"), record(5, 20, 40, "b"), record(0, 0, 20, "c")]
    footage = open_joined([*paths, paths[0]])
    assert read(footage) == evenly(range(60), FPS)
    assert read(footage, 3.8, 8.2) == evenly(range(19, 41), FPS)
    assert [(p.offset_s, p.first_frame) for p in footage.source.parts] == [(0, 0), (4, 20), (8, 40)]
    assert (footage.gaps, footage.unreadable) == ((), ())
    assert (footage.source.name, footage.source.duration_s) == (tmp_path.name, 12)
    assert footage.source.start_time == datetime(2024, 5, 31, 18)
    keys = list(footage.keyframes(SMALL_WH, 3))
    assert [seen(key.frame) for key in keys] == evenly([20, 30, 40, 50], FPS)
    assert keys[0].packet_times_s == pytest.approx([n / FPS for n in range(21, 30)])
    thumbnails = footage.frames_at(SMALL_WH, [0, 3.85, 3.95, 9, 99])
    assert list(map(seen, thumbnails)) == evenly([0, 19, 20, 45, 59], FPS)


def test_without_times_files_go_in_natural_order(tmp_path):
    paths = [
        write_sample(tmp_path / name, frames=pictures(start + 20, start))
        for name, start in (("10.ts", 40), ("9.mkv", 20), ("1.mp4", 0))
    ]
    footage = open_joined(paths, Settings(start_time=datetime(2020, 1, 1)))
    assert read(footage) == evenly(range(60))
    assert "order of name" in footage.notes[0]
    assert footage.source.start_time_origin == "--start-time"


def test_missing_time_is_a_gap(record):
    footage = open_joined([record(0, 0, 20), record(60, 20, 40)])
    assert read(footage, 3.8, 60.1) == [(19, 3.8, 19), (20, 60, 20)]
    assert (bounds(footage.gaps), footage.unreadable) == ([(4, 60)], ())
    assert [frame.index for frame in footage.frames_at(SMALL_WH, [20, 50])] == [19, 20]


def test_footage_that_two_files_hold_is_read_once(record):
    footage = open_joined([record(0, 0, 33), record(4, 21, 60), record(4, 21, 60, "copy")])
    assert read(footage) == evenly(range(60), FPS)
    assert (footage.gaps, footage.notes, footage.source.duration_s) == ((), (), 12)
    again = reopen(footage.source, Settings())
    assert read(again, 5) == evenly(range(25, 60), FPS)
    assert list(map(seen, again.frames_at(SMALL_WH, [6, 7, 99]))) == evenly([30, 35, 59], FPS)


def test_a_wrong_clock_never_costs_footage(record):
    footage = open_joined([record(0, 0, 30), record(2, 30, 60)])
    assert read(footage) == evenly(range(60), FPS)
    assert "show other pictures" in footage.notes[0]


@pytest.mark.parametrize("bad", [0, 1, 2])
def test_an_unreadable_file_is_a_span_with_its_reason(record, bad):
    paths = [record(4 * n, 20 * n, 20 * n + 20) for n in range(3)]
    paths[bad].write_bytes(paths[bad].read_bytes()[:999])  # before its first picture ends
    footage = open_joined(paths)
    assert read(footage) == evenly((n for n in range(60) if n // 20 != bad), FPS)
    assert bounds(footage.unreadable) == [(4 * bad, 4 * bad + 4)]
    assert footage.unreadable[0].reason.startswith(f"{paths[bad].name} is an MP4 that has lost")
    assert footage.source.start_time == datetime(2024, 5, 31, 18)
    assert len(list(footage.frames_at(SMALL_WH, range(12)))) == 12


def test_a_file_deleted_while_it_waits_is_unreadable(record):
    paths = [record(4 * n, 20 * n, 20 * n + 20) for n in range(3)]
    footage = open_joined(paths)
    paths[1].unlink()
    assert len(read(footage)) == 40
    assert bounds(footage.unreadable) == [(4, 8)]


def test_notes_that_files_share_are_given_once(tmp_path):
    paths = [write_sample(tmp_path / f"{n}.h264", frames=pictures(3)) for n in range(3)]
    assert open_joined(paths).notes[1].startswith("0.h264 and 2 more: There are no timestamps")


def test_it_is_an_error_if_no_file_can_be_read(tmp_path):
    with pytest.raises(VideoscanError, match=r"none of the 2 files.*does not exist"):
        open_joined([tmp_path / "a.mp4", tmp_path / "b.mp4"])
