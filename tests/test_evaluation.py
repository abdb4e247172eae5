import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.results import make_result
from videoscan import UsageError
from videoscan.search.evaluation import Label, Score, read_labels, score
from videoscan.store.writing import store

HEADER = "start_frame,end_frame,label\n"
spans = st.lists(st.integers(0, 99), unique=True).map(
    lambda ends: list(zip(sorted(ends)[::2], sorted(ends)[1::2], strict=False))
)


@given(spans, spans, st.randoms())
def test_scores_agree_with_counting_frame_by_frame(reported, labelled, random):
    labels = [Label(*span, random.choice(["event", "quiet"])) for span in labelled]
    segments = [set(range(a, b + 1)) for a, b in reported]
    events, quiets = (
        [set(range(a, b + 1)) for a, b, n in labels if n == name] for name in ("event", "quiet")
    )
    found, event, quiet = (set().union(*sets) for sets in (segments, events, quiets))
    assert score(reported, labels) == Score(
        *(len(event), len(event & found), len(quiet), len(quiet & found), len(events)),
        events_missed=sum(not frames & found for frames in events),
        false_segments=sum(bool(frames & quiet) and not frames & event for frames in segments),
    )


@pytest.mark.parametrize(
    "data",
    [
        (HEADER + "0,9,quiet\n1e+01,20,event\n").encode("utf-8-sig"),
        "Start Frame;End Frame;Label\r\n0;9;Quiet\r\n;;\r\n10,0;20;EVENT\r\n".encode("utf-16"),
        'Café\n\nlabel\tnote\tend_frame\tstart_frame\n"event"\tné\t20\t10\nquiet\t\t9\t0'.encode(
            "cp1252"
        ),
    ],
)
def test_labels_read_the_same_from_a_spreadsheet(tmp_path, data):
    (tmp_path / "labels.csv").write_bytes(data)
    assert read_labels(tmp_path / "labels.csv") == [(0, 9, "quiet"), (10, 20, "event")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,9,quiet", "no header"),
        (HEADER, "no labels"),
        (HEADER + "0,9,quiet\n10,20,busy", "line 3 .*'busy'"),
        (HEADER + "0,1.000,quiet", "line 2 .*digits alone"),
        (HEADER + "#N/A,9,quiet", "digits alone"),
        (HEADER + "0,9,quiet\n#ЗНАЧ!,20,event", "line 3 .*digits alone"),
        (HEADER + "0,1.2E+05,quiet", "digits alone"),
        (HEADER + "9,0,quiet", "ends before"),
        (HEADER + "0,9,quiet\n9,20,event", "frame 9 twice"),
    ],
)
def test_bad_labels_are_explained(tmp_path, text, message):
    (tmp_path / "labels.csv").write_text(text)
    with pytest.raises(UsageError, match=message):
        read_labels(tmp_path / "labels.csv")


def test_the_command_counts_only_activity(tmp_path, cli):
    store(make_result(events=[(50, 99), (200, 209)], lighting=[(10, 20)]), tmp_path)
    labels = tmp_path / "labels.csv"
    labels.write_text(HEADER + "0,39,quiet\n40,99,event\n120,139,event\n190,249,quiet\n")
    assert cli("evaluate", tmp_path, labels).out.splitlines() == [
        "Event frames found     62.5% (50 of 80)",
        "Quiet frames reported  10.0% (10 of 100)",
        "Events missed          1 of 2",
        "False segments         1",
    ]
    assert json.loads(cli("evaluate", tmp_path, labels, "--json").out)["events_missed"] == 1
