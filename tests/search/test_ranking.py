"""`find --like`."""

import json
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import videoscan
from tests.results import make_result, make_source, walk, with_tracks
from videoscan.core.likeness import SIGNATURE_BYTES
from videoscan.search.answer import find
from videoscan.search.filters import Filters
from videoscan.search.finding import Search
from videoscan.store.catalogue import Catalogue
from videoscan.store.recordings import Recording

FILES, TRACKS = 30, 4


def recording(number, signatures):
    start = datetime(2024, 5, 31) + timedelta(minutes=number)
    source = make_source(start_time=start, start_time_origin="file name")
    ends = [(40, 20 + 5 * number), (300, 20 + 5 * number)]
    paths = [walk(20 + 50 * n, 50 + 50 * n, *ends[:: (-1) ** n]) for n in range(TRACKS)]
    scan = with_tracks(make_result(source=source), *paths)
    columns = {n: each for n, each in scan.all_tracks.columns.items() if n != "signature"}
    digits = f"{number:09b}".replace("0", "2").replace("1", "3")
    columns["id"] = np.array([letter + digits for letter in "bcdfg"[:TRACKS]])
    columns |= {} if signatures is None else {"signature": signatures}
    scan = replace(scan, all_tracks=replace(scan.all_tracks, columns=columns))
    return Recording.of(scan, label=f"{('door', 'yard')[number % 2]}/{start:%Y%m%d_%H%M%S}.mp4")


@pytest.fixture(scope="module")
def recordings():
    shape = FILES, TRACKS, SIGNATURE_BYTES
    signatures = (255 * np.random.default_rng(0).random(shape) ** 4).astype(np.uint8)
    return [recording(number, own) for number, own in enumerate(signatures)]


@pytest.mark.parametrize("top", [1, 7, 500])
@pytest.mark.parametrize("others", [{}, {"heading": "left"}, {"camera": "yard", "after": "00:10"}])
def test_it_agrees_with_ranking_every_match(recordings, others, top):
    catalogue, tracks = Catalogue.of(recordings), recordings[2].all_tracks
    name, wanted = str(tracks["id"][1]), tracks["signature"][1].astype(float)
    plain = {
        m.id: np.dot(m.signature, wanted) / np.linalg.norm(m.signature) / np.linalg.norm(wanted)
        for m in find(catalogue, Filters.of(others))
        if m.id != name
    }
    answer = find(catalogue, Filters.of({"like": name, "top": top, **others}))
    assert [m.likeness for m in answer] == pytest.approx(
        sorted(plain.values())[::-1][:top], abs=1e-4
    )
    assert [m.likeness for m in answer] == pytest.approx([plain[m.id] for m in answer], abs=1e-4)


def test_it_opens_only_the_recordings_that_could_hold_the_best(recordings, monkeypatch):
    opened, matches = [], Search._matches
    monkeypatch.setattr(Search, "_matches", lambda *given: opened.append(1) or matches(*given))
    filters = Filters.of({"like": recordings[0].all_tracks["id"][0], "top": 2})
    assert len(find(Catalogue.of(recordings), filters)) == 2
    assert len(opened) <= 3


def test_a_scan_without_signatures_is_not_passed_over_in_silence(recordings):
    catalogue = Catalogue.of([recordings[0], old := recording(1, None)])
    answer = find(catalogue, Filters.of({"like": recordings[0].all_tracks["id"][0]}))
    assert len(answer) == TRACKS - 1
    assert "--like needs a new scan" in answer.coverage.not_searched[0]
    with pytest.raises(videoscan.VideoscanError, match="--like needs a new scan"):
        find(catalogue, Filters.of({"like": old.all_tracks["id"][0]}))


def test_the_command_lists_the_most_alike_first(cli, tmp_path):
    paths = (walk(20 + 50 * n, 50 + 50 * n, (40, 99), (300, 99)) for n in range(3))
    scan = with_tracks(make_result(), *paths, colours=["red", "blue", "red"])
    flags = "find", scan.save(tmp_path, report=False), "--like", scan.tracks[0].id
    found = json.loads(cli(*flags, "--json").out)["tracks"]
    assert [(track["track"], track["likeness"]) for track in found] == [(3, 1), (2, 0)]
    assert cli(*flags).out.strip().splitlines()[1].split()[-1] == "100%"
    for wrong in (["--like", "bbbbbbbbbb"], ["--like", "person"], ["--top", 3]):
        said = cli("find", tmp_path, *wrong)
        assert (said.code, said.err.count("\n")) == (2, 1)
