import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageSequence

from tests.render.footage import decoded, has_colour, without_places
from tests.results import make_result
from tests.videos import write_video
from videoscan.archive.outputs import refresh_report
from videoscan.core.spans import Span
from videoscan.decode.opening import open_footage
from videoscan.progress import SILENT
from videoscan.render.theme import KIND_COLOURS, TYPE_COLOURS
from videoscan.store.folder import OutputFolder
from videoscan.store.writing import store


@pytest.fixture
def clip(tmp_path):
    """Ten seconds at 5 fps. Frame n has the grey level 5n, above a white bar n pixels long."""
    frames = np.zeros((50, 48, 64, 3), np.uint8)
    for n, frame in enumerate(frames):
        frame[:44], frame[44:, :n] = 5 * n, 255
    return write_video(tmp_path / "clip.mp4", frames, fps=5, g=10)


@pytest.fixture
def result(clip):
    source = open_footage(clip).source
    return make_result(50, ((10, 14), (35, 39)), lighting=((24, 25),), source=source)


@pytest.fixture
def folder(result, tmp_path):
    return saved(result, tmp_path / "scan")


def saved(result, folder):
    with OutputFolder(folder).writing() as staging:
        store(result, staging)
    return folder


def source_frame(pixels):
    return round((pixels[280, :384, 1] > 127).sum() / 6)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("flags", "name", "frames"),
    [
        ("", "annotated.mp4", range(50)),
        ("--events-only --pad 0.4", "events.mp4", [*range(8, 17), *range(33, 42)]),
        ("--events-only --pad 0 --start 2.5 --end 5", "events-from-2.5s-to-5s.mp4", [13, 14]),
        ("--segment 2 --pad 0", "segment-002.mp4", [24, 25]),
        ("--segment 3", "segment-003.mp4", range(25, 50)),
        ("--start 0:04 --duration 1s", "from-4s-to-5s.mp4", range(20, 25)),
        ("--start 9", "from-9s.mp4", range(45, 50)),
    ],
)
def test_each_choice_shows_its_frames_under_its_own_name(cli, folder, flags, name, frames):
    ran = cli("render", folder, *flags.split())
    assert (ran.code, ran.out, ran.err) == (0, f"{folder / name}\n", "")
    shown = [source_frame(frame.to_ndarray(format="rgb24")) for frame in decoded(folder / name)]
    assert shown == list(frames)
    assert name in OutputFolder(folder).ours()


def test_gif_loops_at_the_true_speed(cli, folder, tmp_path):
    path = tmp_path / "new folder" / "a: 100%d.GIF"
    assert cli("render", folder, "--segment", 1, "--pad", 0.2, "-o", path).code == 0
    with Image.open(path) as gif:
        assert gif.info["loop"] == 0
        frames = [
            (np.array(f.convert("RGB")), f.info["duration"]) for f in ImageSequence.Iterator(gif)
        ]
    assert [source_frame(pixels) for pixels, _ in frames] == list(range(9, 16))
    assert [ms for _, ms in frames] == [200] * 7
    assert has_colour(frames[3][0][16, 600], KIND_COLOURS["activity"], within=12)


def test_contact_sheet(cli, folder):
    assert cli("render", folder, "--contact-sheet").code == 0
    pixels = np.asarray(Image.open(folder / "contact-sheet.png"))
    for peak_frame in (12, 25, 37):
        assert has_colour(pixels, "#" + f"{5 * peak_frame:02X}" * 3, within=2).sum() > 100_000
    assert has_colour(pixels, TYPE_COLOURS["shape"]).sum() > 10_000


def test_height_and_heat_reach_the_video(cli, folder):
    flags = ("--segment", 1, "--pad", 0, "--height", 480)
    cli("render", folder, *flags)
    cli("render", folder, *flags, "--heat", "-o", folder / "more" / "hot.mp4")
    plain, hot = (
        decoded(folder / name)[2].to_ndarray(format="rgb24")[:480, :640].astype(int)
        for name in ("segment-001.mp4", "more/hot.mp4")
    )
    assert np.abs(plain[380:420] - 60).max() <= 3
    assert (hot[..., 0] - plain[..., 0] > 10).sum() > 5000


