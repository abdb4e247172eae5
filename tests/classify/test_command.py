"""`videoscan classify`, and labels in answers, with a stand-in for the model."""

import csv
import json
import shutil

import numpy as np
import pytest

import videoscan
from sample_videos.actors import Parcel
from tests.archive.recorder import film, record
from videoscan.render.drawing import Drawing

TOLD = [("person", ""), ("", ""), ("vehicle", "truck"), ("person", "")]


def labels_in(folder):
    with (folder / "tracks.csv").open() as file:
        return [(row["label"], row["label_detail"]) for row in csv.DictReader(file)]


def test_it_labels_a_scan_and_then_has_nothing_to_do(cli, scan, model):
    said = cli("classify", scan)
    assert (said.code, said.out) == (
        0,
        "Classified 4 tracks: 2 people, 1 vehicle, 1 with no label.\n",
    )
    assert labels_in(scan) == TOLD
    assert [t.label_confidence for t in videoscan.load(scan).tracks] == [0.9, "", 0.9, 0.9]
    assert videoscan.find(scan).to_pandas()["label_confidence"].mean() == pytest.approx(0.9)
    assert model.crops == 2 + 4 + 2 + 2
    assert cli("classify", scan).out == "Nothing new to classify.\n"
    assert model.crops == 10
    assert [path.name for path in scan.glob("*findings*")] == []


def test_labels_outlast_new_settings_and_only_a_named_model_replaces_them(cli, scan, model):
    cli("classify", scan, "--model", "first")
    cli("report", scan, "--sensitivity", 4, "--no-report")
    cli("scan", scan.parent / "a.mp4", "-o", scan, "--no-report", "--workers", 1)
    assert labels_in(scan) == TOLD
    assert "Nothing new" in cli("classify", scan).out
    assert "Nothing new" in cli("classify", scan, "--model", "first").out
    assert "Classified 4" in cli("classify", scan, "--model", "second").out
    assert json.loads((scan / "scan.json").read_text())["labels"]["models"] == ["first", "second"]


def test_a_run_that_was_cut_short_resumes(cli, scan, model, monkeypatch):
    monkeypatch.setattr("videoscan.enrich.classify.looking._TRACKS_AT_ONCE", 1)
    model.most_crops = 6
    assert cli("classify", scan).code == 130
    with next(scan.glob(".*findings*")).open("a") as file:
        file.write('\n{"model": "paint", "tra')  # as after a power cut
    model.most_crops = np.inf
    assert cli("classify", scan).code == 0
    assert (labels_in(scan), model.crops) == (TOLD, 10)


@pytest.mark.parametrize(
    ("word", "tracks"),
    [("person", [1, 4]), ("People", [1, 4]), ("vehicle", [3]), ("lorry", [3]), ("dog", [])],
)
def test_a_label_never_hides_a_track_in_silence(cli, scan, model, word, tracks):
    videoscan.classify(scan)
    said = json.loads(cli("find", scan, "--label", word, "--json").out)
    assert [track["track"] for track in said["tracks"]] == tracks
    assert said["unlabelled"] == 1
    assert "1 more track has no label" in said["warnings"][0]
    assert [match.track for match in videoscan.find(scan, label="none")] == [2]


def test_asking_before_classifying_says_how(cli, scan, model):
    said = cli("find", scan, "--label", "person")
    assert (said.code, said.out, said.err.count("\n")) == (1, "", 1)
    assert "videoscan classify" in said.err
    cli("classify", scan, "--end", 5)
    answer = videoscan.find(scan, label="person")
    assert (len(answer), answer.unlabelled) == (1, 3)
    assert "videoscan classify has not yet looked at 3" in answer.warnings[0]


def test_counts_split_by_label_and_the_table_puts_the_unlabelled_last(cli, scan, model):
    assert list(videoscan.find(scan).count_by("hour")[0]) == ["hour", "total"]
    videoscan.classify(scan)
    (row,) = videoscan.find(scan).count_by("hour")
    assert [row[name] for name in ("person", "vehicle", "animal", "unlabelled")] == [2, 1, 0, 1]
    lines = cli("find", scan).out.strip().splitlines()
    assert [line.split()[0] for line in lines[1:5]] == ["1", "3", "4", "2"]
    assert "vehicle (truck)" in lines[2]


def test_annotated_video_shows_the_label(scan, model):
    def tag_width():
        loaded, picture = videoscan.load(scan), np.zeros((288, 384, 3), np.uint8)
        Drawing(loaded, (384, 288)).draw_numbers(picture, loaded.tracks[0].start_frame + 5)
        return picture.any(axis=(0, 2)).sum()

    bare = tag_width()
    videoscan.classify(scan)
    assert tag_width() > 3 * bare > 0


