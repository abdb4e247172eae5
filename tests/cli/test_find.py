import csv
import json
import subprocess
import sys
from pathlib import Path

import av
import pytest

import videoscan
from tests.archive.comparing import many_copies
from tests.files import rows
from videoscan.cli.main import main

NAMES = "door/20240531_175956.mp4", "=yard/20240531_200000.mp4"


@pytest.fixture(scope="module")
def results(clip, tmp_path_factory):
    """In each file someone goes right, low down, and then someone goes left, higher up."""
    folder = tmp_path_factory.mktemp("find")
    (config := folder / "site.toml").write_text('[zones]\npath = "0,60%,100%,100%"\n')
    many_copies(clip, folder / "in", NAMES)
    flags = "--no-report", "--workers", "1", "--config", str(config)
    assert main(["scan", str(folder / "in"), "-o", str(folder / "out"), *flags]) == 0
    config.write_text(config.read_text() + '[lines]\nmiddle = "50%,0,50%,100%"\n')
    return folder / "out"


def test_an_archive_answers_in_words_csv_and_json(results, cli):
    run = cli("find", results, "--region", "path", "--after", "6pm")
    assert (run.code, run.out.count("=yard/2024"), run.out.count("door/")) == (0, 1, 1)
    assert "2 tracks match." in run.out
    run = cli("find", results, "--heading", "left", "--csv")
    table = [(r["track"], r["camera"], r["colour"]) for r in csv.DictReader(run.out.splitlines())]
    assert table == [("2", "door", "red"), ("2", "'=yard", "red")]
    assert "not recorded" in run.err
    said = json.loads(
        cli("find", results, "--crossing", "middle", "--count-by", "hour", "--json").out
    )
    assert [(row["hour"][11:], row["total"]) for row in said["counts"]] == [
        ("17:00", 0),
        ("18:00", 2),
        ("20:00", 2),
    ]
    assert said["coverage"]["complete"]


def test_the_tracks_are_those_of_the_table(results):
    folder = results / f"{NAMES[0]}.videoscan"
    listed = [(int(row["track"]), float(row["start_s"])) for row in rows(folder / "tracks.csv")]
    assert [(match.track, match.start_s) for match in videoscan.find(folder)] == listed


def test_renders_and_exports_take_filters_on_an_archive(results, cli):
    def made(*arguments):
        run = cli(*arguments)
        assert run.code == 0
        return [results / line for line in run.out.splitlines()]

    (reel,) = made(
        "render",
        results,
        "--events-only",
        "--heading",
        "left",
        "--pad",
        0,
        "--widescreen",
        "--height",
        360,
    )
    with av.open(reel) as video:
        assert (video.streams.video[0].width, round(video.duration / 1e6)) == (640, 4)
    assert made("render", results, "--contact-sheet", "--camera", "door")[0].is_file()
    texts = [
        path.read_text() for path in made("export", results, "--format", "srt", "--region", "path")
    ]
    assert [(text.count("Segment 1"), text.count("Segment 2")) for text in texts] == [(1, 0)] * 2
    assert made("export", results, "--format", "edl")[0].read_text().count(" AX ") == 4
    assert "no tracks to show" in cli("render", results, "--synopsis", "--colour", "pink").out
    flags = "--segment", 2, "--segment", 1, "--pad", 0, "--height", 64
    assert (
        made("render", results / f"{NAMES[0]}.videoscan", *flags)[0].name == "segment-001-002.mp4"
    )


@pytest.mark.parametrize(
    ("name", "filters", "count"),
    [
        ("cameras/overhead_road.avi", {"heading": "right"}, 5),
        ("cameras/overhead_road.avi", {"colour": "red"}, 1),
        ("cameras/overhead_pavement.mp4", {"crossing": "0,50%,100%,50%", "heading": "up"}, 8),
    ],
)
def test_real_counts(shared, name, filters, count):
    assert len(videoscan.scan(shared / name).find(**filters)) == count


def test_a_question_loads_no_video_library():
    folder = Path(__file__).parents[1] / "formats" / "3" / "clip.scan"
    script = (
        "import sys; from videoscan.cli.main import main; main(['find', sys.argv[1]]);"
        "sys.exit(' '.join({'av', 'cv2', 'numba'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script, folder], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
