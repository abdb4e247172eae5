"""From a question and some recordings to an answer."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from fnmatch import fnmatchcase
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.colours import COLOURS, colours_shown, main_colours
from videoscan.detect.detection import BLANK_START
from videoscan.detect.selection import least_confidence
from videoscan.errors import UsageError, VideoscanError
from videoscan.names import is_word_character
from videoscan.search.answer import Answer, Match
from videoscan.search.geometry import Crossings, crossings_of, headings_of, stays_in
from videoscan.search.places import Places
from videoscan.search.question import HEADINGS, Question
from videoscan.search.recording import Paths, Recording
from videoscan.search.unseen import Ranges, ranges_in, unseen_in
from videoscan.segments import is_break
from videoscan.words import counted

_NO_TRACKS = {
    "tiled": "was scanned before videoscan kept tracks; scan it again.",
    "whole-frame": "was scanned with --method whole-frame, which follows nothing; scan it without.",
}
_NO_COLOURS = "was scanned before videoscan kept colours; scan it again to use --colour."
_NO_CLOCK = (
    "has no time of day; scan it with --start-time or --name-format, or use --start and --end."
)


def ask(recordings: Sequence[Recording], question: Question, needs_tracks: bool = True) -> Answer:
    """Without `needs_tracks`, a recording that has none is covered all the same."""
    recordings = of_cameras(recordings, question.camera)
    places, grey = Places(question), Counter[str]()
    asked: dict[Recording, Ranges] = {}
    matches: list[Match] = []
    not_searched = []
    for recording in sorted(recordings, key=_start):
        if obstacle := _obstacle(recording, question, needs_tracks):
            not_searched.append(f"{recording.label}{obstacle}")
            continue
        asked[recording] = ranges = ranges_in(recording, question)
        if ranges and recording.paths and len(recording.paths.numbering):
            matches += _matches(recording, recording.paths, question, places, ranges, grey)
        not_searched += (
            f"{recording.label}: {said}" for said in recording.coverage.unread if ranges
        )
    if not asked:
        raise VideoscanError(not_searched[0] if not_searched else "there is no scan to search.")
    if len(asked) > 1:
        zeros_s = {
            one: (_start(one) - datetime.min).total_seconds() for one in asked if one.start_time
        }
        matches.sort(
            key=lambda m: zeros_s[m.recording] + m.start_s if m.recording in zeros_s else np.inf
        )
    warnings = list(dict.fromkeys(places.notes))
    if blank := [one.label for one in asked if asked[one] and BLANK_START in one.warnings]:
        which = f"{blank[0]}{f' and {len(blank) - 1} more' if blank[1:] else ''}: "
        warnings.append(which * (len(recordings) > 1) + BLANK_START)
    if count := grey["tracks"]:
        warnings.append(
            f"The footage is grey for {counted(count, 'track')}, so colour cannot be told "
            "there; leave out --colour to see them."
        )
    return Answer(
        question, matches, asked, unseen_in(asked, question, not_searched), tuple(warnings)
    )


def _start(recording: Recording) -> datetime:
    return recording.start_time.replace(tzinfo=None) if recording.start_time else datetime.max


def of_cameras(recordings: Sequence[Recording], names: Sequence[str] | None) -> list[Recording]:
    """A name is a camera's own, or else whole words of a file's label, or a pattern for it."""
    chosen: dict[Recording, None] = dict.fromkeys(() if names else recordings)
    for name in map(_folded, names or ()):
        found = [one for one in recordings if _folded(one.camera) == name] or [
            one
            for one in recordings
            if _has_words(label := _folded(one.label), name.strip("/")) or fnmatchcase(label, name)
        ]
        if not found:
            cameras = sorted({one.camera for one in recordings})
            raise UsageError(f"there is no camera {name!r}; choose from {', '.join(cameras[:12])}.")
        chosen |= dict.fromkeys(found)
    return list(chosen)


def _folded(name: str) -> str:
    """A Mac stores an accent apart from its letter, where a keyboard types them as one."""
    return unicodedata.normalize("NFC", name.casefold())


def _has_words(label: str, words: str) -> bool:
    for match in re.finditer(f"(?={re.escape(words)})", label):
        before, after = label[: match.start()], label[match.start() + len(words) :]
        if not any(map(is_word_character, before[-1:] + after[:1])):
            return True
    return False


def _obstacle(recording: Recording, question: Question, needs_tracks: bool) -> str | None:
    """What follows its label in a sentence on why it cannot be searched."""
    if recording.source is None:
        return f": {recording.failure}"
    if recording.paths is None and needs_tracks:
        return f" {_NO_TRACKS[recording.settings.method]}"
    if question.colour and recording.paths and recording.paths.candidates.colours is None:
        return f" {_NO_COLOURS}"
    if not recording.start_time and (question.after is not None or question.before is not None):
        return f" {_NO_CLOCK}"
    return None


def _matches(
    recording: Recording,
    paths: Paths,
    question: Question,
    places: Places,
    ranges: Ranges,
    grey: Counter[str],
) -> Iterator[Match]:
    source = recording.source
    assert source
    stays = stays_in(paths, places.area(recording), source.fps)
    start_s, end_s = (paths.times_s[paths.rows[points]] for points in (stays.first, stays.last))
    headings, height = headings_of(paths, stays), source.size_wh[1]
    keeps = _believed(recording, paths, question) & (stays.dwell_s > 0)
    keeps &= _overlaps(start_s, end_s, ranges) | bool(question.crossing)
    keeps &= stays.dwell_s >= (question.min_dwell or 0) - 1e-6
    if question.min_height:
        keeps &= paths.heights >= question.min_height.pixels(height)
    if question.max_height:
        keeps &= paths.heights <= question.max_height.pixels(height)
    crossed: dict[int, list[tuple[float, str]]] = defaultdict(list)
    way = HEADINGS.index(question.heading) if question.heading else None
    if (line := places.line(recording)) is not None:
        crossings = crossings_of(paths, line)
        counts = _overlaps(crossings.time_s, crossings.time_s, ranges)
        is_level = abs(line[1, 0] - line[0, 0]) >= abs(line[1, 1] - line[0, 1])
        if way is not None and way // 2 == is_level:  # then it is the way across the line
            counts, way = counts & (crossings.heading == way), None
        crossings = Crossings._make(column[counts] for column in crossings)
        for track, time_s, heading in zip(*(column.tolist() for column in crossings), strict=True):
            crossed[track].append((time_s, HEADINGS[heading]))
        keeps &= np.bincount(crossings.track, minlength=len(keeps)) > 0
    if way is not None:
        keeps &= headings[:, way] > 0
    colours = paths.candidates.colours
    if question.colour and colours is not None:
        shown = colours_shown(colours)
        grey["tracks"] += int((keeps & ~shown.any(axis=1)).sum())
        keeps &= shown[:, COLOURS.index(question.colour)]
    kept = np.flatnonzero(keeps)
    kept = kept[np.argsort(start_s[kept], kind="stable")]
    ways = np.where(
        headings[kept].any(axis=1), np.array(HEADINGS)[headings[kept].argmax(axis=1)], ""
    )
    columns: tuple[Any, ...] = (
        *(
            [number or None for number in paths.numbering[name][kept].tolist()]
            for name in ("track", "segment")
        ),
        *(paths.frames[paths.rows[points[kept]]].tolist() for points in (stays.first, stays.last)),
        *(times_s[kept].round(6).tolist() for times_s in (start_s, end_s)),
        paths.candidates.confidences[kept].astype(float).round(3).tolist(),
        stays.dwell_s[kept].round(3).tolist(),
        paths.heights[kept].tolist(),
        ways.tolist(),
        repeat("") if colours is None else main_colours(colours[kept]),
        [tuple(crossed[track]) for track in kept.tolist()] if crossed else repeat(()),
        repeat(recording),
        kept.tolist(),
    )
    return map(Match._make, zip(*columns, strict=False))


def _believed(recording: Recording, paths: Paths, question: Question) -> NDArray[np.bool_]:
    """The tracks of tracks.csv, and those that it would gain under the question's settings."""
    settings, is_listed = recording.settings, paths.numbering["track"] > 0
    sensitivity = question.sensitivity or settings.sensitivity
    asks_where = question.region is not None or question.ignore is not None
    has_other_area = recording.watched is not None and asks_where
    is_sure = paths.candidates.confidences >= least_confidence(sensitivity)
    if sensitivity <= settings.sensitivity and not has_other_area:
        return is_sure & is_listed
    assert recording.source
    # Brief ones count if together they make an event that is long enough.
    sure, frame_s = np.flatnonzero(is_sure), 1 / recording.source.fps
    sure = sure[paths.ends_s[0, sure].argsort()]
    starts_s, reached_s = paths.ends_s[0, sure], np.maximum.accumulate(paths.ends_s[1, sure])
    steps_s = starts_s - np.r_[-np.inf, reached_s][:-1]
    begins = is_break(steps_s, False, settings.merge_gap, recording.source.fps)
    lengths_s = reached_s[np.roll(begins, -1)] - starts_s[begins] + frame_s
    is_sure[sure] = (
        is_listed[sure] | (lengths_s.round(3) >= settings.min_length)[begins.cumsum() - 1]
    )
    return is_sure


def _overlaps(start_s: NDArray[Any], end_s: NDArray[Any], ranges: Ranges) -> NDArray[np.bool_]:
    firsts_s, lasts_s = np.transpose(ranges)
    return np.searchsorted(firsts_s, end_s, "right") > np.searchsorted(lasts_s, start_s, "right")