def test_a_correction_lasts_through_classifying_and_scanning_again(cli, scan, model):
    first, second, *_ = videoscan.load(scan).tracks
    assert cli("classify", scan, "--track", second.id, "--set", "Dog").code == 0
    videoscan.correct(scan, first.id, "none")
    videoscan.classify(scan)
    assert labels_in(scan) == [("", ""), ("animal", "dog"), *TOLD[2:]]
    cli("scan", scan.parent / "a.mp4", "-o", scan, "--no-report", "--workers", 1, "--seed", 3)
    (dog,) = videoscan.find(scan, label="animal")
    assert (dog.track, dog.label_confidence) == (2, 1)
    videoscan.correct(scan, videoscan.load(scan).tracks[0].id, "auto")
    videoscan.classify(scan)
    assert labels_in(scan)[0] == TOLD[0]


@pytest.mark.parametrize(
    "flags", [["--set", "dog"], ["--track", "bbbbbbbbbb", "--set", "dog"], ["--set", "yeti"]]
)
def test_a_correction_needs_a_track_and_a_word(cli, scan, flags):
    if "yeti" in flags:
        flags = [*flags, "--track", videoscan.load(scan).tracks[0].id]
    said = cli("classify", scan, *flags)
    assert (said.code, said.err.count("\n"), (scan / "marks.json").exists()) == (2, 1, False)


def test_without_the_extra_the_scan_is_kept(cli, street, tmp_path, monkeypatch):
    monkeypatch.setattr("videoscan.enrich.classify.model.find_spec", lambda name: None)
    flags = "--classify", "--no-report", "--workers", 1, "-q"
    said = cli("scan", street / "a.mp4", "-o", tmp_path, *flags)
    assert (said.code, said.err.count("\n")) == (1, 1)
    assert 'pip install ".[classify]"' in said.err
    assert len(videoscan.load(tmp_path).tracks) == 4


def test_a_thing_in_two_files_has_the_label_of_either_and_is_corrected_in_both(tmp_path, model):
    walking = Parcel([(7, 0.1, 0.8), (12, 0.9, 0.8)], 0.2, (230, 20, 20))
    frames = film(tmp_path / "whole.mp4", 20, [walking])
    for start_s in (0, 10):
        record(frames, tmp_path / "in", start_s, start_s + 10)
    archive = videoscan.scan_archive(tmp_path / "in", tmp_path / "out", report=False)
    first, second = archive.scans.values()
    videoscan.classify(second)
    (match,) = answer = archive.find(label="person")
    assert (len(match.by_file()), answer.unlabelled) == (2, 0)
    videoscan.correct(archive.folder, match.id, "cat")
    assert labels_in(first) == labels_in(second) == [("animal", "cat")]


def test_labels_and_corrections_last_as_a_joined_scan_grows_and_is_trimmed(cli, tmp_path, model):
    def walking(start_s):
        return Parcel([(start_s, 0.1, 0.8), (start_s + 4, 0.9, 0.8)], 0.2, (230, 20, 20))

    frames = film(tmp_path / "whole.mp4", 24, [walking(2), walking(9), walking(16)])
    folder, results = tmp_path / "in", tmp_path / "out"
    scanning = "scan", folder, "--join", "-o", results, "--no-report", "--workers", 1
    record(frames, folder, 0, 8)
    record(frames, folder, 8, 18)
    cli(*scanning, "--classify")
    videoscan.correct(results, videoscan.find(results)[1].id, "dog")
    record(frames, folder, 18, 24)
    cli(*scanning)
    told = [("person", ""), ("animal", "dog"), ("person", "")]
    assert labels_in(results) == told
    assert "Classified 1 track" in cli("classify", results).out  # the one that went on
    cli("forget", results, "--before", "2024-05-01 12:00:08")
    assert labels_in(results) == told[1:]
    assert "Nothing new" in cli("classify", results).out


def test_an_archive_is_labelled_as_far_as_its_footage_goes(cli, street, tmp_path, model):
    for name in ("north", "south"):
        (tmp_path / "in" / name).mkdir(parents=True)
        shutil.copyfile(street / "a.mp4", tmp_path / "in" / name / "a.mp4")
    with (tmp_path / "in/south/a.mp4").open("ab") as file:
        file.write(b"\0\0\0\x08free")  # so that it is another recording
    results = tmp_path / "out"
    videoscan.scan_archive(tmp_path / "in", results, report=False)
    (tmp_path / "in/south/a.mp4").rename(tmp_path / "away.mp4")
    said = cli("classify", results)
    assert (said.code, "Classified 4 tracks" in said.out, "south" in said.err) == (3, True, True)
    answer = videoscan.find(results, label="truck")
    assert (len(answer), answer.coverage.is_complete) == (1, False)
    assert answer.unlabelled == len(videoscan.find(results, label="none")) == 1 + 4
    (tmp_path / "away.mp4").rename(tmp_path / "in/south/a.mp4")
    said = cli("scan", tmp_path / "in", "-o", results, "--no-report", "--classify")
    assert (said.code, "Classified 4 tracks" in said.out) == (0, True)
    trucks = videoscan.find(results, label="truck")
    videoscan.correct(results, trucks[0].id, "bus")
    assert [match.label_detail for match in videoscan.find(results, label="vehicle")] == [
        "bus",
        "truck",
    ]
