from dataclasses import replace

import numpy as np
import pytest

from tests.unusual.traffic import Walker, reasons, scan_of, stream
from videoscan.enrich.unusual import history, judging, linking, places
from videoscan.enrich.unusual.history import history_of, samples_of
from videoscan.enrich.unusual.judging import judged, judged_alone, norm_of


@pytest.mark.parametrize(
    ("how", "reason", "vote"),
    [
        ({"pace": 2.6}, "faster", 1),
        ({"pace": -1}, "against the flow", 0),
        ({"pace": -0.3}, "against the flow", 0),
        ({"zigzag": 2}, "erratic", 0),
    ],
)
def test_each_kind_has_its_reason_and_its_vote(how, reason, vote):
    scan = scan_of([*stream(30), Walker(40, 0.52, **how)])
    assert reasons(scan)[30] == reason
    (moment,) = scan.unusual_moments
    assert (moment.reason, moment.start_s) == (reason, pytest.approx(40, abs=0.6))
    assert scan.unusual_paths(moment.peak_s)[0]["votes"][vote] >= 40
    assert scan.unusual[scan.times_s < 39].max() < 1 < np.interp(41, scan.times_s, scan.unusual)


@pytest.mark.parametrize(
    "walkers",
    [
        pytest.param([*stream(30), Walker(20, pace=0.3)], id="someone slow"),
        pytest.param([Walker(3 * n, pace=-1 if n % 5 else 1) for n in range(40)], id="two ways"),
        pytest.param([*stream(30), Walker(40, 0.3, -1)], id="a lane of its own"),
        pytest.param([Walker(n, 0.9 if n % 4 else 0.15) for n in range(60)], id="most are near"),
        pytest.param([Walker(n, 0.15 if n % 6 else 0.9) for n in range(60)], id="most are far"),
    ],
)
def test_ordinary_traffic_is_not_unusual(walkers):
    scan = scan_of(walkers)
    assert scan.is_judged
    assert reasons(scan) == {}


def test_a_far_runner_is_found_though_slower_in_pixels_than_near_walkers():
    walkers = [Walker(2 * n, 0.9 if n % 2 else 0.15) for n in range(50)]
    assert reasons(scan_of([*walkers, Walker(101, 0.1, 3.5)])) == {50: "faster"}


def test_where_nobody_has_been_the_whole_picture_is_the_measure():
    assert reasons(scan_of([*stream(20), Walker(20, 0.35, 4)])) == {20: "faster"}


def test_those_who_go_the_wrong_way_together_do_not_excuse_each_other():
    backwards = scan_of([Walker(n / 2, (0.55, 0.65)[n % 2], -1) for n in range(6)], "b.mp4")
    forwards = scan_of(stream(20))
    norm = norm_of(history_of(samples_of(forwards), samples_of(backwards)))
    assert list(reasons(judged(backwards, norm)).values()) == ["against the flow"] * 6
    assert reasons(judged(forwards, norm)) == {}


def test_an_instant_is_not_a_moment():
    scan = scan_of(stream(20))
    paths = scan.paths.copy()
    paths["steps"][200] *= 5
    assert judged_alone(replace(scan, paths=paths)).unusual_moments == ()


def test_with_too_little_history_nothing_is_guessed():
    scan = scan_of([*stream(5), Walker(4, pace=4)])
    assert not scan.is_judged
    assert np.isnan(scan.unusual).all()
    assert {track.unusual for track in scan.tracks} == {""}
    answer = scan.find(unusual=True)
    assert not answer
    assert "too little history" in answer.warnings[0]


def test_a_history_is_bounded_and_the_same_in_any_order(monkeypatch):
    monkeypatch.setattr(history, "_TRACKS_A_CELL", 5)
    a, b, c = (samples_of(scan_of(stream(10), name)) for name in "abc")
    at_once = history_of(a, b, c)
    assert (history_of(history_of(history_of(c), a), b, a) == at_once).all()
    assert np.unique(at_once["place"] * 12 // 1, axis=0, return_counts=True)[1].max() == 5


def test_the_size_of_a_block_changes_nothing(monkeypatch):
    walkers = [*stream(20), Walker(30, pace=-1)]
    whole = scan_of(walkers)
    for module in (judging, linking, places):
        monkeypatch.setattr(module, "_PATHS_AT_ONCE", 37)
    assert (scan_of(walkers).paths == whole.paths).all()


def test_the_nearest_tracks_are_those_of_a_plain_search():
    rng = np.random.default_rng(0)
    known = np.zeros(300, history.SAMPLE)
    known["track"], known["place"] = np.sort(rng.integers(40, size=300)), rng.random((300, 2))
    where = known["place"].T.copy()
    for sample, found in zip(
        known, places._neighbours(known, where, known, where, 9, 0.1), strict=True
    ):
        distances = np.hypot(*(known["place"] - sample["place"]).T)
        nearest = {}
        for n in distances.argsort():
            if distances[n] < 0.1 and known["track"][n] != sample["track"]:
                nearest.setdefault(known["track"][n], n)
        assert found.tolist() == [*nearest.values(), *[-1] * 9][:9]
