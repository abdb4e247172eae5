"""Scans in earlier formats, upgraded as they are read. The files themselves stay as they are.

Format 1 has votes and boxes, but no tracks. Format 2 adds tracks, and format 3 their colours and
numbers. Format 4 adds ids and attributes, and derives the votes and boxes from the tracks.
Its paths are relative, and its frames and times are delta-coded.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import from_xywh
from videoscan.core.ids import ID_LENGTH, ids_of
from videoscan.core.scan import Scan
from videoscan.core.stays import PASS
from videoscan.core.timeline import FRAME_BOX

Stored = dict[str, Any]


def upgraded(
    described: Stored, arrays: Stored, parse: Callable[[Stored, Stored], Scan], is_in_archive: bool
) -> Scan:
    """`parse` reads and checks the present format."""
    peaks = arrays["frame"].searchsorted([row["peak_frame"] for row in described["segments"]])
    arrays |= {"changes": arrays["upsets"], "peak_counts": arrays["counts"][peaks]}
    if "watched" in arrays:
        arrays.setdefault("ignored", np.zeros_like(arrays["watched"]))
    if "sightings" in arrays:
        arrays |= _tracks(arrays)
        del arrays["counts"]
    else:
        arrays["boxes"] = _untracked_boxes(arrays["regions"])
    scan = parse(described | {"attributes": {}}, arrays)
    if (tracks := scan.all_tracks) is None:
        return scan
    # An archive may hold another copy of the file, so there the path is the salt.
    salt = scan.source.path if is_in_archive else ""
    ids = ids_of(tracks, scan.source, scan.settings.stream, salt)
    scan = replace(scan, all_tracks=tracks.with_columns(id=ids))
    return scan if "numbering" in arrays else scan.numbered()


def _tracks(arrays: Stored) -> Stored:
    points, count = arrays["sightings"], len(arrays["confidences"])
    unnumbered = np.zeros(count, [("track", "<i4"), ("segment", "<i4")])
    numbering = arrays.get("numbering", unnumbered)
    colours = {"track_colour_shares": arrays["colours"]} if "colours" in arrays else {}
    return colours | {
        "point_rows": points["row"],
        "point_boxes": from_xywh(points["xywh"].astype(np.int32)),
        "point_counts": points["counts"].copy(),
        "point_strength": points["strength"].copy(),
        "track_lengths": np.diff(points["track"].searchsorted(np.arange(count + 1, dtype="i4"))),
        "track_id": np.full(count, "b" * ID_LENGTH),  # until the tracks have been checked
        "track_confidence": arrays["confidences"],
        "track_number": numbering["track"],
        "track_segment": numbering["segment"],
        "passes": _passes(arrays["region_tracks"], arrays["regions"]["row"], arrays["frame"]),
    }


def _passes(tracks: NDArray[Any], rows: NDArray[Any], frames: NDArray[Any]) -> NDArray[np.void]:
    """The runs of rows in which each track had a box."""
    keys = np.sort(tracks.astype(np.int64) << 32 | rows)
    is_first = np.diff(keys, prepend=-2) != 1
    firsts, lasts = keys[is_first], keys[np.roll(is_first, -1)]
    passes = np.empty(len(firsts), PASS)
    passes["track"] = firsts >> 32
    passes["start_frame"] = frames[firsts & 0xFFFFFFFF]
    passes["stop_frame"] = frames[lasts & 0xFFFFFFFF] + 1
    return passes


def _untracked_boxes(regions: NDArray[np.void]) -> NDArray[np.void]:
    boxes = np.empty(len(regions), FRAME_BOX)
    boxes["row"], boxes["counts"], boxes["track"] = regions["row"], regions["counts"], -1
    boxes["box"] = from_xywh(regions["xywh"].astype(np.int32))
    return boxes
