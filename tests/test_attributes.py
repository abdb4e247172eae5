"""One declaration and one function give an attribute everything that it needs."""

import json
import subprocess
import sys

import numpy as np

import videoscan
from tests.results import make_result, walk, with_tracks

WITH_A_NEW_ATTRIBUTE = """
import sys
from videoscan import enrich
from videoscan.enrich.attribute import Quantity

new = Quantity(name="sightings", measure=lambda tracks: tracks.lengths, version=1, unit="times")
enrich.ATTRIBUTES += (new,)
enrich.ATTRIBUTE_FILTERS |= dict.fromkeys(new.filters(), new)

from videoscan.cli.main import main

main(["report", sys.argv[1], "--no-report", "-q"])
main(["find", sys.argv[1], "--min-sightings", "20", "--json"])
"""


def saved(folder):
    paths = walk(10, 40, (50, 50), (300, 50)), walk(100, 190, (300, 200), (50, 200))
    return with_tracks(make_result(), *paths, colours=["red", "blue"]).save(folder, report=False)


def test_a_new_one_has_its_column_filter_and_flag_in_a_scan_made_before_it(tmp_path):
    command = [sys.executable, "-c", WITH_A_NEW_ATTRIBUTE, saved(tmp_path)]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    (found,) = json.loads(said.splitlines()[-1])["tracks"]
    assert (found["sightings"], found["colour"]) == (31, "blue")
    assert (tmp_path / "tracks.csv").read_text().splitlines()[0].endswith(",sightings")


def test_what_an_older_version_measured_is_measured_again(tmp_path):
    with np.load(saved(tmp_path) / "detection.npz") as stored:
        arrays = dict(stored, attribute_height=np.array([1, 2]))
    np.savez(tmp_path / "detection.npz", **arrays)
    assert [track.height for track in videoscan.load(tmp_path).tracks] == [1, 2]
    described = json.loads((tmp_path / "scan.json").read_text())
    described["attributes"]["height"] -= 1
    (tmp_path / "scan.json").write_text(json.dumps(described))
    assert [track.height for track in videoscan.load(tmp_path).tracks] == [60, 60]
