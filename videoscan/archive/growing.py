"""Detects what a joined scan lacks, and makes one scan of that and what it had."""

import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from videoscan.archive.rejoining import Rejoined
from videoscan.core.scan import BLANK_START, Scan
from videoscan.core.source import Coverage, Source
from videoscan.core.spans import Span, merged, within, without
from videoscan.core.tracks import Tracks
from videoscan.decode.joined import Joined
from videoscan.decode.time_of_day import narrowed
from videoscan.detect.analysis import require_enough_frames
from videoscan.detect.chunks.scheduling import ChunkSchedule
from videoscan.fastmuod.fences import FEWEST_CURVES
from videoscan.pipeline import FEW_FRAMES_NOTE, finished, scan_footage, with_ids
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.settings.area import AREA_NOTE, area_of
from videoscan.text.words import counted
from videoscan.track.splicing import Findings, Move, moved, spliced
from videoscan.track.tracklets import CONFIDENT

_LEAD_S = 10.0  # of the files on either side is detected again, so that tracks can be matched
_AT_THE_CUT_S = 3.0
_LONGEST_STAY_S = 3600.0  # so much at most is detected again, for someone who is still there
_SHORTEST_S = 1e-3
_AND_MORE = re.compile(r" and \d+ more$")


@dataclass
class _Progress:
    """What is known of the new timeline so far."""

    findings: Findings
    unreadable: list[Span]
    skimmed: list[Span]
    warnings: list[str]


def grown(
    old: Scan,
    now: Rejoined,
    settings: Settings,
    listener: Listener,
    schedule: ChunkSchedule,
    salt: str,
) -> Scan:
    """It covers what the old scan did, the range in `settings`, and whatever lies between."""
    footage, source = now.footage, now.footage.source
    area = area_of(settings, source.size_wh, source.stored_wh)
    asked, _ = narrowed(settings, source)
    spans = [Span(asked.start, asked.stop_s), *now.settled]
    start_s = min(span.start_s for span in spans)
    end_s = min(max(span.end_s for span in spans), source.duration_s)
    missing = list(_recorded(without([Span(start_s, end_s)], now.settled), source))
    if kept := len(now.unchanged):
        listener.note(f"Already scanned: {kept} of {counted(len(source.parts), 'file')}.")

    def carried(spans: Sequence[Span]) -> list[Span]:
        return without(_carried(spans, _runs(now.moves)), missing)

    known = _Progress(
        findings=moved(Findings.of(old), now.moves),
        unreadable=carried(old.coverage.unreadable),
        skimmed=carried(old.coverage.skimmed),
        warnings=[said for said in old.warnings if said not in old.coverage.unread],
    )
    detect = partial(scan_footage, listener=listener, schedule=schedule, salt=salt)
    for span in missing:
        _add(known, span, footage, settings, detect)

    timeline, tracks = known.findings.timeline, known.findings.tracks
    require_enough_frames(len(timeline), footage, asked)
    unread = tuple(dict.fromkeys([*_still_unread(old, now.unchanged), *footage.unread]))
    unreadable, gaps, skimmed = (
        merged(within(spans, start_s, end_s))
        for spans in (known.unreadable, [*carried(old.coverage.gaps), *footage.gaps], known.skimmed)
    )
    end = end_s if end_s < source.duration_s - _SHORTEST_S else None
    scan = Scan(
        source=source,
        settings=replace(settings, start=start_s, end=end, duration=None),
        coverage=Coverage(start_s, end_s, len(timeline), unreadable, gaps, skimmed, unread),
        area=area,
        all_tracks=tracks,
        warnings=(*_once_each([*known.warnings, *footage.notes]), *unread, *area.notes),
        timeline=timeline,
    )
    return with_ids(finished(scan, salt, known.findings.paths), tracks["id"])


