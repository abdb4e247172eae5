"""Scanning one file of an archive: the same job on this machine or on a cluster."""

import hashlib
import json
import logging
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from videoscan import __version__
from videoscan.archive.outputs import Outputs, scan_into
from videoscan.core.scan import Scan
from videoscan.decode.file.frame_index import NO_KEYFRAME
from videoscan.decode.footage import Footage
from videoscan.decode.opening import open_footage
from videoscan.decode.parts import measure
from videoscan.decode.time_of_day import OutsideWindow, narrowed
from videoscan.detect.chunks.plan import plan
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.settings import Settings
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import ARCHIVE_STAMP, is_made_with_scan
from videoscan.store.lock import locked
from videoscan.store.shelter import make_room
from videoscan.workers.runner import ALONE, Runner

_GLANCE_WH = (32, 24)
OUTSIDE = "it lies outside --after and --before"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    path: Path
    folder: Path
    settings: Settings
    outputs: Outputs
    recipe: str  # changes whenever the same footage would give other files
    salt: str = ""  # for its ids, if another file of the archive has the same contents

    def is_done(self) -> bool:
        try:
            stamp = read_json(self.folder / ARCHIVE_STAMP)
            whole = all((self.folder / name).is_file() for name in stamp["files"])
            return bool(whole and stamp["of"] == self._identity())
        except (*SIGNS_OF_DAMAGE, VideoscanError):
            return False

    def stretches(self) -> int:
        """How many workers could share it."""
        if self.settings.method != "whole-frame":
            with suppress(Exception):  # its scan will say what is wrong
                footage = self._open()
                return len(plan(footage, narrowed(self.settings, footage.source)[0]))
        return 1

    def run(self, listener: Listener = SILENT, runner: Runner = ALONE) -> str | None:
        """None, or why the file could not be scanned. No file may stop the others."""
        _log.info("Scanning %s into %s", self.path, self.folder)
        folder = OutputFolder(self.folder)
        try:
            with locked(self.folder):
                identity = self._identity()  # taken first: a recorder may still be writing the file
                self._discard_scan_unless_of(identity["contents"], listener)
                scan = scan_into(
                    self._open(), self.settings, folder, self.outputs, listener, runner, self.salt
                )
                if self._is_final(scan):
                    # Written last, so that a job that is killed part-way is done again.
                    with folder.writing() as staging:
                        made = (
                            n for n in folder.ours() if is_made_with_scan(n) or self._is_asked(n)
                        )
                        stamp = {"of": identity, "files": sorted(made)}
                        (staging / ARCHIVE_STAMP).write_text(json.dumps(stamp, indent=2) + "\n")
        except OutsideWindow:
            return OUTSIDE
        except Exception as error:
            _log.info("The scan of %s failed", self.path, exc_info=True)
            if isinstance(error, VideoscanError):
                return str(error)
            return f"the scan failed ({error!r}); run this again with --verbose to see why."
        return None

    def _open(self) -> Footage:
        return open_footage(self.path, self.settings, pad_s=self.outputs.pad_s)

    def _is_asked(self, name: str) -> bool:
        return name in self.outputs.names or (self.outputs.clips and name.startswith("clips/"))

    def _is_final(self, scan: Scan) -> bool:
        """Whether what was lost is the file's own fault, and not that of a disk or a share."""
        coverage, (part,) = scan.coverage, scan.source.parts
        lost = [span for span in coverage.unreadable if span.reason != NO_KEYFRAME]
        if not lost and not coverage.unread:
            return True
        try:
            again = self._open()
            for span in lost:
                if any(again.frames(_GLANCE_WH, span.start_s, span.end_s)):
                    return False
            if self.path.is_file():
                with self.path.open("rb") as file:
                    hashlib.file_digest(file, "sha1")  # only to see that every byte can be read
        except (VideoscanError, OSError):
            return False
        return (again.source.parts[0], again.unread) == (part, coverage.unread)

    def _discard_scan_unless_of(self, contents: object, listener: Listener) -> None:
        """It would be stale even if the new contents cannot be scanned."""
        with suppress(*SIGNS_OF_DAMAGE):
            then = read_json(self.folder / ARCHIVE_STAMP)["of"]["contents"]
            if then != contents and os.access(self.path, os.R_OK):
                with (folder := OutputFolder(self.folder)).changing() as change:
                    if set_aside := make_room(folder, change, None):
                        listener.note(set_aside)

    def _identity(self) -> dict[str, object]:
        modified_ns = 0
        with suppress(OSError):
            modified_ns = self.path.stat().st_mtime_ns
        return {
            "path": str(self.path),
            "contents": list(measure(self.path)),
            "modified_ns": modified_ns,
            "recipe": self.recipe,
        }


def recipe_for(settings: Settings, outputs: Outputs) -> str:
    """Covers the contents of the masks, region files and baseline that the settings name."""
    deciding = replace(settings, zones=(), lines=(), config=None)
    digest = hashlib.sha256(ascii((__version__, asdict(deciding), asdict(outputs))).encode())
    for name in filter(None, (*settings.region, *settings.ignore, settings.baseline)):
        with suppress(OSError):
            digest.update(Path(name).read_bytes())
    return digest.hexdigest()