def test_report_gains_its_player(cli, folder, result, clip):
    refresh_report(result, open_footage(clip), OutputFolder(folder), SILENT)
    assert "annotated.mp4" not in (folder / "report.html").read_text()
    assert cli("render", folder).code == 0
    assert "annotated.mp4" in (folder / "report.html").read_text()


def test_moved_and_changed_sources(cli, folder, clip):
    moved = shutil.move(clip, clip.with_name("moved.mp4"))
    ran = cli("render", folder, "--start", 9)
    assert (ran.code, "--source" in ran.err) == (1, True)
    assert cli("render", folder, "--start", 9, "--source", moved).code == 0
    assert cli("render", folder, "--source", moved, "-o", moved).code == 2
    write_video(clip, np.zeros((50, 48, 64, 3), np.uint8), fps=5)
    assert cli("render", folder).code == 1
    assert not (folder / "annotated.mp4").exists()


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--segment 4", 2, "has 3 segments"),
        ("--segment 0", 2, "no segment 0"),
        ("--segment 1 --events-only", 2, "--segment already"),
        ("--start 11", 2, "covers 00:00:00.000 to 00:00:10.000"),
        ("--start 5 --end 4", 2, "nothing lies between"),
        ("--end 4 --duration 1", 2, "give only one"),
        ("--start 1.01 --end 1.02", 1, "no frame"),
        ("--pad soon", 2, "not a time"),
        ("--height 5", 2, "--height takes"),
        ("--gif --contact-sheet", 2, "not allowed"),
        ("--gif -o a.mp4", 2, "ends in .gif"),
        ("-o a.avi", 2, "ends in .mp4"),
        ("-o scan/scan.json", 2, "ends in .mp4"),
        ("-o clip.mp4", 2, "input"),
        ("-o scan/../clip.mp4", 2, "input"),
        ("-o scan/timeline.png", 2, "belongs to the scan"),
        ("-o scan/clips/a.mp4", 2, "belongs to the scan"),
        ("--segment 1 -o scan/annotated.mp4", 2, "belongs to the scan"),
        ("-o other/timeline.png", 2, "belongs to the scan"),
        ("--events-only", 1, "not written by videoscan"),
        ("-o clip.mp4/a.mp4", 1, "cannot write"),
    ],
)
def test_bad_requests_get_one_line_and_change_nothing(
    cli, folder, tmp_path, monkeypatch, flags, code, words
):
    (folder / "events.mp4").write_text("someone's own")
    (shutil.copytree(folder, tmp_path / "other") / "timeline.png").write_text("another scan's")
    monkeypatch.chdir(tmp_path)
    before = contents(tmp_path)
    ran = cli("render", folder, *flags.split())
    assert (ran.code, ran.out, ran.err.count("\n")) == (code, "", 1)
    assert words in ran.err
    assert contents(tmp_path) == before


def test_interruption_leaves_nothing_behind(cli, folder, tmp_path, monkeypatch):
    def interrupt(self, stage, done, total):
        if done > 1:
            raise KeyboardInterrupt

    monkeypatch.setattr("videoscan.cli.terminal.Terminal.progress", interrupt)
    before = contents(tmp_path)
    assert cli("render", folder).code == cli("render", folder, "-o", tmp_path / "a.gif").code == 130
    assert contents(tmp_path) == before


@pytest.mark.parametrize("flag", ["--events-only", "--contact-sheet"])
def test_nothing_to_show_is_said_plainly(cli, result, tmp_path, flag):
    folder = saved(make_result(50, (), source=result.source), tmp_path / "quiet")
    before = contents(folder)
    ran = cli("render", folder, flag)
    assert (ran.code, "nothing was written" in ran.out) == (0, True)
    assert contents(folder) == before


def test_unreadable_footage_and_useless_heat_are_warned_of(cli, result, tmp_path):
    damaged = replace(result, coverage=replace(result.coverage, unreadable=(Span(0, 1),)))
    folder = saved(without_places(damaged), tmp_path / "damaged")
    ran = cli("render", folder, "--start", 9, "--heat")
    assert (ran.code, "unreadable" in ran.err, "--heat shows nothing" in ran.err) == (3, True, True)
    assert (folder / "from-9s.mp4").is_file()
