"""Scanning one recording of an archive: the same job on this machine or on a cluster."""

import base64
import hashlib
import json
import logging
import math
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from videoscan import __version__
from videoscan.archive.outputs import Outputs, recovered_in, revise_scan, scan_into
from videoscan.archive.stamps import lost_by_chance
from videoscan.core.scan import Scan
from videoscan.decode.footage import Footage
from videoscan.decode.opening import open_footage
from videoscan.decode.parts import measure
from videoscan.decode.time_of_day import OutsideWindow, narrowed, redated
from videoscan.detect.chunks.plan import plan
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.settings import Settings
from videoscan.settings.area import names_a_file
from videoscan.settings.values import CHANGES, RANGE, Stage
from videoscan.store.cameras import VIEW_WH
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import ARCHIVE_STAMP, is_made_with_scan
from videoscan.store.lock import locked, mend
from videoscan.store.reading import read_description
from videoscan.workers.runner import ALONE, Runner

OUTSIDE = "it lies outside --after and --before"
_VIEW_SHARES = (0.1, 0.5, 0.9)  # of a recording: the moments whose median is its view

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    path: Path
    folder: Path
    settings: Settings
    outputs: Outputs
    salt: str = ""  # for its ids, if another file of the archive has the same contents
    is_changed: bool = False  # its footage may differ from what was scanned, whatever its hash

    def is_done(self) -> bool:
        stamp = read_stamp(self.folder)
        is_as_asked = stamp.get("recipe") == recipe_for(self.settings)
        has_outputs = set(words_for(self.outputs)) <= set(stamp.get("outputs", ()))
        return is_as_asked and has_outputs and self._is_detected(stamp) and is_whole(self.folder)

    def chunk_count(self) -> int:
        """How many workers could share it."""
        if self.settings.method != "whole-frame":
            with suppress(Exception):  # its scan will say what is wrong
                footage = self._open(settings := self._widened())
                return len(plan(footage, narrowed(settings, footage.source)[0]))
        return 1

    def run(self, listener: Listener = SILENT, runner: Runner = ALONE) -> str | None:
        """None, or why the file could not be scanned. No file may stop the others."""
        _log.info("Scanning %s into %s", self.path, self.folder)
        try:
            with locked(self.folder):
                stamp = self._revised(listener) or self._scanned(listener, runner)
                write_stamp(self.folder, stamp, self.outputs)
        except OutsideWindow:
            return OUTSIDE
        except Exception as error:
            _log.info("The scan of %s failed", self.path, exc_info=True)
            if isinstance(error, VideoscanError):
                return str(error)
            return f"the scan failed ({error!r}); run this again with --verbose to see why."
        return None

    def _revised(self, listener: Listener) -> dict[str, Any] | None:
        """Where the stored tracks will do, nothing is detected again."""
        if self._is_detected(stamp := read_stamp(self.folder)):
            with suppress(VideoscanError):  # such as a damaged scan
                changes = revisable(self.settings)
                revise_scan(OutputFolder(self.folder), changes, None, self.outputs, listener)
                return stamp | {"recipe": recipe_for(self.settings)}
        return None

    def _scanned(self, listener: Listener, runner: Runner) -> dict[str, Any]:
        contents = measure(self.path)  # taken first: a recorder may still be writing the file
        footage, folder = self._open(settings := self._widened()), OutputFolder(self.folder)
        scan = scan_into(footage, settings, folder, self.outputs, listener, runner, self.salt)
        stamp: dict[str, Any] = {"view": view_of(scan, footage.afresh())}
        if self._is_final(scan):
            stamp |= {"contents": contents, "detection": _detection_recipe(self.settings)}
            stamp["recipe"] = recipe_for(self.settings)
        return stamp

    def _is_detected(self, stamp: dict[str, Any]) -> bool:
        """Whether its folder has the tracks of this footage, by these settings, in this range."""
        if self.is_changed or stamp.get("detection") != _detection_recipe(self.settings):
            return False
        with suppress(VideoscanError):
            covers = (
                self._widened().range_s() == read_description(self.folder)["settings"].range_s()
            )
            return covers and stamp.get("contents") == list(measure(self.path))
        return False

    def _widened(self) -> Settings:
        """A range never replaces one that was scanned before: the scan then covers both."""
        try:
            described = read_description(self.folder)
        except VideoscanError:
            return self.settings
        old, spans = described["settings"], [described["settings"].range_s()]
        with suppress(VideoscanError):  # none of it is asked for
            source = redated(described["source"], old, self.settings)
            spans.append(narrowed(self.settings, source)[0].range_s())
        start_s, stop_s = min(span[0] for span in spans), max(span[1] for span in spans)
        whole: dict[str, Any] = dict.fromkeys(RANGE) | {"start": start_s}
        whole["end"] = stop_s if stop_s < math.inf else None
        return replace(self.settings, **whole)

    def _open(self, settings: Settings) -> Footage:
        scanned = recovered_in(self.folder, self.path, settings)
        return open_footage(self.path, settings, pad_s=self.outputs.pad_s, scanned=scanned)

    def _is_final(self, scan: Scan) -> bool:
        """Whether what was lost is the file's own fault, and not that of a disk or a share."""
        if scan.coverage.complete:
            return True
        with suppress(VideoscanError):
            again = self._open(scan.settings)
            is_as_it_was = (again.source.parts, again.unread) == (
                scan.source.parts,
                scan.coverage.unread,
            )
            return is_as_it_was and not lost_by_chance(scan, again, lambda _: True)
        return False


