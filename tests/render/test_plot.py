from dataclasses import replace
from datetime import datetime

import matplotlib
import numpy as np
import pytest
from PIL import Image

from tests.render.footage import has_colour, without
from tests.results import make_result, make_source
from videoscan.core.scan import BLANK_START
from videoscan.core.source import Coverage
from videoscan.core.spans import Span
from videoscan.render.plot import draw_plot, write_plot
from videoscan.render.theme import KIND_COLOURS, TYPE_COLOURS
from videoscan.settings.area import Area


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    ("field", "label"),
    [
        ("unreadable", "unreadable"),
        ("gaps", "not recorded"),
        ("skimmed", "skimmed (keyframes only)"),
    ],
)
def test_unseen_footage_is_marked_and_no_line_crosses_it(field, label):
    figure = draw_plot(without(make_result(), 150, 199, **{field: (Span(6, 8),)}))
    assert legend(figure) == ["threshold", "activity", label]
    lines = [line for line in figure.axes[0].lines if line.get_label() in TYPE_COLOURS]
    assert len(lines) == 3
    for line in lines:
        times_s, votes = line.get_data()
        assert np.isnan(votes[(times_s > 6.05) & (times_s < 7.95)]).all()
        assert np.isfinite(votes[(times_s < 5.95) | (times_s > 8.05)]).all()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"warnings": (BLANK_START,)}, "blank from the start"),
        ({"area": Area((384, 288), np.eye(4, dtype=bool))}, "only part of the picture counts"),
        ({"coverage": Coverage(0, 10, 250, gaps=(Span(6, 8),))}, "2.0 s not recorded"),
        ({"coverage": Coverage(0, 10, 250, (Span(6, 8),))}, "2.0 s unreadable"),
    ],
)
def test_no_events_is_followed_by_any_reason_to_doubt_it(changes, said):
    figure = draw_plot(replace(make_result(events=()), **changes))
    assert f"no events  ·  {said}  ·  tiled" in figure.texts[1].get_text()


def test_a_moment_in_two_million_frames_is_visible(tmp_path):
    write_plot(make_result(2_000_000, ((1_000_000, 1_000_009),)), tmp_path / "plot.png")
    pixels = np.asarray(Image.open(tmp_path / "plot.png"))
    middle = pixels[:, 815:835]
    assert has_colour(middle, KIND_COLOURS["activity"], within=8).sum() >= 20
    assert has_colour(middle, TYPE_COLOURS["shape"], within=50).any(axis=1).sum() >= 80


def test_an_event_bears_its_number_where_that_fits():
    result = make_result(20_000, ((1000, 3000), (5000, 5020), (9000, 12_000)))
    words = [(text.get_text(), text.get_position()) for text in draw_plot(result).axes[0].texts]
    numbers = {word: round(time_s) for word, (time_s, height) in words if height > 4}
    assert len(result.segments) == 3
    assert numbers == {"1": 80, "3": 420}


def test_the_subtitle_says_what_was_found_and_what_was_only_skimmed():
    figure = draw_plot(without(make_result(), 150, 199, skimmed=(Span(6, 8),)))
    facts = figure.texts[1].get_text().split("  ·  ")
    assert {"1 event", "2.0 s skimmed"} <= set(facts)


def test_time_of_day_stands_under_the_offset():
    source = make_source(start_time=datetime(2024, 5, 31, 23, 59, 55))
    labels = draw_plot(make_result(source=source)).axes[0].get_xticklabels()
    assert labels[-1].get_text() == "00:00:10\n00:00:05"


@pytest.mark.filterwarnings("error")
def test_neither_a_strange_name_nor_a_users_style_disturbs_it(tmp_path):
    result = make_result(source=make_source(name="$\\nonsense$ 日本\udcff\n.mp4"))
    write_plot(result, tmp_path / "plain.png")
    with matplotlib.rc_context({"figure.facecolor": "black", "text.usetex": True}):
        write_plot(result, tmp_path / "styled.png")
    assert (tmp_path / "plain.png").read_bytes() == (tmp_path / "styled.png").read_bytes()
