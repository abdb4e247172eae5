"""A scan on disk: scan.json for people and programs, detection.npz for the rest."""

import json
import os
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan import __version__, limits
from videoscan.detect.colours import COLUMNS
from videoscan.detect.detection import REGION, SIGHTING, Candidates, Detection
from videoscan.errors import VideoscanError
from videoscan.parsing import SIGNS_OF_DAMAGE, read_arrays, read_json, typed
from videoscan.result import ScanResult
from videoscan.search import Paths
from videoscan.segments import KINDS
from videoscan.settings import Settings
from videoscan.settings.time_words import read_zone
from videoscan.settings.values import NAMED
from videoscan.source import Coverage, Source
from videoscan.store.layout import STRETCHES
from videoscan.store.lock import mend
from videoscan.store.tables import SEGMENT_COLUMNS, TABLES, segment_row, write_csv

SCHEMA_VERSION = 3  # docs/results.md says what each added
_ARRAYS = ("frame", "time_s", "counts", "strength", "upsets", "regions", "tile_rows", "tile_bits")
_NUMBERS = ("start_frame", "end_frame", "peak_frame", "start_s", "end_s", "duration_s", "score")


def store(result: ScanResult, folder: Path) -> None:
    """Write STORED_NAMES, but no tracks.csv for a scan that lacks tracks.

    Nothing in them depends on when or how fast the scan ran.
    """
    for name, table in TABLES.items():
        if name != "tracks" or not result.lacks_tracks:
            write_csv(folder / f"{name}.csv", *table(result))
    arrays = {name: getattr(result.detection, name) for name in (*_ARRAYS, "tile_grid_hw")}
    if paths := Paths.of(result):
        arrays |= vars(paths.candidates)
        arrays |= {"region_tracks": result.detection.region_tracks, "numbering": paths.numbering}
    arrays |= {"watched": result.watched, "ignored": result.ignored}
    present = {name: array for name, array in arrays.items() if array is not None}
    np.savez_compressed(folder / "detection.npz", **present)
    text = json.dumps(_describe(result), indent=2, default=lambda when: when.isoformat())
    (folder / "scan.json").write_text(text + "\n", encoding="utf-8")


def load(folder: str | os.PathLike[str]) -> ScanResult:
    """Read back the scan in a folder that `videoscan scan` wrote."""
    folder = Path(folder)
    with explained(folder):
        described = read_description(folder)
        coverage = typed(Coverage, described["coverage"])
        arrays = read_detection(folder, coverage)
        result = ScanResult(
            source=source_in(described),
            settings=Settings.of(described["settings"]),
            coverage=coverage,
            detection=_detection(np.array(described["directions"], float), arrays),
            watched=arrays.get("watched"),
            warnings=typed(tuple[str, ...], described["warnings"]),
            ignored=arrays.get("ignored"),
        )
        _require_sound(result)
        return result


def read_description(folder: Path) -> dict[str, Any]:
    """scan.json, which is quick to read and enough for a list of scans."""
    mend(folder)
    if not os.path.isfile(folder / "scan.json"):  # noqa: PTH113 (never raises)
        if os.path.isdir(folder / STRETCHES):  # noqa: PTH112
            raise VideoscanError(
                f"the scan in {folder} has not finished; if it stopped, the same `videoscan scan` "
                "resumes it."
            )
        raise VideoscanError(
            f"{folder} has no scan.json; give the folder that `videoscan scan` wrote for a video."
        )
    with explained(folder):
        described = dict(read_json(folder / "scan.json"))
        if described["schema_version"] > SCHEMA_VERSION:
            raise VideoscanError(
                f"{folder} is in format {described['schema_version']}, newer than this videoscan "
                f"reads ({SCHEMA_VERSION}); upgrade videoscan to open it."
            )
        return described


def read_detection(
    folder: Path, coverage: Coverage, only: Container[str] | None = None
) -> dict[str, Any]:
    room = limits.DETECTION_BYTES + limits.DETECTION_BYTES_A_FRAME * coverage.frames
    return read_arrays(folder / "detection.npz", room, only)


def source_in(described: dict[str, Any]) -> Source:
    source = typed(Source, described["source"])
    require(1e-5 <= source.fps <= 2000 and min(source.size_wh) > 0 and source.duration_s > 0)
    require(max(*source.size_wh, *source.stored_wh or ()) < 2**16)
    require(not source.timezone or read_zone(source.timezone))
    require(all("\0" not in part.path for part in source.parts))
    return source