def read_stamp(folder: Path) -> dict[str, Any]:
    """What the folder's scan was made of, and by what; empty if it is not known."""
    mend(folder)
    with suppress(*SIGNS_OF_DAMAGE, VideoscanError):
        stamp = dict(read_json(folder / ARCHIVE_STAMP))
        stamp.pop("of", None)  # earlier releases kept the footage's whole path there
        lists = {name: list(map(str, stamp.get(name, ()))) for name in ("outputs", "files")}
        return stamp | lists | {"recipe": str(stamp.get("recipe", ""))}
    return {}


def write_stamp(folder: Path, stamp: dict[str, Any], outputs: Outputs) -> None:
    """Last of all, so that a job that is killed part-way is done again."""
    with (ours := OutputFolder(folder)).writing() as staging:
        asked = (
            n
            for n in ours.ours()
            if n in outputs.names or (outputs.clips and n.startswith("clips/"))
        )
        made = {*filter(is_made_with_scan, ours.ours()), *asked} - {ARCHIVE_STAMP}
        stamp = stamp | {"outputs": words_for(outputs), "files": sorted(made)}
        (staging / ARCHIVE_STAMP).write_text(json.dumps(stamp) + "\n")


def is_whole(folder: Path) -> bool:
    """Whether nothing that its job wrote has been deleted."""
    names = read_stamp(folder).get("files", ["scan.json"])
    return all((folder / name).is_file() for name in names)


def view_of(scan: Scan, footage: Footage) -> str:
    """The camera's picture, small and grey, by which its other recordings are known."""
    coverage = scan.coverage
    times_s = [coverage.start_s + share * coverage.duration_s for share in _VIEW_SHARES]
    with suppress(VideoscanError), closing(footage.frames_at(VIEW_WH, times_s, math.inf)) as frames:
        if greys := [frame.rgb.mean(axis=2) for frame in frames]:
            return base64.b64encode(np.median(greys, axis=0).astype(np.uint8).tobytes()).decode()
    return ""


def words_for(outputs: Outputs) -> tuple[str, ...]:
    """What is made beside a scan. Asking for less later is no reason to make anything again."""
    wanted = {
        "pictures": outputs.report,
        "tables": outputs.tables,
        "page": outputs.report and outputs.tables,
        f"video{' with heat' * outputs.heat}": outputs.render,
        f"clips{' encoded' * outputs.reencode} with {outputs.pad_s:g} s": outputs.clips,
    }
    return tuple(word for word, is_wanted in wanted.items() if is_wanted)


def revisable(settings: Settings) -> dict[str, Any]:
    """Those that a stored scan can take on."""
    return {
        name: getattr(settings, name) for name in CHANGES if CHANGES[name] is not Stage.DETECTION
    }


def recipe_for(settings: Settings) -> str:
    """It changes whenever the same range of the same footage would give other results."""
    return _hashed(settings, (name for name, stage in CHANGES.items() if stage))


def _detection_recipe(settings: Settings) -> str:
    names = [name for name, stage in CHANGES.items() if stage is Stage.DETECTION]
    # A mask may change under its name, and whole frames are analysed within their area.
    has_file = any(map(names_a_file, (*settings.region, *settings.ignore)))
    return _hashed(
        settings, names + ["region", "ignore"] * (has_file or settings.method != "tiled")
    )


def _hashed(settings: Settings, names: Iterable[str]) -> str:
    """A file that the settings name counts by its contents, wherever it lies."""
    digest = hashlib.sha256(__version__.encode())
    for name in (name for name in names if name not in RANGE):
        value = getattr(settings, name)
        digest.update(name.encode())
        for each in value if name in ("region", "ignore") else [value]:
            content = ascii(each).encode()
            if each and name in ("region", "ignore", "baseline"):
                with suppress(OSError):
                    content = Path(each).read_bytes()
            digest.update(content)
    return digest.hexdigest()[:16]
