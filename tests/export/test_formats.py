"""Each export is read back by a parser that had no part in writing it."""

import json
import re
from dataclasses import replace
from urllib.parse import unquote

import av
import pytest
from timecode import Timecode

from tests.results import make_result, make_source
from videoscan.core.source import Part
from videoscan.core.spans import Span
from videoscan.store.writing import store

NTSC = 30000 / 1001
EVENTS = [(30, 89), (1790, 1809), (17982, 18011)]  # across a dropped number, and at ten minutes
NAME = "=<script>;a\nTITLE: b.mp4"


@pytest.fixture
def export(tmp_path, cli):
    def run(form, *flags, fps=NTSC, parts=None, **made):
        parts = parts or (Part(f"/videos/{NAME}", 1, "0", 20000 / fps),)
        source = replace(make_source(fps=fps), name=NAME, parts=parts)
        store(make_result(20000, **{"events": EVENTS} | made, source=source), tmp_path)
        done = cli("export", tmp_path, "--format", form, *flags)
        assert done.code == (3 if "unreadable" in made else 0), done.err
        return [tmp_path / line for line in done.out.splitlines()]

    return run


def read_cues(path):
    with av.open(str(path)) as container:
        packets = [packet for packet in container.demux() if packet.size]
        return [
            (
                float(p.pts * p.time_base),
                float((p.pts + p.duration) * p.time_base),
                bytes(p).decode(),
            )
            for p in packets
        ]


def in_seconds(first, last):
    return pytest.approx(first / NTSC, abs=0.002), pytest.approx((last + 1) / NTSC, abs=0.002)


@pytest.mark.parametrize("form", ["vtt", "WebVTT", "srt"])
def test_subtitles_show_each_segment_and_what_was_unreadable(export, form):
    *cues, lost = read_cues(*export(form, unreadable=[Span(650, 660, "damaged")]))
    assert [cue[:2] for cue in cues] == [in_seconds(*event) for event in EVENTS]
    assert cues[0][2] == "Segment 1: activity (shape, magnitude)"
    assert lost == (650, 660, "Unreadable: not scanned")


def test_joined_files_get_subtitles_in_their_own_time(export):
    parts = Part("/a.mp4", 1, "0", 60), Part("/b.mp4", 1, "0", 20000 / NTSC - 60, 60, 1798)
    first, second = map(read_cues, export("srt", parts=parts))
    assert first[-1][:2] == pytest.approx((1790 / NTSC, 60), abs=0.002)
    assert second[0][:2] == pytest.approx((0, 1810 / NTSC - 60), abs=0.002)


def test_chapters_cover_the_recording_without_overlap(export):
    (path,) = export("chapters", lighting=[(40, 45)])
    with av.open(str(path), format="ffmetadata") as container:
        chapters = container.chapters()
    assert [c["start"] for c in chapters[1:]] == [c["end"] for c in chapters[:-1]]
    assert [c["metadata"]["title"][:9] for c in chapters[:5]] == [
        "Quiet",
        "Segment 1",
        "Segment 2",
        "Quiet",
        "Segment 3",
    ]
    assert (chapters[4]["start"] / 1000, chapters[4]["end"] / 1000) == in_seconds(*EVENTS[1])


@pytest.mark.parametrize(
    ("fps", "rate", "scale"), [(NTSC, "29.97", 1), (25, "25", 1), (15, "30", 2)]
)
def test_an_edl_cuts_on_the_right_frames(export, fps, rate, scale):
    text = export("edl", fps=fps)[0].read_text()
    rows = re.findall(r"^\d{3} +AX +V +C +(\S+) (\S+) (\S+) (\S+)$", text, re.MULTILINE)
    frames = [[Timecode(rate, code).frame_number for code in row] for row in rows]
    assert [row[:2] for row in frames] == [[a * scale, (b + 1) * scale] for a, b in EVENTS]
    assert [row[2] for row in frames] == [0, 60 * scale, 80 * scale]
    assert re.findall("^(?:TITLE|FCM): (?:NON-DROP|DROP)?", text, re.MULTILINE) == [
        "TITLE: ",
        "FCM: DROP" if rate == "29.97" else "FCM: NON-DROP",
    ]
    if rate == "29.97":
        assert [rows[1][1], rows[2][0]] == ["00:01:00;12", "00:10:00;00"]


def test_otio_holds_padded_frames_at_the_exact_rate(export):
    (path,) = export("otio", "--pad", 1001 / 30000 * 10)
    clips = json.loads(path.read_text())["tracks"]["children"][0]["children"]
    ranges = [clip["source_range"] for clip in clips]
    assert [(r["start_time"]["value"], r["duration"]["value"]) for r in ranges] == [
        (first - 10, last - first + 21) for first, last in EVENTS
    ]
    assert ranges[0]["start_time"]["rate"] == pytest.approx(NTSC, rel=1e-12)
    assert (
        unquote(clips[0]["media_references"]["DEFAULT_MEDIA"]["target_url"])
        == f"file:///videos/{NAME}"
    )


def test_a_quiet_scan_exports_in_every_format(export):
    assert [path.exists() for path in export("vtt,srt,chapters,edl,otio", events=[])] == [True] * 5


def test_an_export_cannot_replace_another_kind_of_file(tmp_path, cli):
    store(make_result(), tmp_path)
    assert cli("export", tmp_path, "--format", "srt", "-o", tmp_path / "clip.mp4").code == 2