def segments_in(described: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows of segments.csv."""
    rows = [{column: row[column] for column in SEGMENT_COLUMNS} for row in described["segments"]]
    numbers = np.array([[row[name] for name in _NUMBERS] for row in rows])
    require(numbers.dtype.kind in "if" and (abs(numbers) < 10 * limits.LONGEST_S).all())
    require(numbers.ndim < 3 and all(row["kind"] in KINDS for row in rows))
    require([row["segment"] for row in rows] == list(range(1, len(rows) + 1)))
    return rows


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except SIGNS_OF_DAMAGE as error:
        raise VideoscanError(
            f"the scan in {folder} is damaged or incomplete; scan the video again."
        ) from error


def _describe(result: ScanResult) -> dict[str, Any]:
    source, coverage = result.source, result.coverage
    return {
        "schema_version": SCHEMA_VERSION,
        "videoscan_version": __version__,
        "source": {"path": source.path, "duration_s": source.duration_s, **asdict(source)},
        "settings": asdict(result.settings) | {n: dict(getattr(result.settings, n)) for n in NAMED},
        "directions": result.directions.tolist(),
        "coverage": {
            "complete": coverage.complete,
            "readable_fraction": round(coverage.readable_fraction, 6),
            **asdict(coverage),
        },
        "warnings": result.warnings,
        "faint": result.faint and result.faint._asdict(),
        "segments": [segment_row(segment, source) for segment in result.segments],
    }


def candidates_in(arrays: dict[str, Any], rows: int) -> Candidates:
    sightings, confidences, colours = (
        arrays["sightings"],
        arrays["confidences"],
        arrays.get("colours"),
    )
    require(
        sightings.dtype == SIGHTING and sightings.ndim == 1 and _all_below(sightings["row"], rows)
    )
    tracks = np.r_[-1, sightings["track"], len(confidences)]
    require(
        confidences.ndim == 1
        and _all_below(np.diff(tracks), 2)
        and tracks[1] == 0
        and tracks[-2] < tracks[-1]
    )
    require(colours is None or colours.shape == (len(confidences), COLUMNS))
    require(np.shape(arrays.get("watched", ())) == np.shape(arrays.get("ignored", ())))
    return Candidates(sightings, confidences, colours)


def _detection(directions: NDArray[np.float64], arrays: dict[str, Any]) -> Detection:
    """Format 1 has no tracks."""
    tracks = {}
    if "sightings" in arrays:
        candidates = candidates_in(arrays, len(arrays["frame"]))
        tracks = {"candidates": candidates, "region_tracks": arrays["region_tracks"]}
    return Detection(
        directions=directions,
        tile_grid_hw=typed(tuple[int, int], arrays["tile_grid_hw"].tolist()),
        **{name: arrays[name] for name in _ARRAYS},
        **tracks,
    )


def _require_sound(result: ScanResult) -> None:
    """Whatever uses a result takes its arrays to agree with each other."""
    detection, coverage = result.detection, result.coverage
    rows, ballots = coverage.frames, len(detection.directions)
    require(rows > 0 and 0 <= coverage.start_s < coverage.end_s and ballots)
    for name, kind in (("frame", "i"), ("time_s", "f"), ("strength", "f"), ("upsets", "u")):
        column = getattr(detection, name)
        require(column.shape == (rows,) and column.dtype.kind == kind and np.isfinite(column).all())
    require(detection.counts.shape == (rows, 3) and _all_below(detection.counts, ballots + 1))
    require(detection.regions.dtype == REGION and _all_below(detection.regions["row"], rows))
    require(_all_below(detection.tile_rows, rows))
    require(detection.tile_bits.ndim == 2 and len(detection.tile_bits) == len(detection.tile_rows))
    masks = (mask for mask in (result.watched, result.ignored) if mask is not None)
    require(all(mask.ndim == 2 and mask.size and mask.dtype == bool for mask in masks))
    if candidates := detection.candidates:
        require(_all_below(detection.region_tracks, len(candidates.confidences)))
        require(detection.region_tracks.shape == detection.regions.shape)


def _all_below(numbers: NDArray[Any], stop: int) -> bool:
    return numbers.dtype.kind in "iu" and (
        not numbers.size or 0 <= numbers.min() <= numbers.max() < stop
    )


def require(condition: object) -> None:
    if not condition:
        raise ValueError("the scan's parts disagree")
