"""What goes wrong on other people's machines, as far as it can be shown on this one."""

import csv
import io
import os
import stat
import subprocess
import sys
import tempfile
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.decode.samples import evenly, read, remux, write_sample
from tests.results import make_result, make_source
from videoscan import VideoscanError
from videoscan.core.source import Part
from videoscan.decode.opening import open_footage, reopen
from videoscan.export.formats import export as export_scans
from videoscan.search.choosing import Choice
from videoscan.settings import DEFAULTS
from videoscan.store.catalogue import Catalogue
from videoscan.store.folder import OutputFolder
from videoscan.store.recordings import Recording
from videoscan.text.tables import as_text
from videoscan.workers.runner import Runner


def export(result, *arguments):
    return export_scans(Choice(Catalogue.of([Recording.of(result)])), *arguments)


@given(st.text(',;\t\r\n =+-@"a', max_size=8), st.sampled_from(",;\t"))
def test_no_name_starts_a_formula_however_the_row_is_split(name, delimiter):
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(["1", as_text(name)])
    for row in csv.reader(io.StringIO(line.getvalue(), newline=""), delimiter=delimiter):
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)


def test_a_scan_made_on_windows_exports_and_finds_its_footage(clip, tmp_path):
    source = open_footage(clip).source
    source = replace(source, parts=(replace(source.parts[0], path=r"D:\cctv\clip.mp4"),))
    assert reopen(source, DEFAULTS, clip.parent).source.path == str(clip)
    (path,) = export(make_result(100, source=source), tmp_path, "otio", None, 0, print)
    assert "file:///D:/cctv/clip.mp4" in path.read_text()


@pytest.mark.parametrize("form", ["srt", "vtt", "chapters", "edl", "otio"])
def test_an_export_replaces_only_an_export(tmp_path, form):
    path = tmp_path / f"out.{form.replace('chapters', 'txt')}"
    for events in ([(5, 20)], [], [(5, 20), (90, 99)], [(5, 20)]):
        export(
            make_result(events=events, lighting=[(5, 9)]), tmp_path / "scan", form, path, 0, print
        )
    path.write_text("1\n00:00:01,000 --> 00:00:02,000\nHello\n")
    with pytest.raises(VideoscanError, match="not an export"):
        export(make_result(), tmp_path / "scan", form, path, 0, print)


def test_an_edl_says_what_it_cannot_hold(tmp_path, monkeypatch):
    source = make_source(fps=1 / 1000, parts=(Part("/a.mp4", 1, "0", 250_000),))
    with pytest.raises(VideoscanError, match="24 hours"):
        export(make_result(events=[(90, 91)], source=source), tmp_path, "edl", None, 0, print)
    monkeypatch.setattr("videoscan.export.formats._MOST_EDL_EVENTS", 1)
    said = []
    export(make_result(events=[(5, 20), (90, 99)]), tmp_path, "edl", None, 0, said.append)
    assert "this has 2" in said[0]


def test_parameters_that_are_only_in_the_stream_are_no_damage(tmp_path):
    path = remux(write_sample(tmp_path / "a.ts", bf=0), tmp_path / "a.mp4")
    data = bytearray(path.read_bytes())
    at = data.rindex(b"avcC") - 4
    size = int.from_bytes(data[at : at + 4])
    bare = (15).to_bytes(4) + data[at + 4 : at + 13] + b"\xe0\0"
    data[at : at + size] = (bare + (size - 15).to_bytes(4) + b"free").ljust(size, b"\0")
    path.write_bytes(data)
    assert read(footage := open_footage(path)) == evenly(range(60))
    assert not footage.unreadable


def test_results_are_not_made_in_a_folder_for_their_owner_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", pytest.fail)  # which also spins on Windows
    (tmp_path / "usual").mkdir()
    with OutputFolder(tmp_path).writing() as staging:
        modes = {
            stat.S_IMODE(p.stat().st_mode) for p in (staging, staging.parent, tmp_path / "usual")
        }
    assert len(modes) == 1


def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert Runner(workers=128).size() == 61


def test_the_command_runs_without_stdout():
    command = [sys.executable, "-m", "videoscan", "--version"]
    run = subprocess.run(command, stderr=subprocess.PIPE, preexec_fn=lambda: os.close(1))
    assert (run.returncode, run.stderr) == (0, b"")


@pytest.mark.parametrize("mishap", ["lost", "changed"])
def test_a_ctrl_c_that_a_library_loses_or_changes_is_still_clean(mishap):
    program = f"""if True:
        import signal, time
        from videoscan.cli import main
        class Callback:
            def __del__(self): signal.raise_signal(signal.SIGINT)
        def lost(_): Callback(); time.sleep(20)
        def changed(_):
            try: signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt: raise RuntimeError("no compiled object yet")
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        main.parser_for = {mishap}
        main.run()"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (130, "videoscan: interrupted.\n")
