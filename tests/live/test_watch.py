import time
from dataclasses import replace
from itertools import chain

import av
import numpy as np
import pytest
from PIL import Image

from sample_videos import nuisances
from tests.live.cameras import FPS, arrivals, film, of_type, watch
from tests.results import result_of
from tests.scenes import visitor, walker
from videoscan.decode.opening import open_footage
from videoscan.detect.chunks.checkpoint import Checkpoint
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LIVE, LONGEST_STEP_S
from videoscan.live import recorder
from videoscan.live.faults import StreamError
from videoscan.live.receiver import Closed
from videoscan.live.recorder import Saving
from videoscan.settings import Settings
from videoscan.track.gathering import tracked

LOST = Closed(StreamError("the stream ended"), 0.5)


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    """Someone crosses from 7 to 10 s, in a stream with B-frames."""
    return film(tmp_path_factory.mktemp("live") / "walk.ts", 14, [walker(7, 3)], bf=2)


@pytest.fixture(scope="module", params=["libx264", "libx265"])
def windy(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "windy.ts"
    return film(path, 9, [nuisances.tree()], codec=request.param, bf=0)


def late(items, behind_s):
    return (replace(item, due=time.monotonic() - behind_s) for item in items)


def pictures_of(path):
    with av.open(str(path)) as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]


def test_a_stream_gives_the_segments_of_its_file_and_starts_them_within_two_seconds(tmp_path):
    path = film(tmp_path / "a.ts", 15, [walker(6, 3), nuisances.lamp(12)], bf=2)
    footage = open_footage(path)
    stream = TiledDetector(footage.source.size_wh, FPS, Settings(), LIVE)
    record = Checkpoint.of(stream, footage.frames(stream.size_wh, step_s=LONGEST_STEP_S))
    analysis = tracked([record], stream, settles=True)
    segments = result_of(analysis.timeline, footage.source, Settings(), analysis.tracks).segments
    lines = watch(arrivals(path))
    assert [segment.kind for segment in segments] == ["activity", "lighting"]
    for end, segment in zip(of_type(lines, "end"), segments, strict=True):
        # With hindsight, a scan smooths boxes, and trims the sliver of someone at the edge.
        assert (end["kind"], end["box"]) == (segment.kind, pytest.approx(segment.box, abs=2))
        frames = pytest.approx((segment.start_frame, segment.end_frame), abs=2)
        assert (end["start_frame"], end["end_frame"]) == frames
    for start, began_s in zip(of_type(lines, "start"), (6, 12), strict=True):
        assert began_s < start["stream_s"] <= began_s + 2
    assert (lines[-1]["frames"], lines[-1]["gaps"]) == (150, 0)


def test_a_lost_stream_ends_its_event_and_may_return_at_another_size(walk, tmp_path):
    larger = film(tmp_path / "large.ts", 5, [walker(1, 3)], size_wh=(384, 288))
    lines = watch([*arrivals(walk)[:90], LOST, LOST, *arrivals(larger, start_s=40)])
    visit = "start", "track", "track_end", "end"
    assert [line["type"] for line in lines] == [
        *("connected", *visit, "lost", "lost"),
        *("gap", "connected", *visit, "stopped"),
    ]
    cut_short, whole = of_type(lines, "end")
    assert (cut_short["reason"], cut_short["end_s"]) == ("disconnected", 8.9)
    gap, again = lines[7:9]
    assert (gap["reason"], gap["start_s"], gap["end_s"]) == ("disconnected", 9, 40)
    assert again["width"] == 384
    assert whole["start_s"] == pytest.approx(41.2, abs=0.4)
    assert 300 < whole["box"][0] + whole["box"][2] <= 384


