"""Takes some of its files out of a joined scan, and keeps what was found in the rest."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from videoscan.archive.outputs import outputs_among, save
from videoscan.core.scan import Scan
from videoscan.core.source import Source
from videoscan.core.spans import Span, merged, within
from videoscan.decode.opening import reopen
from videoscan.errors import VideoscanError
from videoscan.pipeline import finished, with_ids
from videoscan.progress import SILENT
from videoscan.store.carrying import carried
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import MARKS
from videoscan.store.lock import locked
from videoscan.store.marks import read_marks, write_marks
from videoscan.store.reading import read_scan
from videoscan.track.splicing import Findings, Move, moved


def trim(folder: Path, dropped: Collection[int]) -> None:
    """Without the parts of these numbers, which must not be all, or their marks and pictures."""
    with locked(folder):
        old, ours = read_scan(folder), OutputFolder(folder)
        scan, names = _without(old, dropped), ours.ours()
        if marks := read_marks(folder / MARKS):
            write_marks(folder / MARKS, carried(marks, [old], scan))
        footage = None
        with suppress(VideoscanError):
            footage = reopen(scan.source, scan.settings)
        save(scan, footage, ours, outputs_among(names), SILENT, is_trimmed=True)


def _without(old: Scan, dropped: Collection[int]) -> Scan:
    if old.all_tracks is None:
        raise VideoscanError(f"{old.source.name} has no tracks to part by file; scan it again.")
    kept = [number for number in range(len(old.source.parts)) if number not in dropped]
    first = old.source.parts[kept[0]]
    spans = [old.source.own_spans[number] for number in kept]
    findings = moved(
        Findings.of(old), [Move(s, -first.offset_s, -first.first_frame) for s in spans]
    )
    if not len(findings.timeline):
        raise VideoscanError(f"nothing that was scanned would be left of {old.source.name}.")
    source = _source_of(old.source, kept)

    def left_of(some: tuple[Span, ...]) -> list[Span]:
        inside = (part for span in spans for part in within(some, span.start_s, span.end_s))
        return within(inside, 0, source.duration_s, -first.offset_s)

    between = (Span(a.end_s, b.start_s, "no file covers this time") for a, b in pairwise(spans))
    coverage = replace(
        old.coverage,
        start_s=max(old.coverage.start_s - first.offset_s, 0),
        end_s=min(old.coverage.end_s - first.offset_s, source.duration_s),
        frames=len(findings.timeline),
        unreadable=merged(left_of(old.coverage.unreadable)),
        gaps=merged(
            [*left_of(old.coverage.gaps), *within(between, 0, source.duration_s, -first.offset_s)]
        ),
        skimmed=merged(left_of(old.coverage.skimmed)),
    )
    is_to_the_end = coverage.end_s == source.duration_s
    settings = replace(
        old.settings,
        start=coverage.start_s,
        end=None if is_to_the_end else coverage.end_s,
        duration=None,
        start_time=old.settings.start_time and source.start_time,
    )
    scan = replace(
        old,
        source=source,
        settings=settings,
        coverage=coverage,
        all_tracks=findings.tracks,
        timeline=findings.timeline,
    )
    return with_ids(finished(scan, paths=findings.paths), findings.tracks["id"])


def _source_of(source: Source, kept: list[int]) -> Source:
    """It begins with the first part that is kept."""
    first = source.parts[kept[0]]
    parts = tuple(
        replace(
            part,
            offset_s=part.offset_s - first.offset_s,
            first_frame=part.first_frame - first.first_frame,
        )
        for part in (source.parts[number] for number in kept)
    )
    past = [shift_s for since_s, shift_s in source.clock_changes if since_s <= first.offset_s]
    changes = tuple(
        (since_s - first.offset_s, shift_s - (past[-1] if past else 0))
        for since_s, shift_s in source.clock_changes[len(past) :]
    )
    start_time = source.time_of_day(first.offset_s)
    return replace(source, parts=parts, start_time=start_time, clock_changes=changes)
