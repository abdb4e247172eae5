"""Made-up scans in folders, for the report and the served page alike."""

from dataclasses import replace
from datetime import datetime

from tests.archive.comparing import many_copies
from tests.decode.samples import pictures, remux, write_sample
from tests.render.footage import PlainFootage, without
from tests.results import make_result, make_source, walk, with_tracks
from videoscan.archive.outputs import Outputs, save_into
from videoscan.archive.upkeep import reindex
from videoscan.core.source import Part
from videoscan.core.spans import Span
from videoscan.decode.opening import open_footage
from videoscan.progress import SILENT
from videoscan.store.folder import OutputFolder
from videoscan.store.writing import store

NAME = '=SUM(1),"<script>alert(1)<img src=x>{{7*7}}<!--.mp4'
FILES = ["a/20240531_235953.mp4", "b #1 100%/20240601_090000.mp4", "<img src=x onerror=f()>.mp4"]
# What a scan missed, and what a page says if it found nothing.
QUIET = [
    ({}, "Nothing was found in this footage."),
    ({"unreadable": (Span(10, 10),)}, "in the part of this footage that was analysed"),
    ({"skimmed": (Span(0, 9),)}, "in the part of this footage that was analysed"),
]


def busy_scan():
    """Twenty seconds at 5 fps. Three cross, each lower than the last, and a fourth is faint."""
    source = make_source(
        fps=5,
        name=NAME,
        parts=(Part("/home/someone/secret/clip.mp4", 1, "0", 20),),
        start_time=datetime(2024, 5, 31, 18, 30),
        start_time_origin="file name",
    )
    result = with_tracks(
        make_result(100, (), lighting=((50, 56),), source=source),
        walk(10, 19, (20, 50), (360, 50)),
        walk(30, 54, (20, 140), (360, 240)),
        walk(67, 71, (20, 250), (100, 250)),
        walk(2, 6, (200, 150), (260, 150)),
        confidences=[0.7, 0.9, 0.8, 0.2],
    )
    result = replace(result, warnings=("cannot open /home/someone/secret/next.mp4: gone.",))
    return without(result, 80, 89, unreadable=(Span(16, 18, "bad packets"),))


def quiet_scan(**coverage):
    result = make_result(events=())
    return replace(result, coverage=replace(result.coverage, **coverage))


def saved(folder, result, **outputs):
    save_into(result, PlainFootage(result), OutputFolder(folder), Outputs(**outputs), SILENT)
    return folder


def archive(clip, cli, folder):
    """Of FILES, and of one more at noon that cannot be read."""
    footage = many_copies(clip, folder / "in", FILES)
    (footage / "a" / "20240601_120000.mp4").write_bytes(b"\x07" * 5000)
    cli("scan", footage, "-o", folder / "out", "--tables")
    return folder / "out"


# Six seconds each, at 10 fps: the number in its first picture, and the frames that someone is in.
RECORDER = {
    "door/20240531_183000.mkv": (0, (10, 25)),  # this one has sound
    "door/20240531_183006.mkv": (60, (20, 35)),
    "door/20240531_183030.mkv": (120, (45, 55)),  # unreadable from 1 s to 4 s
    "yard/20240531_183002.mkv": (180, (20, 35)),
}


def write_recorder(folder):
    for name, (first, _) in RECORDER.items():
        (path := folder / name).parent.mkdir(exist_ok=True)
        write_sample(path, frames=pictures(first + 60, first), fps=10)
        if first == 0:
            remux(path.rename(folder / "silent.mkv"), path, sound="pcm_s16le")
    return folder


def recorder_results(footage, folder):
    for name, (first, frames) in RECORDER.items():
        result = make_result(60, (), source=open_footage(footage / name).source)
        if first == 120:
            result = replace(result, coverage=replace(result.coverage, unreadable=(Span(1, 4),)))
        add_scan(folder, name, with_tracks(result, walk(*frames, (30, 50), (100, 50))))
    return reindex(folder).results


def add_scan(results, name, result):
    (place := results / f"{name}.videoscan").mkdir(parents=True, exist_ok=True)
    store(result, place)


def add_made_up(results, camera, start, seconds=60, tracks_s=(), confidences=None):
    """A recording with no footage, at one frame a second. Each track lasts for two."""
    name = f"{camera}/{start:%Y%m%d_%H%M%S}.mp4" if start else f"{camera}.mp4"
    parts = (Part(str(results.parent / name), 1, name, seconds),)
    source = make_source(seconds, fps=1, name=name, parts=parts, start_time=start)
    result = make_result(seconds, (), source=source)
    paths = [walk(first, first + 1, (50, 99), (300, 99)) for first in tracks_s]
    add_scan(
        results, name, with_tracks(result, *paths, confidences=confidences) if paths else result
    )
