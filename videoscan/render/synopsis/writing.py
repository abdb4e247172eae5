"""synopsis.mp4"""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from videoscan.decode.footage import Footage
from videoscan.export.encoder import H264Writer
from videoscan.progress import SILENT, Listener
from videoscan.render.synopsis.composing import Composer, Placed
from videoscan.render.synopsis.cutting import CutTube, cut_tubes
from videoscan.render.synopsis.plates import is_same_scene
from videoscan.render.synopsis.schedule import schedule
from videoscan.render.synopsis.shelf import Shelf
from videoscan.render.synopsis.tubes import tubes_of
from videoscan.search.answer import Match
from videoscan.store.recordings import Recording

DEFAULT_DENSITY = 5.0
_LEAST_HEIGHT, _MOST_HEIGHT, _MOST_WIDTH = 480, 720, 1920
_LEAST_FPS, _MOST_FPS = 10, 30
_CRF = 20


class Appearance(NamedTuple):
    match: Match
    shift_s: float  # add it to a time in the footage to get that in the synopsis
    frame: tuple[float, float, float, float]  # its picture's x, y, width and height, as fractions


def write_synopsis(
    matches: Sequence[Match],
    footage_of: Callable[[Recording], Footage],
    path: Path,
    *,
    density: float = DEFAULT_DENSITY,
    height: int | None = None,
    listener: Listener = SILENT,
) -> list[Appearance]:
    """Each scene is played in turn. A camera that was moved has a new one."""
    by_recording: dict[Recording, list[Match]] = {}
    for match in sorted(matches, key=lambda match: match.recording.camera):
        by_recording.setdefault(match.recording, []).append(match)
    fps = min(max(max(match.source.fps for match in matches), _LEAST_FPS), _MOST_FPS)
    tubes = {recording: list(tubes_of(own)) for recording, own in by_recording.items()}
    total_s = sum(
        s.end_s - s.start_s for own in tubes.values() for tube in own for s in tube.strands
    )
    done_s = 0.0

    def count(seconds: float) -> None:
        nonlocal done_s
        listener.progress("Cutting out tracks", done_s := done_s + seconds, total_s)

    with tempfile.TemporaryFile() as file:
        shelf, cuts = Shelf(file), list[CutTube]()
        for recording, own in tubes.items():
            size_wh = _picture_size(by_recording[recording][0].source.size_wh, height)
            cuts += cut_tubes(recording, footage_of(recording), own, size_wh, shelf, count)
        scenes = [
            list(map(Placed, scene, schedule([cut.tube for cut in scene], density)))
            for scene in _scenes(cuts, shelf)
        ]
        days = {moment.date() for match in matches if (moment := match.start_time)}
        first_wh = _picture_size(cuts[0].tube.strands[0].match.source.size_wh, height)
        composer = Composer(first_wh, shelf, len(days) > 1)
        total_s = sum(max(placed.end_s for placed in scene) for scene in scenes)
        appearances, frames = [], 0
        with H264Writer(path, composer.size_wh, fps, _CRF) as writer:
            for scene in scenes:
                appearances += [
                    Appearance(
                        strand.match,
                        frames / fps + start_s - cut.tube.start_s,
                        composer.place_of(_picture_size(strand.match.source.size_wh, height)),
                    )
                    for cut, start_s in scene
                    for strand in cut.tube.strands
                ]
                for picture in composer.frames(scene, fps):
                    writer.write(picture, frames / fps)
                    listener.progress("Composing", (frames := frames + 1) / fps, total_s)
    return appearances


def _picture_size(source_wh: tuple[int, int], height: int | None) -> tuple[int, int]:
    height = height or min(max(source_wh[1], _LEAST_HEIGHT), _MOST_HEIGHT)
    zoom = min(height / source_wh[1], max(_MOST_WIDTH, 2 * height) / source_wh[0])
    return max(2, round(source_wh[0] * zoom / 2) * 2), max(2, round(source_wh[1] * zoom / 2) * 2)


def _scenes(cuts: Sequence[CutTube], shelf: Shelf) -> Iterator[list[CutTube]]:
    scene = [cuts[0]]
    for cut in cuts[1:]:
        before = scene[-1].plate
        if cut.plate != before and not is_same_scene(
            shelf.picture(before), shelf.picture(cut.plate)
        ):
            yield scene
            scene = []
        scene.append(cut)
    yield scene
