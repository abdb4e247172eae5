"""An output folder that may also hold other people's files.

A ledger lists what we wrote, so that we replace and tidy away our own files and no others.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from msgspec import convert

from videoscan.disk.atomic import UNFINISHED_PREFIX, cannot_write, flush, remove, unfinished_beside
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import UsageError, VideoscanError
from videoscan.store.layout import MARKS
from videoscan.store.lock import JOURNAL, LOCK, is_inside, locked, lone_file, mend, move_together

LEDGER = ".videoscan-files.json"
# Some tools leave hidden files behind when they copy a folder. These are ours beside a scan.json.
_USUAL_NAMES = (
    *("scan.json", "detection.npz", "timeline.csv", "segments.csv", "boxes.csv"),
    *("tracks.csv", "timeline.png", "report.html", "annotated.mp4", "report_files/*"),
    *("clips/manifest.json", "clips/segment-[0-9][0-9][0-9]*"),
)
# Its input ends only when whoever started it dies.
_SWEEPER = """
import os, sys
sys.stdin.read()
for file in list(os.scandir(sys.argv[1])):
    os.remove(file)
"""


@dataclass
class Change:
    """What is to happen to a folder. Names are relative, with forward slashes."""

    staging: Path  # the files written here move in, replacing any of ours
    removed: set[str] = field(default_factory=set)
    renamed: dict[str, str] = field(default_factory=dict)

    def staged(self) -> set[str]:
        files = (path for path in self.staging.rglob("*") if path.is_file())
        return {path.relative_to(self.staging).as_posix() for path in files}


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def ours(self) -> set[str]:
        """The files here that we wrote, as relative POSIX paths."""
        try:
            names = convert(read_json(self.path / LEDGER), tuple[str, ...])
        except (*SIGNS_OF_DAMAGE, VideoscanError):
            patterns = _USUAL_NAMES if self._holds_a_scan() else ()
            found = (path for pattern in patterns for path in self.path.glob(pattern))
            names = tuple(path.relative_to(self.path).as_posix() for path in found)
        inside = (name for name in names if is_inside(self.path, self.path / name))
        return {name for name in inside if os.path.isfile(self.path / name)}  # noqa: PTH113

    def check(self, names: Iterable[str]) -> None:
        """Fail if someone else's file has one of these names."""
        for name in sorted(set(names) - self.ours()):
            if os.path.lexists(self.path / name):
                raise VideoscanError(
                    f"{self.path / name} was not written by videoscan and would be replaced; "
                    "move it, or use another folder."
                )

    @contextmanager
    def changing(self) -> Iterator[Change]:
        """The change is made when the block ends: all of it, or else none."""
        with locked(self.path):
            # Not mkdtemp: on Windows, whatever is made in its folders is for the owner alone.
            scratch = unfinished_beside(self.path / "change")
            try:
                (change := Change(scratch / "new")).staging.mkdir(parents=True)
                yield change
                self._make(change, scratch)
            except OSError as error:
                raise cannot_write(self._meant(error, scratch), error) from error
            finally:
                if not os.path.lexists(self.path / JOURNAL):
                    with suppress(OSError):
                        remove(scratch)

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield where to write files that are only added, or replace ours of the same name."""
        with self.changing() as change:
            yield change.staging

    def _make(self, change: Change, scratch: Path) -> None:
        new, old = change.staged(), self.ours()
        self.check([*new - {MARKS}, *change.renamed.values()])
        if MARKS in new and os.path.lexists(self.path / MARKS):
            old.add(MARKS)  # they change with their scan, but are never ours to remove
        leaving = (old & (new | change.removed)) - change.renamed.keys()
        staying = old - leaving - change.renamed.keys()
        listed = sorted((staying | new | set(change.renamed.values())) - {MARKS})
        (change.staging / LEDGER).write_text(json.dumps(listed, indent=0))
        for name in (*new, LEDGER):
            flush(change.staging / name)
        leaving |= {LEDGER} if os.path.lexists(self.path / LEDGER) else set()
        # scan.json vouches for the files beside it, so it is the first out and the last in.
        out = sorted(leaving, key=lambda name: (name != "scan.json", name))
        coming = sorted({*new, LEDGER}, key=lambda name: (name == "scan.json", name))
        moves = [(self.path / name, scratch / "old" / name) for name in out]
        moves += [(self.path / name, self.path / to) for name, to in change.renamed.items()]
        moves += [(change.staging / name, self.path / name) for name in coming]
        try:
            move_together(self.path, moves, scratch)
        finally:
            for folder in {PurePosixPath(name).parent for name in (*old, *listed)}:
                with suppress(OSError):  # it still holds something
                    for empty in (folder, *folder.parents)[:-1]:
                        (self.path / empty).rmdir()

    def _meant(self, error: OSError, scratch: Path) -> Path:
        """The file that could not be written, by the name that it was to have."""
        with suppress(TypeError, ValueError):
            staged = Path(error.filename).absolute()
            return self.path / staged.relative_to(scratch.absolute() / "new")
        return self.path

    def _holds_a_scan(self) -> bool:
        try:
            return {"schema_version", "directions"} <= set(read_json(self.path / "scan.json"))
        except (*SIGNS_OF_DAMAGE, VideoscanError):
            return False


@contextmanager
def handed_over(path: Path) -> Iterator[Path]:
    """Yield where to write the files of a new folder, which keeps nothing of ours but them."""
    clear_abandoned(path.parent)
    mend(path)
    if path.is_dir() and not _holds_only_our_hidden_files(path):
        raise UsageError(f"{path} is not empty; choose a new folder.")
    with OutputFolder(path).writing() as staging, _emptied_if_killed(staging):
        yield staging
    for name in (LEDGER, LOCK):
        with suppress(OSError):
            remove(path / name)


@contextmanager
def _emptied_if_killed(folder: Path) -> Iterator[None]:
    """A killed process cannot tidy up, so a small one in a session of its own waits to."""
    command = sys.executable, "-I", "-S", "-c", _SWEEPER, folder.absolute()
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
    ) as sweeper:
        try:
            yield
        finally:
            sweeper.kill()
            sweeper.wait()


def clear_abandoned(parent: Path) -> None:
    """Remove the folders here that a dead run left. After a power cut they hide its footage."""
    for folder in {leftover.parents[1] for leftover in parent.glob(f"*/{UNFINISHED_PREFIX}*/new")}:
        with suppress(VideoscanError, OSError):
            if not folder.is_symlink() and _holds_only_our_hidden_files(folder):
                with locked(folder):  # which a live run holds, and which tidies up
                    pass
                remove(folder / LOCK)
                folder.rmdir()


def _holds_only_our_hidden_files(folder: Path) -> bool:
    return all(file.name.startswith(".videoscan-") for file in folder.iterdir())


@contextmanager
def placed(folder: Path | None, path: Path) -> Iterator[Path]:
    """Yield where to write what will become `path`: a file of ours if it lies in `folder`."""
    target = path.parent.resolve() / path.name
    if not folder or not target.is_relative_to(folder.resolve()):
        with lone_file(path) as unfinished:
            yield unfinished
        return
    name = target.relative_to(folder.resolve())
    with OutputFolder(folder).writing() as staging:
        OutputFolder(folder).check([name.as_posix()])
        (staging / name).parent.mkdir(parents=True, exist_ok=True)
        yield staging / name
