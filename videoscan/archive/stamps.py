"""joined.json: how a joined scan's files were, so that a listing shows whether any is new."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

from msgspec import convert

from videoscan.archive.outputs import Outputs
from videoscan.core.scan import Scan
from videoscan.core.source import Part, Source
from videoscan.core.spans import Span
from videoscan.decode.footage import NO_KEYFRAME, Footage
from videoscan.decode.joined import is_there
from videoscan.decode.parts import fragments_of, measure
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.disk.paths import Paths
from videoscan.errors import VideoscanError
from videoscan.settings import Settings
from videoscan.store.layout import JOINED_RECORD

_GLANCE_WH = (32, 24)


@dataclass
class _Stamp:
    fingerprint: str
    status: tuple[int, int, int, int]  # from `_status`
    is_part: bool = True  # unless it proved to be no video
    is_compound: bool = False  # of several files, which its own status does not cover
    is_final: bool = True  # unless some was lost to a disk or a share, and may yet be read


@dataclass
class _Record:
    recipe: str = ""  # a hash of all that was asked
    baseline: str = ""
    root: str = ""
    files: dict[str, _Stamp] = field(default_factory=dict)  # by their stored paths


def known_videos(folder: Path) -> set[str]:
    """The paths of the video files in its joined scan, which a listing need not look into."""
    absolute, files = Paths(folder).absolute, _read(folder).files
    return {absolute(name) for name, s in files.items() if s.is_part and not s.is_compound}


class Stamps:
    """The files as they are now, beside the record of how they were."""

    def __init__(
        self, folder: Path, paths: Sequence[Path], settings: Settings, outputs: Outputs, salt: str
    ) -> None:
        self._folder, self._outputs, self._paths = folder, outputs, Paths(folder)
        self._now = {path: (self._paths.stored(path), _status(path)) for path in paths}
        asked = ascii((asdict(settings), asdict(outputs), salt))
        self._recipe = _digest([*settings.region, *settings.ignore], asked)
        self._baseline = _digest([settings.baseline] if settings.baseline else [])
        self._then = _read(folder)

    @property
    def was_joined(self) -> bool:
        return bool(self._then.recipe)

    @property
    def has_same_baseline(self) -> bool:
        return self._then.baseline in ("", self._baseline)

    @property
    def are_as_recorded(self) -> bool:
        """Whether the same was asked of the same files, or of fewer, and is all there."""
        if (self._then.recipe, self._then.baseline) != (self._recipe, self._baseline):
            return False
        is_written = all((self._folder / name).is_file() for name in self._outputs.names)
        return is_written and all(map(self._unchanged, self._now))

    @cached_property
    def fingerprints(self) -> dict[Path, str]:
        return {
            path: stamp.fingerprint if (stamp := self._unchanged(path)) else measure(path)[1]
            for path in self._now
        }

    @property
    def touched(self) -> set[Path]:
        """Those to scan again whatever their fingerprints, which only sample them, may say."""
        found = set()
        for path, (name, (size, modified, _, node)) in self._now.items():
            if (then := self._then.files.get(name)) and not then.is_compound:
                is_written = then.status[::3] == (size, node) and then.status[1] != modified
                found |= {path} if is_written or not then.is_final else set()
        return found

    @cached_property
    def root(self) -> Path:
        with suppress(ValueError):  # they are on several drives
            return Path(os.path.commonpath([path.parent for path in self._now]))
        return next(iter(self._now)).parent

    @property
    def recorded_root(self) -> Path | None:
        return Path(self._paths.absolute(self._then.root)) if self._then.root else None

    def gone_from(self, source: Source) -> list[Span]:
        """Without opening a file, so only while they `are_as_recorded`."""
        listed = {str(path): self._then.files[name] for path, (name, _) in self._now.items()}

        def is_gone(part: Part) -> bool:
            stamp = listed.get(part.path)
            return (
                stamp.fingerprint != part.fingerprint if stamp else not os.path.lexists(part.path)
            )

        return [source.own_spans[n] for n, part in enumerate(source.parts) if is_gone(part)]

    def record(self, scan: Scan, footage: Footage) -> str:
        """The text of joined.json, once the files have been scanned."""
        parts = {part.path: part for part in scan.source.parts if is_there(footage, part.span)}
        unsure, files = lost_by_chance(scan, footage, self._is_new), {}
        for path, (name, status) in self._now.items():
            if not (stamp := self._unchanged(path)):
                part = parts.get(str(path))
                is_compound = path.is_dir() or _has_fragments(path)
                fingerprint = part.fingerprint if part else measure(path)[1]
                stamp = _Stamp(
                    fingerprint, status, part is not None, is_compound, path not in unsure
                )
            files[name] = vars(stamp)
        root = self._paths.stored(self.root)
        head = {"recipe": self._recipe, "baseline": self._baseline, "root": root}
        return json.dumps(head | {"files": files}) + "\n"

    def _is_new(self, path: Path) -> bool:
        return path in self._now and not self._unchanged(path)

    def _unchanged(self, path: Path) -> _Stamp | None:
        name, status = self._now[path]
        then = self._then.files.get(name)
        if not then or then.status != status or not then.is_final:
            return None
        return None if then.is_compound and measure(path)[1] != then.fingerprint else then


def _read(folder: Path) -> _Record:
    with suppress(*SIGNS_OF_DAMAGE, VideoscanError):
        return convert(read_json(folder / JOINED_RECORD), _Record)
    return _Record()  # so every file is looked into


def _status(path: Path) -> tuple[int, int, int, int]:
    """The time of the last change is there since a program can set that of modification back."""
    try:
        status = path.stat()
    except OSError:
        return 0, 0, 0, 0
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _has_fragments(path: Path) -> bool:
    with suppress(OSError):
        return bool(fragments_of(path))
    return False


def lost_by_chance(scan: Scan, footage: Footage, is_new: Callable[[Path], bool]) -> set[Path]:
    """The new files whose unreadable spans are not their own fault."""
    found = set()
    for span in scan.coverage.unreadable:
        first, last = (scan.source.number_at(s) for s in (span.start_s, span.end_s - 1e-3))
        paths = {Path(part.path) for part in scan.source.parts[first : last + 1]}
        if span.reason.endswith(NO_KEYFRAME) or not (paths := set(filter(is_new, paths))):
            continue
        try:
            if any(footage.afresh().frames(_GLANCE_WH, span.start_s, span.end_s)):
                found |= paths
            for path in filter(Path.is_file, paths):
                with path.open("rb") as file:
                    hashlib.file_digest(file, "sha1")  # only to see that every byte can be read
        except (VideoscanError, OSError):
            found |= paths
    return found


def _digest(files: Sequence[str], text: str = "") -> str:
    digest = hashlib.sha256(text.encode())
    for name in files:
        with suppress(OSError):  # an area may be coordinates
            digest.update(Path(name).read_bytes())
    return digest.hexdigest()[:32]
