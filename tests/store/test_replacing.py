"""Replacing a scan is all or nothing, has one writer, and costs no evidence."""

import errno
import json
import os
import shutil
import signal
import threading
from itertools import count
from pathlib import Path

import pytest

from tests.files import contents
from tests.results import make_result
from videoscan import VideoscanError, load
from videoscan.archive.outputs import Outputs, save
from videoscan.progress import SILENT
from videoscan.store.folder import OutputFolder
from videoscan.store.lock import locked

OLD, NEW = make_result(30, [(5, 15)]), make_result(30, [(18, 28)])
OPERATIONS = ("replace", "unlink", "mkdir", "rmdir", "fsync")


def put(result, folder):
    save(result, None, OutputFolder(folder), Outputs(report=False), SILENT)


def visible(folder):
    return {name: data for name, data in contents(folder).items() if str(name)[0] != "."}


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """A folder with a scan and a render, and what it holds before and after it is replaced."""
    old, new = (tmp_path_factory.mktemp(name) / "scan" for name in ("old", "new"))
    for folder in (old, new):
        put(OLD, folder)
        with OutputFolder(folder).writing() as staging:
            (staging / "reel.mp4").write_text("evidence")
    put(NEW, new)
    return old, visible(old), visible(new)


def sabotage(patch, turn, action):
    """Do `action` in place of the file operation of this number. Returns what was hit."""
    turns, hit = count(), []

    def spoiled(real):
        def operation(*arguments, **options):
            if next(turns) == turn:
                hit.append(real)
                action(arguments[0])
            return real(*arguments, **options)

        return operation

    for name in OPERATIONS:
        patch.setattr(os, name, spoiled(getattr(os, name)))
    return hit


def fail(path):
    raise OSError(errno.EIO, "Input/output error", path)


def deny(path):
    raise PermissionError(13, "Access is denied", path)


def test_whichever_operation_fails_the_folder_is_whole(states, tmp_path, monkeypatch):
    start, old, new = states
    for turn in count():
        folder, expected = shutil.copytree(start, tmp_path / str(turn)), new
        with monkeypatch.context() as patch:
            hit = sabotage(patch, turn, fail)
            try:
                put(NEW, folder)
            except VideoscanError:
                expected = old
        assert visible(folder) == expected
        if not hit:
            break
    assert turn > 30


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_whenever_it_is_killed_the_next_command_finds_it_whole(states, tmp_path, monkeypatch):
    start, old, new = states
    outcomes = []
    for turn in count(0, 2):
        folder = shutil.copytree(start, tmp_path / str(turn))
        if not (child := os.fork()):
            try:
                sabotage(monkeypatch, turn, lambda _: os.kill(os.getpid(), signal.SIGKILL))
                put(NEW, folder)
            finally:
                os._exit(0)
        was_killed = os.waitpid(child, 0)[1]
        is_new = load(folder).segments == NEW.segments
        assert visible(folder) == (new if is_new else old)
        outcomes.append(is_new)
        put(NEW, folder)
        assert not list(folder.glob(".videoscan-unfinished*"))
        if not was_killed:
            break
    assert outcomes == sorted(outcomes) != [True] * len(outcomes)


def test_a_file_that_is_in_use_is_named(states, tmp_path, monkeypatch):
    folder, real = shutil.copytree(states[0], tmp_path / "scan"), os.replace
    held = folder / "segments.csv"
    monkeypatch.setattr("videoscan.disk.atomic._RETRY_DELAYS_S", (0, 0))
    monkeypatch.setattr(os, "replace", lambda a, b: deny(a) if held in (a, b) else real(a, b))
    with pytest.raises(VideoscanError, match=r"cannot replace .*scan.segments\.csv"):
        put(NEW, folder)


def test_a_second_writer_is_turned_away(tmp_path, monkeypatch, cli, clip):
    monkeypatch.setattr("videoscan.store.lock._PATIENCE_S", 0)
    runs = []
    with locked(tmp_path):
        other = threading.Thread(target=lambda: runs.append(cli("scan", clip, "-o", tmp_path)))
        other.start()
        other.join()
    assert runs[0].code == 1
    assert "another videoscan is writing" in runs[0].err


def test_clips_that_still_match_stay_and_the_rest_are_set_aside(clip, cli, tmp_path):
    def files(folder):
        return sorted(path.name for path in (tmp_path / folder).iterdir())

    scan = "scan", clip, "--no-report", "-o", tmp_path
    cli(*scan, "--clips")
    cli("export", tmp_path, "--format", "srt")
    before = contents(tmp_path)
    assert "aside" not in cli(*scan).err
    assert contents(tmp_path) == before
    run = cli(*scan, "--region", "0,55%,100%,100%")
    assert "segment-002.mp4" in run.err
    assert files("clips") == ["manifest.json", "segment-001.mp4"]
    assert len(json.loads((tmp_path / "clips" / "manifest.json").read_text())["clips"]) == 1
    assert files("earlier-clips-1") == ["manifest.json", "segment-002.mp4"]
    assert (tmp_path / "earlier-1" / "segments.srt").read_bytes() == before[Path("segments.srt")]