def _add(
    known: _Progress,
    span: Span,
    footage: Joined,
    settings: Settings,
    detect: Callable[[Joined, Settings], Scan],
) -> None:
    """Splice in a span or, as far as it cannot be read, say so."""
    ends_s, present, wider = (
        (span.start_s, span.end_s),
        footage.present(),
        _from_arrivals(_with_leads(span, footage), span.start_s, known.findings.tracks),
    )
    readable_s = sum(portion.end_s - portion.start_s for portion in present.portions(*ends_s))
    known.unreadable += within([*footage.gone, *present.unreadable], *ends_s)
    if not readable_s:
        return
    if wider == span and readable_s * footage.source.fps < FEWEST_CURVES:
        known.unreadable.append(replace(span, reason="there are too few frames to judge"))
        return
    untimed = replace(settings, duration=None, after=None, before=None, start=0, end=None)
    fresh = detect(present, replace(untimed, start=wider.start_s, end=wider.end_s))
    known.findings = spliced(known.findings, Findings.of(fresh), span)
    known.unreadable += within(fresh.coverage.unreadable, *ends_s)
    known.skimmed += within(fresh.coverage.skimmed, *ends_s)
    told_elsewhere = (*fresh.coverage.unread, *[BLANK_START] * (span.start_s > 0))
    known.warnings += (said for said in fresh.warnings if said not in told_elsewhere)


def _recorded(spans: Iterable[Span], source: Source) -> Iterator[Span]:
    """Each span without the gaps at its ends, unless it is all gap."""
    for span in spans:
        near = source.own_spans[source.number_at(span.start_s) : source.number_at(span.end_s) + 1]
        inside = [s for s in within(near, span.start_s, span.end_s) if s.duration_s > _SHORTEST_S]
        if inside:
            yield Span(inside[0].start_s, inside[-1].end_s)


def _with_leads(span: Span, footage: Joined) -> Span:
    """Across a gap too, since what appeared during one is an event."""
    there = without(footage.source.own_spans, footage.gone)
    before = [s for s in within(there, 0, span.start_s) if s.duration_s > _SHORTEST_S][-1:]
    after = [s for s in within(there, span.end_s, np.inf) if s.duration_s > _SHORTEST_S][:1]
    start_s = min([span.start_s, *(max(s.start_s, s.end_s - _LEAD_S) for s in before)])
    return Span(start_s, max([span.end_s, *(min(s.end_s, s.start_s + _LEAD_S) for s in after)]))


def _from_arrivals(wider: Span, cut_s: float, tracks: Tracks) -> Span:
    """Whoever is standing still at the cut shows only against the picture before they came."""
    there = tracks.between(cut_s - _AT_THE_CUT_S, cut_s)
    there = there[tracks["confidence"][there] >= CONFIDENT]
    arrived_s = tracks.points.times_s[tracks.first[there]]
    arrived_s = arrived_s[(cut_s - _LONGEST_STAY_S < arrived_s) & (arrived_s < wider.start_s)]
    start_s = max(float(arrived_s.min(initial=np.inf)) - _LEAD_S, 0)
    return Span(min(wider.start_s, start_s), wider.end_s)


def _runs(moves: Sequence[Move]) -> list[Move]:
    """With neighbours that move together as one."""
    runs: list[Move] = []
    for _, together in groupby(moves, key=lambda move: move.by_s):
        first, *rest = together
        runs.append(replace(first, span=Span(first.span.start_s, [first, *rest][-1].span.end_s)))
    return runs


def _carried(spans: Sequence[Span], runs: Sequence[Move]) -> list[Span]:
    return [
        span
        for run in runs
        for span in within(spans, run.after.start_s, run.after.end_s, offset_s=run.by_s)
    ]


def _still_unread(old: Scan, unchanged: Container[str]) -> list[str]:
    """What was said of a file begins with its name, unless it is the only one."""
    if len(old.source.parts) == 1:
        name = old.source.parts[0].pure_path.name
        return [f"{name}: {said}" for said in old.coverage.unread if name in unchanged]
    return [s for s in old.coverage.unread if _AND_MORE.sub("", s.partition(": ")[0]) in unchanged]


def _once_each(warnings: Iterable[str]) -> Iterable[str]:
    """Of those that differ only in the files that they name, the first."""
    firsts: dict[str, str] = {}
    for said in warnings:
        if not said.startswith(AREA_NOTE) and not said.endswith(FEW_FRAMES_NOTE):
            firsts.setdefault(said.rpartition(": ")[2].rpartition(", start before")[2], said)
    return firsts.values()
