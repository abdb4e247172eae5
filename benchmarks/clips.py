"""Folders of clips that each have a NAME.labels.csv, and perhaps a NAME.boxes.csv."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from benchmarks.running import WORK
from videoscan.decode.file.signatures import looks_like_video
from videoscan.search.evaluation import Label, read_labels

# Clips that share a camera are left out of a fit together. Any other is a camera of its own.
_CAMERAS = {
    "arena": ("arena_side", "arena_tarp"),
    "caviar_corridor": ("caviar_corridor", "caviar_leave_corridor"),
    "epfl": ("epfl_campus_c0", "epfl_campus_c1"),
    "gate": ("gate_night_insects", "gate_night_ir"),
    "lot": ("lot_get_in", "lot_get_out"),
    "night": ("night", "empty_night"),
    "pedestrians": ("pedestrians", "empty_path"),
    "pets2001": ("pets2001_campus", "pets2001_light", "sun_and_cloud"),
}
# Quiet ranges, by their first frames, cut to the part in which no one shows. Model-labelled.
_TRULY_QUIET = {
    ("epfl_campus_c1", 0): (0, 39),  # someone walks far behind the fence
    ("night", 0): (0, 419),  # the visitor comes and goes at the top of the picture
    ("night", 1005): (1031, 1623),
    ("shop_front", 35): (35, 59),  # someone moves in the shop on the left
}


@dataclass(frozen=True, eq=False)
class Clip:
    name: str
    camera: str
    path: Path
    labels: list[Label]

    @property
    def boxes(self) -> np.ndarray | None:
        """The published ones, as rows of frame, x, y, width and height."""
        if not (path := self.path.with_suffix(".boxes.csv")).exists():
            return None
        with path.open() as file:
            return np.array([list(map(int, row.values())) for row in csv.DictReader(file)])

    def less_overlooked(self) -> Self:
        """Without the quiet frames that plainly show someone."""
        cuts = (_TRULY_QUIET.get((self.name, label.start_frame)) for label in self.labels)
        pairs = zip(cuts, self.labels, strict=True)
        return replace(self, labels=[Label(*cut, "quiet") if cut else x for cut, x in pairs])

    def frames_labelled(self, name: str, frames: np.ndarray) -> np.ndarray:
        marked = np.zeros(len(frames), bool)
        for label in self.labels:
            if label.name == name:
                marked |= (label.start_frame <= frames) & (frames <= label.end_frame)
        return marked


def left_out_model(camera: str) -> Path:
    """Where `python -m models.confidence` puts a model that has seen nothing of this camera."""
    return WORK / "left-out" / f"{camera}.json"


def camera_of(name: str) -> str:
    return next((camera for camera, names in _CAMERAS.items() if name in names), name)


def clips_in(folder: Path) -> list[Clip]:
    return [
        Clip(path.stem, camera_of(path.stem), path, read_labels(labels))
        for path in sorted(filter(looks_like_video, folder.iterdir()))
        if (labels := path.with_suffix(".labels.csv")).exists()
    ]
