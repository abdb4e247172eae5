"""The server's answers on an archive: pages of cards, counts, lanes and coverage."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.archive.comparing import many_copies, wait_for
from tests.results import make_result, make_source, walk, with_tracks
from tests.review.pages import Client, cards_in
from tests.review.scans import add_made_up, add_scan, quiet_scan, recorder_results, saved
from videoscan.archive.upkeep import reindex
from videoscan.cli.summary import summarise
from videoscan.cli.terminal import Terminal
from videoscan.core.source import Part
from videoscan.core.spans import Span
from videoscan.review.server.serving import serving
from videoscan.review.server.site import Site
from videoscan.search.answer import find
from videoscan.search.filters import Filters
from videoscan.store.archives import open_results
from videoscan.store.catalogue import Catalogue
from videoscan.store.writing import store

START = datetime(2024, 5, 31, 23, 50)
START_S = START.replace(tzinfo=UTC).timestamp()


def between(start_s, end_s, zero_s=START_S):
    return {"from": zero_s + start_s, "to": zero_s + end_s, "dated": True}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Three cameras whose files have different lengths, and one file with no time of day."""
    folder, rng = tmp_path_factory.mktemp("archive") / "out", np.random.default_rng(0)
    for camera, seconds in (("a", 100), ("b", 170), ("c", 600)):
        for first_s in range(0, 1200, seconds):
            tracks_s = 5 * np.sort(rng.choice(np.arange(1, seconds // 5 - 1), 4, replace=False))
            start = START + timedelta(seconds=first_s)
            add_made_up(folder, camera, start, seconds, tracks_s, rng.uniform(0.3, 1, 4).tolist())
    add_made_up(folder, "undated", None, 60, [5, 20])
    return reindex(folder).results


def in_pages(client, most, **question):
    cards = []
    while True:
        reply = client.ask(listing="mine", skip=len(cards), most=most, **question)
        assert (reply["skipped"], len(reply["cards"]) <= most) == (len(cards), True)
        cards += cards_in(reply)
        if reply["isWhole"]:
            return cards


def test_pages_hold_what_find_finds_once_each_and_in_order(archive, serve):
    client, matches = Client(serve(archive)), find(open_results(archive), Filters())
    earliest, latest, surest = (
        in_pages(client, 17, order=order) for order in ("time", "latest", "confidence")
    )
    for cards in (earliest, latest, surest):
        assert sorted(card["trackId"] for card in cards) == sorted(match.id for match in matches)
    assert [card["at"] for card in earliest] == [
        (m.summary.clock_s or 0) + m.start_s for m in matches
    ]
    assert latest == earliest[::-1]
    by_id = {card["trackId"]: card for card in earliest}
    for match in matches:
        plain = [match.recording.number, match.end_s, match.track, match.is_nameless, match.colour]
        card = by_id[match.id]
        assert [card[name] for name in ("recording", "end", "track", "nameless")] == plain[:-1]
        assert plain[-1] in card["attributes"]
    assert [c["confidence"] for c in surest] == sorted(
        (m.confidence for m in matches), reverse=True
    )
    counts = client.ask("/count")
    assert counts["tabs"]["all"] == {"count": len(matches), "isWhole": True}
    assert counts["tabs"]["faint"]["count"] == len(client.cards(tab="faint")) > 0


def test_a_range_holds_besides_the_filters(archive, serve):
    client = Client(serve(archive))
    every = [card for card in client.cards() if card["of"]["clock"]]
    question = {"range": between(302.5, 802.5), "filters": {"after": "00:00", "before": "01:00"}}
    assert client.cards(**question) == [c for c in every if 600 <= c["at"] - START_S < 802.5] != []
    assert client.ask("/coverage", **question)["summary"].startswith("3 cameras, 3 min 22 s each.")
    undated = client.cards(range={"from": 10, "to": 50, "dated": False})
    assert [card["start"] for card in undated] == [20]


def test_the_first_cards_open_only_the_first_recordings(archive, serve, monkeypatch):
    client, opened, plain = Client(serve(archive)), set(), Catalogue._opened
    monkeypatch.setattr(Catalogue, "_opened", lambda *a: opened.add(a[1]) or plain(*a))
    assert client("/")[0] == 200
    assert len(client.cards(most=3)) == 3
    assert 3 <= len(opened) <= 9 < len(open_results(archive)) / 2  # with each one's follower


def test_a_listing_that_was_forgotten_starts_again_and_a_long_count_is_a_least_one(
    archive, serve, monkeypatch
):
    monkeypatch.setattr("videoscan.review.server.counting._MOST_RECORDINGS", 2)
    client = Client(serve(archive))
    reply = client.ask(listing="unknown", skip=5, most=3)
    assert (reply["skipped"], len(reply["cards"])) == (0, 8)
    counts = client.ask("/count")
    assert (counts["tabs"]["all"]["isWhole"], counts["tabs"]["kept"]["isWhole"]) == (False, True)
    assert counts["tally"].startswith("At least")


@pytest.mark.parametrize("most_opened", [300, 0])
def test_lanes_count_the_tracks_in_each_column(archive, serve, monkeypatch, most_opened):
    monkeypatch.setattr("videoscan.review.server.lanes._MOST_OPENED", most_opened)
    client = Client(serve(archive))
    reply = client.json("/lanes", {"range": between(-150, 1350), "columns": 15, "camera": "a"})
    starts_s = [card["at"] - START_S for card in client.cards(filters={"camera": "a"})]
    layers = reply["lanes"][0]["layers"]
    assert layers["unrecorded"] == [100, 50, *[0] * 11, 50, 100]
    reply = client.json("/lanes", {"range": between(0, 1200), "columns": 12, "camera": "a"})
    close = client.json("/lanes", {"range": between(0, 1200), "columns": 240, "camera": "a"})
    assert (5 * np.flatnonzero(close["lanes"][0]["layers"]["activity"])).tolist() == starts_s
    counts = np.histogram(starts_s, np.arange(0, 1201, 100))[0].tolist()
    assert (reply["lanes"][0]["layers"]["activity"], reply["isExact"]) == (counts, most_opened > 0)


def test_undated_footage_is_called_that_and_has_a_timeline_of_its_own(archive, serve):
    client = Client(serve(archive))
    every, own = (client.json("/lanes", {"columns": 9, "camera": name}) for name in ("", "undated"))
    assert [lane["camera"] for lane in every["lanes"]] == ["a", "b", "c"]
    assert [period["dated"] for period in every["periods"]] == [True, False]
    assert own["range"] == {"from": 0, "to": 60, "dated": False}
    assert client.ask("/coverage")["summary"].endswith("With no time of day: 1 min 00 s in all.")


def test_time_with_no_footage_is_never_called_quiet(archive, serve):
    client = Client(serve(archive))
    for question in ({"range": between(5000, 6000)}, {"filters": {"after": "2024-07-01 00:00"}}):
        coverage = client.ask("/coverage", **question)
        assert "Nothing was recorded" in coverage["nothingSeen"]
        assert "Not recorded: up to" in coverage["summary"]


@pytest.mark.parametrize(
    ("missed", "summary"),
    [
        ({}, "10.0 s in view. Footage gone"),
        ({"unreadable": (Span(9.99, 10),)}, "Unreadable: under 0.1 s."),
        ({"skimmed": (Span(0, 9),)}, "Skimmed (keyframes only): 9.0 s."),
    ],
)
def test_a_quiet_scan_differs_from_one_that_missed_footage(serve, tmp_path, missed, summary):
    coverage = Client(serve(saved(tmp_path, quiet_scan(**missed), report=False))).ask("/coverage")
    assert summary in coverage["summary"]
    assert ("that was analysed" in coverage["seen"]) == bool(missed)


@pytest.mark.usefixtures("in_this_process")
def test_a_file_that_cannot_be_read_is_unreadable_until_the_next(clip, cli, tmp_path, serve):
    (footage := tmp_path / "door").mkdir()
    for second in ("00", "24"):
        shutil.copy(clip, footage / f"20240531_2350{second}.mp4")
    (footage / "20240531_235012.mp4").write_bytes(b"\x07" * 5000)
    cli("scan", footage, "-o", tmp_path / "out", "--no-report")
    client = Client(serve(tmp_path / "out"))
    assert client.ask("/coverage")["summary"] == "36.0 s in view. Unreadable: 12.0 s."
    assert client.json("/lanes", {"columns": 3})["lanes"][0]["layers"]["unreadable"] == [0, 100, 0]
    (moment,) = client.json(f"/moments?dated=1&at={START_S + 15}")
    assert (moment["state"], "not a video" in moment["words"]) == ("unreadable", True)


def test_the_command_and_the_tab_count_the_same_faint_tracks(serve, tmp_path, capsys):
    paths = [
        walk(first, first + 20, (30, y), (370, y)) for first, y in ((0, 50), (2, 150), (90, 50))
    ]
    store(scan := with_tracks(make_result(120, ()), *paths, confidences=[0.9, 0.3, 0.3]), tmp_path)
    summarise(scan, tmp_path, Terminal(quiet=True))
    said = capsys.readouterr().out
    assert ("1 faint thing to check" in said, "among the 2 tracks in the Faint tab" in said) == (
        True,
        True,
    )
    assert Client(serve(tmp_path)).ask("/count")["tabs"]["faint"]["count"] == 2


def test_a_line_near_the_edge_says_what_it_missed(serve, tmp_path):
    paths = walk(0, 20, (30, 99), (370, 99), (60, 40)), walk(30, 50, (5, 99), (370, 99), (10, 40))
    store(with_tracks(make_result(60, ()), *paths), tmp_path)
    counts = Client(serve(tmp_path)).ask("/count", filters={"crossing": "5%,0,5%,100%"})
    assert counts["tally"] == "1 track (1 right)"
    assert counts["warnings"][0].startswith("Not counted: 1 track that touched the line")


def test_other_cameras_are_met_at_the_same_instant_whatever_their_zones(serve, tmp_path):
    for name, hour, zone in (("door", 12, "UTC"), ("yard", 14, "Europe/Berlin")):
        source = make_source(start_time=datetime(2024, 5, 31, hour), timezone=zone)
        label = f"{name}/20240531_{hour}0000.mp4"
        source = replace(source, parts=(Part(str(tmp_path.parent / label), 1, name, 10),))
        add_scan(tmp_path, label, make_result(source=source))
    noon_s = datetime(2024, 5, 31, 12, tzinfo=UTC).timestamp()
    client = Client(serve(reindex(tmp_path).results))
    camera = client.json(f"/moments?dated=1&at={noon_s}")[0]["camera"]
    moments = client.json(f"/moments?dated=1&at={noon_s + 3}&by={camera}")
    assert [moment["seconds"] for moment in moments] == [3, 3]


@pytest.mark.usefixtures("in_this_process")
def test_an_open_page_outlasts_scans_and_a_marks_pictures_outlast_the_footage(clip, cli, tmp_path):
    footage, results = tmp_path / "door", tmp_path / "out"

    def scan(*names):
        assert (
            cli("scan", many_copies(clip, footage, names), "-o", results, "--no-report").code == 0
        )

    scan("20240531_180100.mp4")
    with Site(results) as site, serving(site) as address:
        site.open()
        client = Client(address)
        card, edition = client.cards()[0], client.json("/scanning")["edition"]
        scan()
        assert client.json("/scanning")["edition"] == edition
        scan("20240531_180000.mp4")
        assert client.json("/scanning")["edition"] != edition
        mark = f"/{card['recording']}/mark?stamp={card['of']['stamp']}"
        assert client.json(mark, {"key": card["key"], "verdict": "keep"})["verdict"] == "keep"
        assert len(client.cards()) == 4
    scan()
    shutil.rmtree(footage)
    with Site(results) as site, serving(site) as address:
        site.open()
        client = Client(address)
        (kept,) = client.cards(tab="kept")
        assert (kept["trackId"], kept["of"]["gone"]) == (card["trackId"], True)
        for ending in (".jpg", ".strip.jpg"):
            assert (
                client(f"/{kept['recording']}/pictures/{kept['key']}{ending}")[1][:2] == b"\xff\xd8"
            )
        assert "Footage gone: 24.0 s." in client.ask("/coverage")["summary"]


def test_a_scan_that_is_lost_does_not_look_quiet(tmp_path, serve):
    for minute in (0, 1):
        add_made_up(tmp_path / "out", "door", START + timedelta(minutes=minute), tracks_s=[9])
    results = reindex(tmp_path / "out").results
    (scan := results / "door/20240531_235100.mp4.videoscan").rename(tmp_path / "away")
    client = Client(serve(results))
    (warning,) = client.ask()["warnings"]
    assert warning.startswith("Not searched: door/20240531_235100.mp4")
    assert "Not scanned: 1 min 00 s." in client.ask("/coverage")["summary"]
    assert client.json("/lanes", {"columns": 2})["lanes"][0]["layers"]["unscanned"] == [0, 100]
    (tmp_path / "away").rename(scan)
    client("/")
    assert (len(client.cards()), client.ask("/coverage")["isGrave"]) == (2, False)


def test_a_deleted_recording_shows_on_a_reload_and_stops_no_synopsis(recorder, tmp_path, serve):
    footage = shutil.copytree(recorder, tmp_path / "footage")
    client = Client(serve(recorder_results(footage, tmp_path / "out")))
    assert "gone" not in client.ask("/coverage")["summary"]
    shutil.rmtree(footage / "yard")
    client("/")
    assert "Footage gone" in client.ask("/coverage")["summary"]
    client.ask("/synopsis", density=5)
    wait_for(lambda: {"result", "error"} & client.json("/job").keys(), 60)
    job = client.json("/job")
    assert job["notes"] == ["This leaves out 1 track whose footage is gone."]
    assert {card["of"]["camera"] for card in cards_in(job["result"])} == {"door"}
