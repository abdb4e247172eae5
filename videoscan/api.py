"""The names that docs/python.md shows. Each loads the heavy libraries only when it is called."""

import io
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from videoscan.archive.current import current_results
from videoscan.core.scan import Scan
from videoscan.core.timeline import TYPES
from videoscan.errors import UsageError
from videoscan.progress import Callback, listener_for
from videoscan.search.answer import Answer
from videoscan.search.answer import find as find_in
from videoscan.search.choosing import Choice
from videoscan.search.filters import Filters
from videoscan.search.listing import revised
from videoscan.settings import DEFAULT_PAD_S
from videoscan.settings.readers import SECONDS
from videoscan.store.catalogue import Catalogue
from videoscan.store.folder import OutputFolder
from videoscan.store.lock import lone_file
from videoscan.store.reading import read_scan
from videoscan.store.recordings import Recording
from videoscan.store.tables import TABLES
from videoscan.text.tables import data_frame

if TYPE_CHECKING:
    from videoscan.archive.classifying import Classified

AnyPath = str | os.PathLike[str]


class Searchable:
    """What can be done with one scan, or with an archive of them."""

    def find(self, **filters: Any) -> Answer:
        """The tracks that pass the filters of `videoscan find`, such as `heading="left"`."""
        return find_in(self._catalogue(), Filters.of(filters))

    def render(
        self, path: AnyPath, *, progress: Callback | None = None, **options: Any
    ) -> Path | None:
        """Takes the flags of `videoscan render`. None if there was nothing to show."""
        from videoscan.export.hiding import Hiding
        from videoscan.render.request import OPTIONS, Request, destination, form_of

        how = {name: options.pop(name) for name in OPTIONS if name in options}
        pad_s = SECONDS("pad", options.pop("pad", DEFAULT_PAD_S))
        flags = {name: options.pop(name, None) for name in ("hide_others", "hide", "show")}
        choice = self._choice(**options)
        hiding = Hiding.of(**flags, config=choice.filters.config)
        request = Request(choice, form_of(Path(path), None), pad_s=pad_s, hiding=hiding, **how)
        if request.is_empty():
            return None
        with destination(request, None, Path(path)) as unfinished:
            request.write(unfinished, listener_for(progress, warns=True))
        for reason in request.missing:
            warnings.warn(f"left out: {reason}", stacklevel=2)
        return Path(path)

    def export(self, path: AnyPath, format: str, *, pad: Any = 0, **filters: Any) -> list[Path]:
        """Takes the flags of `videoscan export`, and returns what it wrote."""
        from videoscan.export.formats import export

        return export(self._choice(**filters), None, format, Path(path), SECONDS("pad", pad))

    def pack(
        self,
        folder: AnyPath,
        *,
        case: str = "",
        notes: str = "",
        pad: Any = DEFAULT_PAD_S,
        whole: bool = False,
        hide_others: bool = False,
        hide: Any = None,
        show: Any = None,
        progress: Callback | None = None,
        **filters: Any,
    ) -> Path:
        """Takes the flags of `videoscan pack`. It warns of any footage that it lacks."""
        from videoscan.export.exhibits import contents_of
        from videoscan.export.hiding import Hiding
        from videoscan.export.pack import Case, write_pack

        choice = self._choice(**filters)
        hiding = Hiding.of(hide_others, hide, show, choice.filters.config)
        about = Case(case, notes, SECONDS("pad", pad), choice.moved_to, hiding)
        contents = contents_of(choice, whole)
        for reason in write_pack(contents, about, Path(folder), listener_for(progress, warns=True)):
            warnings.warn(f"left out: {reason}", stacklevel=2)
        return Path(folder)

    def _choice(
        self, segment: int | Iterable[int] = (), source: AnyPath | None = None, **filters: Any
    ) -> Choice:
        numbers = [segment] if isinstance(segment, int) else list(segment)
        return Choice(
            self._catalogue(), Filters.of(filters), numbers, Path(source) if source else None
        )

    def _catalogue(self) -> Catalogue:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanResult(Scan, Searchable):
    """A finished scan. Its arrays have a row for each frame that was analysed."""

    folder: Path | None = None  # that it was loaded from, which holds its marks and zones

    def revised(self, **settings: Any) -> Self:
        """The same scan under other settings, as a new scan would give it."""
        return revised(self, **settings)

    def save(
        self,
        folder: AnyPath,
        *,
        report: bool = True,
        clips: bool = False,
        render: bool = False,
        progress: Callback | None = None,
    ) -> Path:
        """Write the folder that `videoscan scan` would."""
        from videoscan.archive.outputs import Outputs, save_into

        outputs = Outputs(report=report, clips=clips, render=render)
        footage = Recording.of(self).footage(pad_s=outputs.pad_s) if outputs.need_footage else None
        save_into(self, footage, OutputFolder(Path(folder)), outputs, listener_for(progress))
        return Path(folder)

    def plot(self, path: AnyPath | None = None) -> Any:
        """The votes over time, as a matplotlib Figure; also saved, if there is a path."""
        from videoscan.render.plot import draw_plot, in_our_style

        with in_our_style():
            figure = draw_plot(self)
            if path is not None:
                with lone_file(Path(path)) as unfinished:
                    figure.savefig(unfinished, format=Path(path).suffix[1:] or "png")
        return figure

    def to_pandas(self, table: str = "segments") -> Any:
        """The "segments", "tracks", "timeline" or "boxes", with the columns of their CSV files."""
        if table not in TABLES:
            raise UsageError(f"there is no table {table!r}; choose from {', '.join(TABLES)}.")
        frame = data_frame(*TABLES[table](self))
        return frame.astype({column: float for column in ("time_s", *TYPES) if column in frame})

    def _repr_png_(self) -> bytes:
        """What a notebook shows."""
        from videoscan.render.plot import write_plot

        write_plot(self, picture := io.BytesIO())
        return picture.getvalue()

    def _catalogue(self) -> Catalogue:
        return Catalogue.of([Recording.of(self, self.folder)])


