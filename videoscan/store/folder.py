"""An output folder that may also hold other people's files.

A ledger lists what we wrote, so that we replace and tidy away our own files and no others.
"""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path, PurePosixPath

from videoscan.errors import VideoscanError
from videoscan.store.atomic import UNFINISHED_PREFIX, atomic_path, cannot_write

LEDGER = ".videoscan-files.json"
# Some tools leave hidden files behind when they copy a folder. These are ours beside a scan.json.
_USUAL_NAMES = (
    *("scan.json", "detection.npz", "timeline.csv", "segments.csv", "boxes.csv"),
    *("tracks.csv", "timeline.png", "report.html", "annotated.mp4"),
    *("report_files/scene.jpg", "report_files/segment-[0-9]*.jpg", "report_files/preview.mp4"),
    *("clips/manifest.json", "clips/segment-[0-9][0-9][0-9]*"),
)


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def ours(self) -> set[str]:
        """The files here that we wrote, as relative POSIX paths."""
        try:
            names = json.loads((self.path / LEDGER).read_bytes())
        except (OSError, ValueError):
            patterns = _USUAL_NAMES if self._holds_a_scan() else ()
            found = (path for pattern in patterns for path in self.path.glob(pattern))
            names = [path.relative_to(self.path).as_posix() for path in found]
        return {name for name in names if self._is_file_inside(name)}

    def check(self, names: Iterable[str]) -> None:
        """Fail now, before any long work, if these files could not be written."""
        self._refuse_to_replace_others(names)
        nearest = next(p for p in (self.path, *self.path.absolute().parents) if _exists(p))
        try:
            Path(tempfile.mkdtemp(prefix=UNFINISHED_PREFIX, dir=nearest)).rmdir()
        except OSError as error:
            raise cannot_write(self.path, error) from error

    @contextmanager
    def writing(self, outdates: Callable[[str], bool] = lambda name: False) -> Iterator[Path]:
        """Yield an empty folder whose files move into this one if the block finishes.

        Earlier files of ours for which `outdates(name)` holds are removed at the same time.
        """
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=UNFINISHED_PREFIX, dir=self.path) as staging:
                yield Path(staging)
                self._move_in(Path(staging), outdates)
        except OSError as error:
            raise cannot_write(self.path, error) from error

    def replacing(self) -> AbstractContextManager[Path]:
        """Like `writing`, but all our earlier files go, with whatever a killed run left."""
        for leftover in self.path.glob(f"{UNFINISHED_PREFIX}*"):
            with suppress(OSError):
                shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
        return self.writing(outdates=lambda name: True)

    def _move_in(self, staging: Path, outdates: Callable[[str], bool]) -> None:
        new = {p.relative_to(staging).as_posix() for p in staging.rglob("*") if p.is_file()}
        self._refuse_to_replace_others(new)
        old = self.ours()
        stale = {name for name in old - new if outdates(name)}
        self._record(old | new)
        # scan.json vouches for the files beside it, so it is the first out and the last in.
        for name in [*(new & old & {"scan.json"}), *stale]:
            (self.path / name).unlink()
            self._prune(name)
        for name in sorted(new, key=lambda name: name == "scan.json"):
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).replace(self.path / name)
        self._record((old | new) - stale)

    def _record(self, names: set[str]) -> None:
        with atomic_path(self.path / LEDGER) as ledger:
            ledger.write_text(json.dumps(sorted(names), indent=0))

    def _prune(self, name: str) -> None:
        with suppress(OSError):  # still holds something
            for folder in PurePosixPath(name).parents[:-1]:
                (self.path / folder).rmdir()

    def _refuse_to_replace_others(self, names: Iterable[str]) -> None:
        for name in sorted(set(names) - self.ours()):
            if _exists(self.path / name):
                raise VideoscanError(
                    f"{self.path / name} was not written by videoscan and would be replaced; "
                    "move it, or use another folder."
                )

    def _is_file_inside(self, name: object) -> bool:
        """A ledger travels with its folder, so it must not be able to point out of it."""
        if not isinstance(name, str):
            return False
        path = self.path / name
        return path.is_file() and path.parent.resolve().is_relative_to(self.path.resolve())

    def _holds_a_scan(self) -> bool:
        try:
            return {"schema_version", "directions"} <= set(
                json.loads((self.path / "scan.json").read_bytes())
            )
        except (OSError, ValueError, TypeError):
            return False


@contextmanager
def placed(folder: Path, path: Path) -> Iterator[Path]:
    """Yield where to write what will become `path`: a file of ours if it lies in `folder`."""
    target = path.parent.resolve() / path.name
    if not target.is_relative_to(folder.resolve()):
        with atomic_path(path) as unfinished:
            yield unfinished
        return
    name = target.relative_to(folder.resolve())
    OutputFolder(folder).check([name.as_posix()])
    with OutputFolder(folder).writing() as staging:
        (staging / name).parent.mkdir(parents=True, exist_ok=True)
        yield staging / name


def _exists(path: Path) -> bool:
    try:
        path.lstat()
    except OSError:
        return False
    return True
