"""A scan on disk: scan.json for people and programs, detection.npz for the rest."""

import json
import os
import zlib
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from videoscan import __version__
from videoscan.detect.detection import Candidates, Detection
from videoscan.errors import VideoscanError
from videoscan.result import ScanResult
from videoscan.settings import Settings
from videoscan.source import Coverage, Part, Source, Span
from videoscan.store.tables import (
    segment_row,
    write_boxes,
    write_segments,
    write_timeline,
    write_tracks,
)

SCHEMA_VERSION = 3  # docs/results.md says what each added
STORED_NAMES = (
    "scan.json",
    "detection.npz",
    "timeline.csv",
    "segments.csv",
    "boxes.csv",
    "tracks.csv",
)
_ARRAYS = ("frame", "time_s", "counts", "strength", "upsets", "regions", "tile_rows", "tile_bits")
_SPANS = ("unreadable", "gaps", "skimmed")
_SIGNS_OF_DAMAGE = (OSError, EOFError, LookupError, TypeError, ValueError, BadZipFile, zlib.error)


def store(result: ScanResult, folder: Path) -> None:
    """Write STORED_NAMES, but no tracks.csv for a scan that lacks tracks.

    Nothing in them depends on when or how fast the scan ran.
    """
    write_timeline(result, folder / "timeline.csv")
    write_segments(result, folder / "segments.csv")
    write_boxes(result, folder / "boxes.csv")
    if not result.lacks_tracks:
        write_tracks(result, folder / "tracks.csv")
    arrays = {name: getattr(result.detection, name) for name in (*_ARRAYS, "tile_grid_hw")}
    if candidates := result.detection.candidates:
        arrays |= vars(candidates) | {"region_tracks": result.detection.region_tracks}
    masks = {"watched": result.watched, "ignored": result.ignored}
    arrays |= {name: mask for name, mask in masks.items() if mask is not None}
    np.savez_compressed(folder / "detection.npz", **arrays)
    text = json.dumps(_describe(result), indent=2, default=lambda when: when.isoformat())
    (folder / "scan.json").write_text(text + "\n", encoding="utf-8")


def load(folder: str | os.PathLike[str]) -> ScanResult:
    """Read back the scan in a folder that `videoscan scan` wrote."""
    folder = Path(folder)
    if not (folder / "scan.json").is_file():
        raise VideoscanError(
            f"{folder} has no scan.json; give the folder that `videoscan scan` wrote for a video."
        )
    try:
        described = json.loads((folder / "scan.json").read_bytes())
        if described["schema_version"] > SCHEMA_VERSION:
            raise VideoscanError(
                f"{folder} is in format {described['schema_version']}, newer than this videoscan "
                f"reads ({SCHEMA_VERSION}); upgrade videoscan to open it."
            )
        with (folder / "detection.npz").open("rb") as file:
            return _rebuild(described, dict(np.load(file)))
    except _SIGNS_OF_DAMAGE as error:
        raise VideoscanError(
            f"the scan in {folder} is damaged or incomplete; scan the video again."
        ) from error


def _describe(result: ScanResult) -> dict[str, Any]:
    source, coverage = result.source, result.coverage
    return {
        "schema_version": SCHEMA_VERSION,
        "videoscan_version": __version__,
        "source": {"path": source.path, "duration_s": source.duration_s, **asdict(source)},
        "settings": asdict(result.settings),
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


def _rebuild(described: dict[str, Any], arrays: dict[str, Any]) -> ScanResult:
    source, coverage = described["source"], described["coverage"]
    if len(arrays["frame"]) != coverage["frames"]:
        raise ValueError("detection.npz belongs to another scan")
    return ScanResult(
        source=Source(
            name=source["name"],
            parts=tuple(Part(**part) for part in source["parts"]),
            size_wh=tuple(source["size_wh"]),
            fps=source["fps"],
            codec=source["codec"],
            start_time=source["start_time"] and datetime.fromisoformat(source["start_time"]),
            start_time_origin=source["start_time_origin"],
            timezone=source.get("timezone"),
            clock_changes=tuple(map(tuple, source.get("clock_changes", ()))),
            stored_wh=source.get("stored_wh") and tuple(source["stored_wh"]),
        ),
        settings=Settings.of(described["settings"]),
        coverage=Coverage(
            coverage["start_s"],
            coverage["end_s"],
            coverage["frames"],
            **{name: tuple(Span(**span) for span in coverage[name]) for name in _SPANS},
            unread=tuple(coverage.get("unread", ())),
        ),
        detection=Detection(
            directions=np.array(described["directions"]),
            tile_grid_hw=tuple(arrays["tile_grid_hw"].tolist()),
            **{name: arrays[name] for name in _ARRAYS},
            **_tracks_in(arrays),
        ),
        watched=arrays.get("watched"),
        warnings=tuple(described["warnings"]),
        ignored=arrays.get("ignored"),
    )


def _tracks_in(arrays: dict[str, Any]) -> dict[str, Any]:
    if "sightings" not in arrays:
        return {}
    candidates = Candidates(arrays["sightings"], arrays["confidences"])
    return {"candidates": candidates, "region_tracks": arrays["region_tracks"]}
