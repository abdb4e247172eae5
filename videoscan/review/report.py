"""A scan's report.html and an archive's index.html: plain pages to read, print and pass on."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from videoscan.core.scan import Scan
from videoscan.core.spans import Span, bridged
from videoscan.decode.footage import Footage
from videoscan.decode.joined import gone_from, is_there
from videoscan.enrich import ATTRIBUTES
from videoscan.errors import FootageGone, VideoscanError
from videoscan.export.templating import link
from videoscan.progress import SILENT, Listener
from videoscan.render.video import padded_spans, whole_placements, write_annotated
from videoscan.review import rendered
from videoscan.review.cards import Card, cards_for
from videoscan.review.previews import VIEW, names_of, pictures_of, view_of
from videoscan.search.filters import Filters
from videoscan.search.finding import Search
from videoscan.settings import DEFAULT_PAD_S
from videoscan.store.catalogue import Catalogue
from videoscan.store.layout import ANNOTATED, MARKS, PAGE_FILES
from videoscan.store.marks import DISMISS, KEEP, Marks, Opinion
from videoscan.store.record import clock_s
from videoscan.store.recordings import Listed, Recording
from videoscan.store.summaries import Summary
from videoscan.text.words import say_gone
from videoscan.track.across import CLOCK_SLACK_S

MOST_CARDS = 200  # beside those that are kept, noted or faint
MOST_FAINT = 5  # a noisy camera has many, and each picture takes some seconds of decoding
_MOST_RECORDINGS = 200  # in an archive's page, beside those that have marks
_MOST_TRACKS = 5000  # that its cards are chosen from
_KINDS_BY_URGENCY = ("camera", "activity", "lighting")
_LANE_STEPS = 500  # spans that lie closer than one step are drawn as one
_REEL = f"{PAGE_FILES}/preview.mp4"
_REEL_HEIGHT = 288


class Videos(NamedTuple):
    """What else the scan's folder holds."""

    has_annotated: bool = False
    clips: Mapping[int, Sequence[str]] = {}  # by segment
    pad_s: float = DEFAULT_PAD_S


class _Contents:
    """The cards that a report has room for, in order of time, and those that it leaves out."""

    def __init__(self, listed: Sequence[Listed], marks_file: Path | None = None) -> None:
        self.listed, self.problems = listed, list[str]()
        self._marks_file = marks_file  # of a lone recording, if it is not in its folder yet
        self.marks = {one: self._marks_of(one) for one in listed if isinstance(one, Recording)}
        self.found = None
        if self.marks:
            self.found = cards_for(Catalogue.of(listed), listed, self.marks)
        self.cards = sorted(self.found.cards if self.found else (), key=self._time)
        self.marked = [card for card in self.cards if self._is_marked(card)]
        others = sorted((card for card in self.cards if not self._is_marked(card)), key=self._rank)
        confident = [card for card in others if not card.faint]
        faint = [card for card in others if card.faint]
        self.confident = sorted(confident[:MOST_CARDS], key=self._time)
        self.faint = sorted(faint[:MOST_FAINT], key=self._time)
        self.left_out, self.faint_count = confident[MOST_CARDS:], len(faint)
        self.dismissed_left_out = sum(map(self._is_dismissed, self.left_out))

    def opinion(self, card: Card) -> Opinion:
        return self.found.marks.get(card.name, Opinion()) if self.found else Opinion()

    def write(self, path: Path, **values: Any) -> None:
        page = rendered(
            "report.html",
            recordings=self.listed,
            contents=self,
            attributes=ATTRIBUTES,
            names_of=names_of,
            folder_of=_folder_of,
            written=datetime.now().astimezone(),
            **values,
        )
        path.write_bytes(page)

    def _marks_of(self, recording: Recording) -> Marks:
        """Damaged marks must not cost a scan its report."""
        try:
            (marks := Marks(recording, self._marks_file)).opinions()
        except VideoscanError as error:
            self.problems.append(f"The report shows no marks for {recording.label}: {error}")
            return Marks(replace(recording, folder=None))
        return marks

    def _is_marked(self, card: Card) -> bool:
        opinion = self.opinion(card)
        return opinion.verdict == KEEP or bool(opinion.note)

    def _is_dismissed(self, card: Card) -> bool:
        return self.opinion(card).verdict == DISMISS

    def _rank(self, card: Card) -> tuple[float, ...]:
        urgency = _KINDS_BY_URGENCY.index(card.kind)
        sureness = -(card.confidence or 0), -card.score
        return self._is_dismissed(card), urgency, not card.is_unusual, *sureness

    def _time(self, card: Card) -> tuple[float, ...]:
        """By the clock, and then file by file for those that have none."""
        if (start := self.listed[card.recording].start_time) is None:
            return 1, card.recording, card.start
        return 0, clock_s(start) + card.start


