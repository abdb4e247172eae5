"""A scan on disk: scan.json and the tables for people and programs, detection.npz for the rest."""

import json
import re
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from videoscan import __version__
from videoscan.core.scan import Scan
from videoscan.core.timeline import TYPES
from videoscan.enrich import ATTRIBUTES, measurements
from videoscan.settings.values import NAMED
from videoscan.store.layout import FRAME_TABLES, SCAN_FORMAT
from videoscan.store.paths import for_disk
from videoscan.store.tables import TABLES, segment_row
from videoscan.text.tables import write_csv

_NUMBERS = re.compile(r"\[\n[-+.,\de\s]+\]")
_LABEL_COLUMNS = ("label_scores", "label_model", "label_given")
_TRACK_COLUMNS = (
    *("id", "confidence", "number", "segment", "colour_shares", "signature"),
    *("best_s", "change_times_s", "change_besides"),
)


def store(scan: Scan, folder: Path, home: Path | None = None, tables: bool = True) -> None:
    """Write STORED_NAMES, but no tracks.csv for a scan that lacks tracks.

    They are for the folder `home`, if they are to be moved there. Without `tables`, FRAME_TABLES
    are left out. Nothing in them depends on when or how fast the scan ran.
    """
    for name, table in TABLES.items():
        is_wanted = tables or f"{name}.csv" not in FRAME_TABLES
        if is_wanted and (name != "tracks" or not scan.lacks_tracks):
            write_csv(folder / f"{name}.csv", *table(scan))
    np.savez_compressed(folder / "detection.npz", **_arrays(scan))
    describe(scan, folder, home or folder)


def describe(scan: Scan, folder: Path, home: Path) -> None:
    """Write scan.json alone, with each list of numbers on one line."""
    described = for_disk(_described(scan), home)
    text = json.dumps(described, indent=2, default=lambda when: when.isoformat())
    text = _NUMBERS.sub(lambda match: "".join(match[0].split()), text)
    (folder / "scan.json").write_text(text + "\n", encoding="utf-8")


def _arrays(scan: Scan) -> dict[str, Any]:
    timeline = scan.timeline
    peak_votes = np.reshape([segment.peak_votes for segment in scan.segments], (-1, len(TYPES)))
    arrays: dict[str, Any] = {
        # Delta coding, which loses nothing: steps between frames repeat, and so compress well.
        "frame_steps": np.diff(timeline.frames, prepend=np.int32(0)),
        "time_steps": np.diff(timeline.times_s.view(np.int64), prepend=0),
        "changes": timeline.changes,
        "tile_grid_hw": timeline.tiles.grid_hw,
        "tile_rows": timeline.tiles.rows,
        "tile_bits": timeline.tiles.bits,
        "peak_counts": (peak_votes * len(scan.directions)).round().astype(np.uint16),
    }
    if scan.area.watched is not None:
        arrays |= {"watched": scan.area.watched, "ignored": scan.area.ignored}
    if (tracks := scan.all_tracks) is None:
        return arrays | vars(scan.activity)
    if len(scan.paths):
        arrays["paths"] = scan.paths
    arrays |= {name: tracks[name] for name in _LABEL_COLUMNS if name in tracks.columns}
    return arrays | {
        "point_rows": timeline.frames.searchsorted(tracks.points.frames).astype(np.int32),
        "point_boxes": tracks.points.boxes.astype(np.uint16),
        "point_counts": tracks.points.counts,
        "point_strength": tracks.points.strength,
        "track_lengths": tracks.lengths.astype(np.int32),
        "passes": scan.passes,
        **{f"track_{name}": tracks[name] for name in _TRACK_COLUMNS if name in tracks.columns},
        **{f"attribute_{name}": values for name, values in measurements(tracks).items()},
    }


def _described(scan: Scan) -> dict[str, Any]:
    source, settings, coverage = scan.source, scan.settings, scan.coverage
    measured = () if scan.all_tracks is None else measurements(scan.all_tracks)
    return {
        "schema_version": SCAN_FORMAT,
        "videoscan_version": __version__,
        "source": {"path": source.path, "duration_s": source.duration_s, **asdict(source)},
        "settings": asdict(settings) | {name: dict(getattr(settings, name)) for name in NAMED},
        "directions": scan.directions.tolist(),
        "attributes": {each.name: each.version for each in ATTRIBUTES if each.name in measured},
        "coverage": {
            "complete": coverage.complete,
            "readable_fraction": round(coverage.readable_fraction, 6),
            **asdict(coverage),
        },
        "warnings": scan.warnings,
        "faint": scan.faint and scan.faint._asdict(),
        "unusual": _unusual(scan) if len(scan.paths) and scan.is_judged else None,
        "labels": _labels(scan),
        "segments": [segment_row(segment, source) for segment in scan.segments],
    }


def _unusual(scan: Scan) -> dict[str, Any]:
    """It changes when a scan is judged again, which is how an archive's catalogue can tell."""
    mean = float(scan.paths["score"].mean(dtype=float))
    return {"moments": len(scan.unusual_moments), "mean_score": round(mean, 6)}


def _labels(scan: Scan) -> dict[str, Any] | None:
    """The checksum changes with any label, which is how an archive's catalogue can tell."""
    columns = scan.all_tracks.columns if scan.all_tracks else {}
    stored = b"".join(columns[name].tobytes() for name in _LABEL_COLUMNS if name in columns)
    return {"models": scan.models, "checksum": zlib.crc32(stored)} if stored else None
