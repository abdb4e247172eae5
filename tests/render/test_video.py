import os
from dataclasses import replace

import numpy as np
import pytest

from tests.render.footage import GREY, PlainFootage, decoded, has_colour, without
from tests.results import make_result
from videoscan.core.spans import Span
from videoscan.errors import VideoscanError
from videoscan.render.theme import UNSEEN_COLOUR
from videoscan.render.video import padded_spans, whole_placements, write_annotated


def test_every_frame_keeps_its_own_time(tmp_path):
    result = make_result(30, ((5, 20),))
    result.times_s[:] = np.cumsum([0, *np.tile([0.02, 0.1, 0.033], 10)[:29]])
    write_annotated(result, PlainFootage(result), tmp_path / "a.mp4")
    times_s = [frame.time for frame in decoded(tmp_path / "a.mp4")]
    assert times_s == pytest.approx(result.times_s, abs=1e-4)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs processor affinity")
def test_bytes_do_not_depend_on_the_number_of_cores(tmp_path):
    result, cores = make_result(40, ((5, 30),)), os.sched_getaffinity(0)
    write_annotated(result, PlainFootage(result), tmp_path / "all.mp4", heat=True)
    os.sched_setaffinity(0, {min(cores)})
    try:
        write_annotated(result, PlainFootage(result), tmp_path / "one.mp4", heat=True)
    finally:
        os.sched_setaffinity(0, cores)
    assert (tmp_path / "all.mp4").read_bytes() == (tmp_path / "one.mp4").read_bytes()


def test_reel_reads_only_the_padded_events_and_joins_them(tmp_path):
    result = make_result(1000, ((0, 9), (500, 509), (517, 529), (990, 999)), merge_gap=0)
    footage, spans = PlainFootage(result), padded_spans(result, result.events, 0.2)
    cues = write_annotated(result, footage, tmp_path / "a.mp4", spans=spans)
    np.testing.assert_allclose(footage.reads, [(0, 0.58), (19.78, 21.38), (39.38, 40.18)])
    np.testing.assert_allclose(cues, [(0, 0.6, 0), (19.8, 21.4, 0.6), (39.4, 40, 2.2)])
    times_s = [frame.time for frame in decoded(tmp_path / "a.mp4")]
    assert times_s == pytest.approx(np.arange(15 + 40 + 15) / 25)


@pytest.mark.parametrize("field", ["unreadable", "gaps"])
@pytest.mark.parametrize(("first", "last"), [(0, 49), (10, 59), (25, 74)])
def test_missing_footage_gets_a_notice_not_a_frozen_picture(tmp_path, field, first, last):
    loss = Span(first / 25, (last + 1) / 25)
    result = without(make_result(75, ()), first, last, **{field: (loss,)})
    cues = write_annotated(result, PlainFootage(result), tmp_path / "a.mp4")
    np.testing.assert_allclose(cues, whole_placements(result))
    frames = decoded(tmp_path / "a.mp4")
    assert frames[-1].time == pytest.approx(2.96)
    for frame in frames:
        pixels, lost = frame.to_ndarray(format="rgb24"), loss.start_s <= frame.time < loss.end_s
        assert has_colour(pixels[16, 600], UNSEEN_COLOUR, within=10) == lost
        assert (abs(int(pixels[20, 20, 0]) - GREY) > 30) == lost


def test_only_what_was_scanned_is_rendered(tmp_path):
    whole = make_result(100, ())
    part = without(without(whole, 0, 49, start_s=2), 75, 99, end_s=3)
    result = replace(part, settings=replace(part.settings, start=2, end=3))
    write_annotated(result, PlainFootage(whole), tmp_path / "a.mp4")
    assert len(decoded(tmp_path / "a.mp4")) == 25
    assert whole_placements(result) == [(2, 3, 0)]


def test_a_range_between_two_frames_is_explained(tmp_path):
    result = make_result()
    with pytest.raises(VideoscanError, match="no frame to render"):
        write_annotated(result, PlainFootage(result), tmp_path / "a.mp4", spans=[Span(0.01, 0.02)])