class Archive(Searchable):
    """The results of many recordings, in a folder."""

    def __init__(self, folder: AnyPath) -> None:
        self.folder = Path(folder)
        self._catalogue()

    def __repr__(self) -> str:
        return f"<Archive in {str(self.folder)!r}: {len(self._catalogue())} recordings>"

    @property
    def cameras(self) -> list[str]:
        return list(self._catalogue().cameras())

    @property
    def scans(self) -> dict[str, Path]:
        """The folder of each recording's scan, which `load` opens."""
        scanned = (s for s in self._catalogue().summaries() if s.state == "scanned")
        return {summary.label: self.folder / summary.details.place for summary in scanned}

    @property
    def problems(self) -> dict[str, str]:
        """Why each recording that was not scanned in full was not."""
        return {
            s.label: s.details.problem for s in self._catalogue().summaries() if s.details.problem
        }

    def revise(
        self,
        *,
        camera: Any = None,
        report: bool = True,
        tables: bool = False,
        progress: Callback | None = None,
        **settings: Any,
    ) -> list[str]:
        """As `videoscan report` does. Returns why any scan was left as it was."""
        from videoscan.archive.outputs import Outputs
        from videoscan.archive.upkeep import revise_archive

        outputs = Outputs(report=report, tables=tables)
        return revise_archive(self.folder, settings, outputs, listener_for(progress), camera)[1]

    def forget(
        self, *, before: Any = None, after: Any = None, camera: Any = None, **flags: bool
    ) -> list[str]:
        """Takes the flags of `videoscan forget`, and returns the recordings that went."""
        from videoscan.archive.forgetting import forget

        filters = Filters.of({"before": before, "after": after, "camera": camera})
        return [file.label for file in forget(self.folder, filters, **flags).removed]  # type: ignore[arg-type]

    def _catalogue(self) -> Catalogue:
        return current_results(self.folder)


def scan(
    path: AnyPath | Iterable[AnyPath],
    *,
    join: bool = False,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Callback | None = None,
    **settings: Any,
) -> ScanResult:
    """Scan a video, a folder of numbered images, or with `join` one camera's files.

    Writes nothing. Raises `VideoscanError` if nothing could be scanned; if only part could be,
    `coverage` says so. `progress` is called with a stage, the amount done, and the total or None.
    """
    from videoscan.archive.inputs import one_recording
    from videoscan.archive.wishes import Wishes
    from videoscan.decode.joined import open_joined
    from videoscan.detect.chunks.scheduling import ChunkSchedule
    from videoscan.pipeline import scan_footage
    from videoscan.workers.runner import Runner

    listener, schedule = listener_for(progress), ChunkSchedule(Runner(scheduler, workers))
    if not (one := one_recording(_texts(path), Wishes(settings, join=join), listener)):
        raise UsageError("that is a set of recordings; add join=True, or use scan_archive.")
    footage = open_joined(one.paths, one.settings, listener, doubtful=one.doubtful)
    return ScanResult(**scan_footage(footage, one.settings, listener, schedule).fields_of(Scan))


def scan_archive(
    path: AnyPath | Iterable[AnyPath],
    output: AnyPath,
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    report: bool = True,
    clips: bool = False,
    render: bool = False,
    tables: bool = False,
    join: bool = False,
    progress: Callback | None = None,
    **settings: Any,
) -> Archive:
    """Scan each recording in some folders or patterns that `output` does not hold yet."""
    from videoscan.archive import scanning
    from videoscan.archive.inputs import require_files
    from videoscan.archive.outputs import Outputs
    from videoscan.archive.wishes import Wishes
    from videoscan.workers.runner import Runner

    require_files(inputs := _texts(path))
    outputs = Outputs(report=report, clips=clips, render=render, tables=tables)
    wishes = Wishes(settings, outputs, Runner(scheduler, workers), join)
    scanning.scan_archive(inputs, Path(output), wishes, listener_for(progress))
    return Archive(output)


def load(folder: AnyPath) -> ScanResult:
    """A saved scan."""
    return ScanResult(**read_scan(Path(folder)).fields_of(Scan), folder=Path(folder))


def find(folder: AnyPath, **filters: Any) -> Answer:
    """The tracks of a saved scan or archive that pass the filters of `videoscan find`."""
    return find_in(current_results(Path(folder)), Filters.of(filters))


def classify(
    folder: AnyPath,
    *,
    model: AnyPath | None = None,
    source: AnyPath | None = None,
    progress: Callback | None = None,
    **filters: Any,
) -> "Classified":
    """Label the tracks of a saved scan or archive, as `videoscan classify` does."""
    from videoscan.archive.classifying import Classifier
    from videoscan.enrich.classify.model import PretrainedModel

    listener, moved_to = listener_for(progress, warns=True), Path(source) if source else None
    detector = PretrainedModel(model, listener)
    classifier = Classifier(detector, model is not None, moved_to, listener=listener)
    return classifier(Path(folder), Filters.of(filters))


def correct(folder: AnyPath, track: str, label: str) -> None:
    """Say what the track of this id is: a label, a detail or "none". "auto" takes that back."""
    from videoscan.archive import classifying

    classifying.correct(Path(folder), track, label)


def _texts(paths: AnyPath | Iterable[AnyPath]) -> list[str]:
    each: Any = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [os.fspath(path) for path in each]
