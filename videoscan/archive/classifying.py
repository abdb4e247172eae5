"""Labels the tracks of a saved scan or archive, and corrects a label."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from videoscan.archive.outputs import Outputs, outputs_among, save
from videoscan.archive.upkeep import commit, reindex
from videoscan.core.labels import AUTO, NO_LABEL, SYNONYMS, WORDS
from videoscan.core.scan import Scan
from videoscan.core.subjects import track_key
from videoscan.decode.footage import Footage
from videoscan.enrich.classify.looking import findings
from videoscan.enrich.classify.model import Model
from videoscan.errors import FootageGone
from videoscan.pipeline import with_findings
from videoscan.progress import SILENT, Listener
from videoscan.search.filters import Filters
from videoscan.search.finding import Search
from videoscan.settings.readers import one_of
from videoscan.store.archives import archive_around, is_archive, open_results, read_entries
from videoscan.store.findings import FindingsFile
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import ANNOTATED
from videoscan.store.lock import locked
from videoscan.store.marks import Marks
from videoscan.store.reading import read_scan
from videoscan.store.recordings import Recording
from videoscan.text.words import counted, label_counts

_CORRECTION = one_of((*WORDS, NO_LABEL, AUTO), SYNONYMS)


@dataclass
class Classified:
    """What one run did."""

    labels: Counter[str] = field(
        default_factory=Counter
    )  # of its tracks; "" counts those with none
    folded: int = 0  # tracks that were parts of others
    problems: list[str] = field(default_factory=list)  # why any were not looked at

    def __str__(self) -> str:
        if not self.labels.total() + self.folded:
            return "No track was classified." if self.problems else "Nothing new to classify."
        told = label_counts(self.labels)
        parts = f" Folded {counted(self.folded, 'part')} into other tracks." * bool(self.folded)
        return f"Classified {counted(self.labels.total(), 'track')}: {told}.{parts}"


@dataclass(frozen=True)
class Classifier:
    model: Model
    replaces: bool = False  # the labels that other models gave
    moved_to: Path | None = None  # where the footage is now
    video: Outputs | None = None  # how to draw annotated.mp4 again, if that is to be done
    listener: Listener = SILENT

    def __call__(self, results: Path, filters: Filters) -> Classified:
        """Each scan is saved when it is done, and an archive is indexed even if the run stops."""
        search, outcome = Search(open_results(results), filters), Classified()
        wanted: dict[Path, set[str]] = {}
        for part in (part for match in search for part in match.by_file()):
            if part.recording.folder and (self.replaces or not getattr(part, "label_model", 0)):
                wanted.setdefault(part.recording.folder, set()).add(part.id)
        outcome.problems += search.coverage.not_searched
        done, total = 0, sum(map(len, wanted.values()))
        try:
            for folder, ids in wanted.items():
                for more in self._classify(folder, ids, outcome):
                    self.listener.progress("Classifying", done + more, total)
                done += len(ids)
        finally:
            if wanted and (archive := results if is_archive(results) else archive_around(results)):
                reindex(archive, self.listener)
        return outcome

    def _classify(self, folder: Path, ids: set[str], outcome: Classified) -> Iterator[int]:
        """Yields how many it has done. The folder is locked only to save, so marks can be made."""
        scan, file = read_scan(folder), FindingsFile(folder, self.model.name)
        if not (tracks := scan.all_tracks) or not (due := self._due(scan, ids)):
            return
        left, footage = sorted(due - file.read(tracks).keys()), None
        try:
            footage = Recording.of(scan).footage(self.moved_to)
            found = file.keeping(findings(tracks, left, footage, self.model), tracks)
            yield len(ids) - len(left)
            for done, _ in enumerate(found, start=len(ids) - len(left) + 1):
                yield done
        except FootageGone as error:
            outcome.problems.append(str(error))
        else:
            if unread := len(due - file.read(tracks).keys()):
                lost = f"{counted(unread, 'track')} of {scan.source.name}"
                outcome.problems.append(f"the frames of {lost} could not be read.")
        with locked(folder):
            self._save(folder, file, footage, outcome)

    def _due(self, scan: Scan, ids: set[str]) -> set[int]:
        """Those that this model has not looked at."""
        assert scan.all_tracks
        places = {n for n, name in enumerate(scan.all_tracks.values("id")) if name in ids}
        if self.model.name not in scan.models:
            return places
        number = scan.models.index(self.model.name) + 1
        return {place for place in places if scan.all_tracks["label_model"][place] != number}

    def _save(
        self, folder: Path, file: FindingsFile, footage: Footage | None, outcome: Classified
    ) -> None:
        before = read_scan(folder)  # it may have been revised meanwhile
        if not before.all_tracks or not (found := file.read(before.all_tracks)):
            return
        scan = with_findings(before, found.values(), self.model.name)
        _write_again(scan, footage, folder, self.video, self.listener)
        file.remove()
        assert scan.all_tracks
        is_whole = scan.all_tracks["confidence"] > 0
        outcome.labels.update(str(scan.all_tracks["label"][n]) for n in found if is_whole[n])
        outcome.folded += int((~is_whole & (before.all_tracks["confidence"] > 0)).sum())


def correct(
    results: Path, track: str | Sequence[str], word: str, listener: Listener = SILENT
) -> None:
    """Say what a track is, in every file that it is in. It needs neither model nor footage."""
    word = _CORRECTION("set", word)
    matches = list(Search(open_results(results), Filters.of({"track": track})))
    parts = [part for match in matches for part in match.by_file()]
    try:
        for part in parts:
            assert part.recording.folder
            with locked(folder := part.recording.folder):
                Marks(part.recording).set_label(track_key(part.index), word * (word != AUTO))
                footage = None
                with suppress(FootageGone):
                    footage = part.recording.footage()
                _write_again(read_scan(folder), footage, folder, None, listener)
    finally:
        if is_archive(results):  # someone is waiting, so only these scans are looked at
            with locked(results):
                places = {part.summary.details.place for part in parts}
                commit(results, *read_entries(results), suspects=places, tables=False)
        elif archive := archive_around(results):
            reindex(archive, listener)


def _write_again(
    scan: Scan, footage: Footage | None, folder: Path, video: Outputs | None, listener: Listener
) -> None:
    """With the tables and the report that the folder has."""
    ours = OutputFolder(folder).ours()
    outputs = outputs_among(ours)
    if video and ANNOTATED in ours:
        outputs = replace(outputs, render=True, heat=video.heat)
    save(scan, footage, OutputFolder(folder), outputs, listener, is_same=True)