@pytest.mark.parametrize("harm", ["lose", "cut", "blank"])
def test_damage_is_a_gap_until_the_next_keyframe_and_no_activity(windy, harm):
    items = arrivals(windy)
    if harm == "lose":
        del items[63]
    else:
        whole = items[60].packet
        payload = bytes(whole)
        tail = b"" if harm == "cut" else bytes(200) + payload[len(payload) // 2 + 200 :]
        packet = av.Packet(payload[: len(payload) // 2] + tail)
        packet.pts, packet.is_keyframe = whole.pts, whole.is_keyframe
        items[60] = replace(items[60], packet=packet)
    lines = watch(items)
    (gap,) = of_type(lines, "gap")
    assert (gap["reason"], gap["end_s"]) == ("damaged", 7)
    assert gap["start_s"] == pytest.approx(6.3 if harm == "lose" else 6, abs=0.21)
    assert not of_type(lines, "start")


def test_endless_damage_ends_the_event(walk):
    items = arrivals(walk)
    without_keyframes = [item for item in items[90:] if not item.packet.is_keyframe]
    items[89].packet.is_corrupt = True
    lines = watch(items[:90] + without_keyframes, timeout_s=2)
    assert of_type(lines, "end")[0]["reason"] == "damaged"
    assert of_type(lines, "gap")[0]["end_s"] == pytest.approx(14, abs=0.11)


def test_a_pause_in_the_timestamps_is_a_gap(walk):
    items = arrivals(walk)
    (gap,) = of_type(watch(items[:20] + items[50:60]), "gap")
    assert (gap["reason"], gap["start_s"], gap["end_s"]) == ("stalled", 2, 5)


@pytest.mark.parametrize(("behind_s", "least", "most"), [(1.5, 10, 13), (9, 20, 22)])
def test_frames_are_dropped_when_behind_and_all_are_counted(walk, behind_s, least, most):
    items = arrivals(walk)
    lines = watch(chain(items[:20], late(items[20:35], behind_s), items[35:]))
    (dropped,), (end,) = of_type(lines, "dropped"), of_type(lines, "end")
    assert least <= dropped["frames"] <= most
    assert lines[-1]["frames"] + dropped["frames"] == 140
    assert end["start_frame"] == round(end["start_s"] * FPS) == pytest.approx(72, abs=3)
    assert not of_type(lines, "gap")


def test_snapshots_and_padded_clips_show_the_event_and_replace_nothing(walk, tmp_path):
    saving = Saving(tmp_path, snapshots=True, clips=True, pad_s=1.5)
    watch(arrivals(walk), saving)
    lines = watch(arrivals(walk), saving)
    (start,), (end,), (clip,) = (of_type(lines, name) for name in ("start", "end", "clip"))
    of_events = sorted(path.suffix for path in tmp_path.glob("*activity*"))
    assert of_events == [".jpg", ".jpg", ".mp4", ".mp4"]
    padded_s = [end["start_s"] - 1.5, end["end_s"] + 1.5]
    assert [clip["start_s"], clip["end_s"]] == pytest.approx(padded_s)
    source = np.array(pictures_of(walk), np.int16)

    def likest(picture):
        return (np.abs(source - picture) > 40).sum(axis=(1, 2, 3)).argmin()

    shown = likest(np.asarray(Image.open(start["snapshot"])))
    assert shown == pytest.approx(end["peak_s"] * FPS, abs=2)
    saved = pictures_of(clip["path"])
    assert len(saved) == end["end_frame"] - end["start_frame"] + 1 + 30
    assert likest(saved[25]) == end["start_frame"] + 10


def test_a_long_event_is_saved_in_parts_from_few_packets(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "LONGEST_CLIP_S", 5)
    kept, keep = [], recorder.Recorder.keep_packet

    def counted(self, *arguments):
        keep(self, *arguments)
        kept.append(len(self._kept))

    monkeypatch.setattr(recorder.Recorder, "keep_packet", counted)
    path = film(tmp_path / "stay.ts", 20, [visitor(6, 99)], bf=2)
    lines = watch(arrivals(path), Saving(tmp_path / "out", clips=True, pad_s=1))
    clips = sorted(of_type(lines, "clip"), key=lambda clip: clip["start_s"])
    frames = 200 - of_type(lines, "start")[0]["start_frame"] + 10
    assert len(clips) == 3
    assert sum(len(pictures_of(clip["path"])) for clip in clips) == frames
    assert max(kept[70:]) < 45


def test_watching_goes_on_when_files_cannot_be_saved(walk, tmp_path):
    (tmp_path / "file").touch()
    lines = watch(arrivals(walk), Saving(tmp_path / "file", snapshots=True, clips=True))
    assert len(of_type(lines, "warning")) == 4  # the event's, the track's two, and the clip
    assert of_type(lines, "end")[0]["reason"] == "quiet"
