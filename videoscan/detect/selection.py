"""Which of a scan's tracks count, at a sensitivity and in an area. It needs no footage."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.detection import REGION, SIGHTING, Detection
from videoscan.settings import Settings
from videoscan.settings.regions import Area

SHORTEST_PASS_S = Settings.min_length  # a pass through a region counts for at least this long
_LOG_ODDS_A_STEP = 0.6


def least_confidence(sensitivity: float) -> float:
    """
    >>> [round(least_confidence(sensitivity), 2) for sensitivity in (1, 5, 10)]
    [0.92, 0.5, 0.05]
    """
    return 1 / (1 + math.exp(_LOG_ODDS_A_STEP * (sensitivity - Settings.sensitivity)))


def selected(detection: Detection, settings: Settings, area: Area, fps: float) -> Detection:
    """With each frame's votes, strength and regions taken from the tracks that count."""
    if (candidates := detection.candidates) is None:
        return detection
    believed = candidates.confidences >= least_confidence(settings.sensitivity)
    seen = candidates.sightings[believed[candidates.sightings["track"]]]
    tracks = np.split(seen, np.flatnonzero(np.diff(seen["track"])) + 1) if len(seen) else []
    filled = (_in_every_frame(track) for track in tracks)
    seen = np.concatenate([seen[:0], *(t[_passes(area.holds(t["xywh"]), fps)] for t in filled)])
    # A frame's strongest track comes first, and speaks for it.
    seen = seen[np.lexsort((-seen["strength"], seen["row"]))]
    firsts = seen[np.flatnonzero(np.diff(seen["row"], prepend=-1))]
    counts = np.zeros((len(detection), 3), np.uint16)
    counts[firsts["row"]] = firsts["counts"]
    return replace(
        detection,
        counts=counts,
        strength=np.bincount(seen["row"], seen["strength"], len(detection)).astype(np.float32),
        regions=seen[["row", "xywh", "counts"]].astype(REGION),
        region_tracks=seen["track"].copy(),
    )


def _in_every_frame(track: NDArray[np.void]) -> NDArray[np.void]:
    """Between two sightings, the box glides and the votes are those of the nearer."""
    known, rows = track["row"], np.arange(track["row"][0], track["row"][-1] + 1)
    nearest = np.interp(rows, known, np.arange(len(known))).round().astype(int)
    filled = track[nearest].astype(SIGHTING)
    filled["row"] = rows
    filled["strength"] = np.interp(rows, known, track["strength"])
    corners = track["xywh"].astype(float)
    corners[:, 2:] += corners[:, :2]
    corners = np.transpose([np.interp(rows, known, side) for side in corners.T]).round()
    filled["xywh"] = np.hstack([corners[:, :2], corners[:, 2:] - corners[:, :2]])
    return filled


def _passes(inside: NDArray[np.bool_], fps: float) -> NDArray[np.bool_]:
    """The same frames of a track, with each pass lengthened to the shortest that counts."""
    least = math.ceil(SHORTEST_PASS_S * fps)
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    counted = inside.copy()
    for start, stop in edges.reshape(-1, 2):
        if stop - start < least:
            first = max(0, min((start + stop - least) // 2, len(inside) - least))
            counted[first : first + least] = True
    return counted
