"""Removes results on request: by time, by camera, or because their footage is gone."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import time
from pathlib import Path
from typing import NamedTuple

from videoscan.archive.current import catch_up
from videoscan.archive.histories import judge_new_scans
from videoscan.archive.trimming import trim
from videoscan.archive.upkeep import commit, note_scan, remove_scan
from videoscan.core.spans import Span, total_s, within
from videoscan.core.subjects import track_key
from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.search.chains import Chains
from videoscan.search.filters import Filters
from videoscan.search.finding import Search
from videoscan.store.archives import is_archive, open_results, read_entries
from videoscan.store.catalogue import Catalogue
from videoscan.store.layout import MARKS
from videoscan.store.lock import locked
from videoscan.store.marks import KEEP, Marks
from videoscan.store.reading import require_scan
from videoscan.store.record import Entries, Entry
from videoscan.store.summaries import Summary

_ALL_OF_IT = Span(-1e9, 1e9)


class ChosenFile(NamedTuple):
    summary: Summary
    part: int  # its place among the files of a joined scan
    label: str
    span: Span
    is_gone: bool


class Forgotten(NamedTuple):
    removed: list[ChosenFile]
    spared: list[ChosenFile]  # for what was kept or noted in them


def forget(
    results: Path,
    filters: Filters,
    *,
    gone: bool = False,
    even_kept: bool = False,
    dry_run: bool = False,
    listener: Listener = SILENT,
) -> Forgotten:
    """The results of the files that lie wholly in a range, in an archive or a joined scan."""
    if not (gone or filters.is_by_clock or filters.camera):
        raise UsageError("say what to forget, with --before, --after, --camera or --gone.")
    if isinstance(filters.before, time) or isinstance(filters.after, time):
        raise UsageError('a time alone would mean every day; add the date, as "2024-05-31 18:00".')
    catch_up(results)
    if not is_archive(results):
        require_scan(results)  # so that a mistyped folder is not made, or locked
    with locked(results):
        catalogue, forgotten = open_results(results), Forgotten([], [])
        precious = {} if even_kept else _marked_spans(catalogue)
        for file in _files_within(catalogue, filters):
            if file.is_gone or not gone:
                is_spared = any(map(file.span.overlaps, precious.get(file.summary.number, ())))
                (forgotten.spared if is_spared else forgotten.removed).append(file)
        if forgotten.removed and not dry_run:
            _remove(results, forgotten.removed, listener)
    return forgotten


def _files_within(catalogue: Catalogue, filters: Filters) -> Iterator[ChosenFile]:
    for summary, asked in Search(catalogue, filters, needs_tracks=False).asked_about():
        missing, spans = catalogue.missing_parts(summary), summary.part_spans
        for part, span in enumerate(spans):
            is_within = total_s(within(asked, span.start_s, span.end_s)) > span.duration_s - 1e-3
            if is_within and summary.state != "skipped":
                label = (
                    summary.label if len(spans) == 1 else Path(catalogue.paths(summary)[part]).name
                )
                yield ChosenFile(summary, part, label, span, part in missing)


def _marked_spans(catalogue: Catalogue) -> dict[int, list[Span]]:
    """Where something is kept or noted, in every recording that it is seen in."""
    spans, chains = defaultdict[int, list[Span]](list), Chains(catalogue)
    for summary in catalogue.summaries() if catalogue.results else ():
        if os.path.lexists(f"{catalogue.results}/{summary.details.place}/{MARKS}"):
            spans[summary.number].append(_ALL_OF_IT)  # unless its marks can be read
    for recording in catalogue.marked():
        with suppress(VideoscanError):
            marks, tracks = Marks(recording), recording.all_tracks
            keys = {key for key, o in marks.opinions().items() if o.verdict == KEEP or o.note}
            own = spans[recording.number]
            own[:] = [s for s in own if s != _ALL_OF_IT] + [marks.subject(k).span for k in keys]
            through = chains.through(catalogue.summary(recording.number), tracks) if tracks else {}
            for part in (p for n, chain in through.items() if track_key(n) in keys for p in chain):
                times_s = part.table.points_of(part.index).times_s
                spans[part.summary.number].append(Span(times_s[0], times_s[-1] + 1e-3))
    return spans


def _remove(results: Path, files: Sequence[ChosenFile], listener: Listener) -> None:
    by_scan = defaultdict[str, list[ChosenFile]](list)
    for file in files:
        by_scan[file.summary.details.place].append(file)
    if not is_archive(results):
        if len(files) == len(files[0].summary.part_spans):
            raise UsageError(f"that is all of the scan in {results}; delete that folder instead.")
        trim(results, {file.part for file in files})
        return
    entries, exclude = read_entries(results)
    try:
        for done, (place, own) in enumerate(by_scan.items()):
            listener.progress("Forgetting", done, len(by_scan))
            if len(own) < len(own[0].summary.part_spans):
                trim(results / place, {file.part for file in own})
                note_scan(entries[place], results / place, results)
                entries[place].judged_in = ""
            else:
                _drop(entries, place, is_there=len(own) == 1 and not own[0].is_gone)
                remove_scan(results, place, with_assets=True)
        judge_new_scans(results, entries, listener, {file.summary.camera for file in files})
    finally:
        commit(results, entries, exclude, listener)


def _drop(entries: Entries, place: str, is_there: bool) -> None:
    """A file that is still there stays listed as not scanned, since it was recorded."""
    old = entries.pop(place)
    if is_there and not old.is_watched:
        names = old.number, old.label, old.files, old.series, old.stream, old.camera
        entries[place] = Entry(*names, state="skipped", start_time=old.start_time, salt=old.salt)
        entries[place].former_camera = old.former_camera
