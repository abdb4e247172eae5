"""Scanning one file of an archive: the same job on this machine or on a cluster."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from videoscan import __version__
from videoscan.decode.fingerprint import measure
from videoscan.decode.footage import Footage
from videoscan.decode.opening import open_footage
from videoscan.decode.time_of_day.window import OutsideWindow, narrowed
from videoscan.detect.stretches.plan import plan
from videoscan.errors import VideoscanError
from videoscan.outputs import ARCHIVE_STAMP, Outputs, scan_into
from videoscan.progress import SILENT, Listener
from videoscan.settings import Settings
from videoscan.store.evidence import keep_irreplaceable_clips
from videoscan.store.folder import OutputFolder
from videoscan.workers.runner import ALONE, Runner

OUTSIDE = "it lies outside --after and --before"


@dataclass(frozen=True)
class Job:
    path: Path
    folder: Path
    settings: Settings
    outputs: Outputs
    recipe: str  # changes whenever the same footage would give other files

    def is_done(self) -> bool:
        try:
            stamp = json.loads((self.folder / ARCHIVE_STAMP).read_bytes())
            whole = all((self.folder / name).is_file() for name in stamp["files"])
            return bool(whole and stamp["of"] == self._identity())
        except (OSError, LookupError, TypeError, ValueError):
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
        folder, settings = OutputFolder(self.folder), self.settings
        try:
            identity = self._identity()  # taken first: a recorder may still be writing the file
            self._discard_scan_unless_of(identity["contents"], listener)
            footage = self._open()
            scan_into(footage, settings, folder, self.outputs, listener, runner)
            # Written last, so that a job that is killed part-way is done again.
            with folder.writing() as staging:
                stamp = {"of": identity, "files": sorted(folder.ours())}
                (staging / ARCHIVE_STAMP).write_text(json.dumps(stamp, indent=2) + "\n")
        except OutsideWindow:
            return OUTSIDE
        except VideoscanError as error:
            return str(error)
        except Exception as error:
            return f"the scan failed ({error!r}); scan this file alone to see why."
        return None

    def _open(self) -> Footage:
        return open_footage(self.path, self.settings, pad_s=self.outputs.pad_s)

    def _discard_scan_unless_of(self, contents: object, listener: Listener) -> None:
        """It would be stale even if the new contents cannot be scanned."""
        with suppress(OSError, LookupError, TypeError, ValueError):
            then = json.loads((self.folder / ARCHIVE_STAMP).read_bytes())["of"]["contents"]
            if then != contents and os.access(self.path, os.R_OK):
                keep_irreplaceable_clips(folder := OutputFolder(self.folder), listener)
                with folder.replacing():
                    pass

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
    digest = hashlib.sha256(ascii((__version__, asdict(settings), asdict(outputs))).encode())
    for name in filter(None, (*settings.region, *settings.ignore, settings.baseline)):
        with suppress(OSError):
            digest.update(Path(name).read_bytes())
    return digest.hexdigest()