def write_report(
    scan: Scan,
    footage: Footage | None,
    folder: Path,
    staging: Path,
    videos: Videos,
    listener: Listener = SILENT,
    *,
    held: Collection[str] = (),
    with_page: bool = True,
) -> set[str]:
    """Into `staging`, for the scan in `folder`. The served page uses its pictures too.

    Returns the names of the pictures that it calls for. It draws those that are not `held`
    already, as far as their footage is there.
    """
    recording = Recording.of(scan, folder)
    if gone := (gone_from(footage) if footage else [part.span for part in scan.source.parts]):
        recording = replace(recording, warnings=(*scan.warnings, say_gone(scan.source, gone)))
    contents = _Contents([recording], staging / MARKS if (staging / MARKS).exists() else None)
    for problem in contents.problems:
        listener.note(problem)
    shown = [*contents.marked, *contents.confident]
    shown += contents.faint if shown or with_page else ()  # a quiet recording must take no room
    subjects, stills = (
        [contents.marks[recording].subject(card.key) for card in cards]
        for cards in (shown, contents.left_out)
    )
    wanted = {name for one in subjects for name in names_of(one.key)}
    wanted |= {name for one in stills for name in names_of(one.key) if name in held}
    files = staging / PAGE_FILES
    if footage and shown:
        wanted.add(VIEW)
        files.mkdir(parents=True, exist_ok=True)
        with suppress(FootageGone):
            if view := view_of(recording, footage):
                (files / VIEW).write_bytes(view)
        there = {one for one in (*subjects, *stills) if not any(map(one.span.overlaps, gone))}
        subjects = [one for one in subjects if one in there and names_of(one.key)[0] not in held]
        stills = [one for one in stills if one in there and names_of(one.key)[1] not in held]
        for done, (name, picture) in enumerate(pictures_of(subjects, footage, stills), start=1):
            (files / name).write_bytes(picture)
            listener.progress("Writing the report", done, 2 * len(subjects) + len(stills))
    if with_page:
        video, cues = _stage_video(scan, footage, staging, videos, listener)
        contents.write(
            staging / "report.html",
            title=scan.source.name,
            has_picture=lambda _, name: name in held or (files / name).is_file(),
            video=video,
            cues=cues,
            clips=videos.clips,
        )
    return wanted


def _stage_video(
    scan: Scan, footage: Footage | None, staging: Path, videos: Videos, listener: Listener
) -> tuple[str | None, Sequence[object]]:
    """What the page plays, and its cues."""
    if videos.has_annotated:
        return ANNOTATED, whole_placements(scan)
    segments = [segment for segment in scan.segments if footage and is_there(footage, segment.span)]
    if not (footage and videos.clips and segments):
        return None, []
    # Clips keep a codec that a browser may not know.
    (staging / PAGE_FILES).mkdir(parents=True, exist_ok=True)
    spans = padded_spans(scan, segments, videos.pad_s)
    return _REEL, write_annotated(
        scan, footage, staging / _REEL, spans=spans, height=_REEL_HEIGHT, listener=listener
    )


def write_index(title: str, catalogue: Catalogue, path: Path) -> None:
    """Its lanes and totals are of every recording; its cards, of the marked and the latest."""
    every = list(catalogue.summaries())
    marked, shown, tracks = {one.number for one in catalogue.marked()}, list[Summary](), 0
    for summary in reversed(every):
        has_room = len(shown) < _MOST_RECORDINGS and tracks < _MOST_TRACKS
        if summary.number in marked or (has_room and summary.state != "skipped"):
            shown.append(summary)
            tracks += summary.tracks or 0
    coverage = None
    with suppress(VideoscanError):  # nothing could be scanned
        coverage = Search(catalogue, Filters(), needs_tracks=False).coverage
    with_clock, without_clock = (
        [s for s in every if (s.clock_s is None) == undated] for undated in (False, True)
    )
    _Contents([catalogue.recording(summary.number) for summary in reversed(shown)]).write(
        path,
        title=title,
        has_picture=lambda recording, name: (recording.folder / PAGE_FILES / name).is_file(),
        has_report=lambda recording: (recording.folder / "report.html").is_file(),
        charts=[_chart(own) for own in (with_clock, without_clock) if own],
        every=[summary for summary in every if summary.state != "skipped"],
        whole_coverage=coverage,
    )


def _chart(summaries: Sequence[Summary]) -> dict[str, Any]:
    """A lane for each camera, on one axis. Without a clock, its files stand end to end."""
    lanes = defaultdict[str, dict[str, list[Span]]](lambda: defaultdict(list))
    reached_s, is_dated = defaultdict[str, float](float), summaries[0].clock_s is not None
    for one in summaries:
        zero_s = one.start_s if is_dated else reached_s[one.camera]
        for state, spans in _spans_of(one).items():
            lanes[one.camera][state] += (Span(zero_s + s.start_s, zero_s + s.end_s) for s in spans)
        reached_s[one.camera] += one.duration_s
    drawn = [span for lane in lanes.values() for spans in lane.values() for span in spans]
    axis = Span(min(span.start_s for span in drawn), max(span.end_s for span in drawn))
    for lane in lanes.values():
        # Holes are drawn in their own right, so that none is too brief to be seen.
        neighbours = pairwise(bridged(lane["recorded"], CLOCK_SLACK_S))
        lane["unrecorded"] += (Span(a.end_s, b.start_s) for a, b in neighbours)
        for state, spans in lane.items():
            lane[state] = bridged(spans, axis.duration_s / _LANE_STEPS)
    last = max(summaries, key=lambda one: one.start_s + one.duration_s)
    dates = [summaries[0].start_time, last.source.time_of_day(last.duration_s)]
    return {"lanes": lanes, "axis": axis, "dates": dates if is_dated else None}


def _spans_of(one: Summary) -> dict[str, Sequence[Span]]:
    spans = {state: one.spans(state) for state in (*_KINDS_BY_URGENCY, "unreadable", "skimmed")}
    unrecorded = one.spans("unrecorded") + one.spans("unscanned")
    return spans | {"recorded": [Span(0, one.duration_s)], "unrecorded": unrecorded}


def _folder_of(recording: Recording) -> str:
    """The address of its scan, from the page's."""
    if not recording.folder or not recording.home or recording.folder == recording.home:
        return ""
    return link(recording.folder.relative_to(recording.home).as_posix()) + "/"
