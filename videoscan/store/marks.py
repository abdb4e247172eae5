"""marks.json: what someone decided about a scan's tracks.

A mark says when and where in which footage, and holds no number of ours. So it finds its track
again after new settings or a new scan, and stands for itself if there is none.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec import convert

from videoscan.core.boxes import iou
from videoscan.core.scan import KINDS
from videoscan.core.source import Part
from videoscan.core.subjects import Subject, subject_named, subjects_between
from videoscan.decode.parts import begins_with
from videoscan.disk.atomic import atomic_path
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import UsageError, VideoscanError
from videoscan.settings import limits
from videoscan.store.layout import MARKS
from videoscan.store.lock import locked
from videoscan.store.recordings import Recording
from videoscan.text.words import clock_text

KEEP, DISMISS = "keep", "dismiss"
_FORMAT_VERSION = 1
_PATH_POINTS = 12

_SHARED_TIME = 0.5
_SAME_PLACE_IOU = 0.3


class Opinion(NamedTuple):
    verdict: str = ""  # KEEP, DISMISS or neither
    note: str = ""


@dataclass(frozen=True)
class _Mark:
    verdict: str
    note: str
    kind: str
    time_of_day: str  # this and the file's name are for people
    file: str
    size_bytes: int
    fingerprint: str
    stream: int | None
    start_s: float  # in that file
    end_s: float
    path: tuple[tuple[float, float, float, float, float], ...]  # as a Subject's


class Marks:
    """One recording's. It keeps up with the file, which another program may have changed."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._file = recording, recording.folder and recording.folder / MARKS
        self._read_at: tuple[int, int] | None = None
        self._keys: dict[_Mark, list[str]] = {}  # what each is on now
        self._orphans: dict[str, Subject] = {}
        self._part_of = cache(self._find_part)

    def opinions(self, only: str | None = None) -> dict[str, Opinion]:
        """By the key of their subject; all, or those with this verdict."""
        self._refresh()
        marks = defaultdict(list)
        for mark, keys in self._keys.items():
            for key in keys if only in (None, mark.verdict) else ():
                marks[key].append(mark)
        return {key: _together(own) for key, own in marks.items()}

    def kept(self) -> dict[str, str]:
        """The note on each kept subject, without those of any other track that it has absorbed."""
        return {key: opinion.note for key, opinion in self.opinions(only=KEEP).items()}

    def subject(self, key: str) -> Subject:
        self._refresh()
        if subject := self._orphans.get(key) or subject_named(self._recording, key):
            return subject
        raise UsageError("that is not in this scan; load the page again.")

    def set(self, key: str, opinion: Opinion) -> None:
        """An empty opinion removes the mark."""
        if opinion.verdict not in (KEEP, DISMISS, "") or len(opinion.note) > limits.NOTE_LETTERS:
            raise UsageError(
                f"a mark keeps or dismisses, with a note of up to {limits.NOTE_LETTERS:,} letters."
            )
        assert self._file
        with locked(self._file.parent):
            self._reload()  # a share's coarse file times may hide another server's change
            subject, marks = self.subject(key), dict(self._keys)
            for mark in [mark for mark, keys in marks.items() if key in keys]:
                for other in set(marks.pop(mark)) - {key}:  # a track that has since been split
                    marks[_mark_on(self._recording, self.subject(other), _together([mark]))] = [
                        other
                    ]
            if any(opinion):
                marks[_mark_on(self._recording, subject, opinion)] = [key]
            rows = ",\n".join(json.dumps(vars(mark)) for mark in marks)
            with atomic_path(self._file) as unfinished:
                unfinished.write_text(
                    f'{{"schema_version": {_FORMAT_VERSION}, "marks": [\n{rows}\n]}}\n'
                )
            self._keys, self._read_at = marks, _state_of(self._file)

    def _refresh(self) -> None:
        if self._file and _state_of(self._file) != self._read_at:
            self._reload()

    def _reload(self) -> None:
        assert self._file
        state = _state_of(self._file)
        marks = _read(self._file) if state else ()
        self._keys = {mark: self._keys.get(mark) or self._attach(mark) for mark in marks}
        self._read_at = state

    def _attach(self, mark: _Mark) -> list[str]:
        part = self._part_of(mark.size_bytes, mark.fingerprint)
        if part is None or (mark.stream or 0) != (self._recording.settings.stream or 0):
            return []  # it waits in the file for its own footage
        path = np.reshape(mark.path, (-1, 5)) + np.array([part.offset_s, 0, 0, 0, 0])
        ends_s = mark.start_s + part.offset_s, mark.end_s + part.offset_s
        place = hashlib.sha256(repr(replace(mark, verdict="", note="")).encode()).hexdigest()
        then = Subject(
            f"mark-{place[:12]}", mark.kind, *ends_s, 1 / self._recording.source.fps, path
        )
        around = subjects_between(self._recording, ends_s[0] - 1e-3, ends_s[1] + 1e-3)
        matches = associated(then, around, must_cover=mark.verdict == DISMISS)
        if not matches and (mark.verdict == KEEP or mark.note):
            matches = [self._orphans.setdefault(then.key, then)]
        return [match.key for match in matches]

    def _find_part(self, size_bytes: int, fingerprint: str) -> Part | None:
        """The file that was marked, which may since have been renamed, joined or added to."""
        parts = self._recording.source.parts
        then = Part("", size_bytes, fingerprint, 0)
        same = (part for part in parts if part.fingerprint == fingerprint)
        grown = (p for p in parts if p.size_bytes > size_bytes and begins_with(Path(p.path), then))
        return next(same, None) or next(grown, None)


def _mark_on(recording: Recording, subject: Subject, opinion: Opinion) -> _Mark:
    source = recording.source
    part = [source.parts[0], *(p for p in source.parts if p.offset_s <= subject.start_s)][-1]
    path = subject.thinned(_PATH_POINTS)
    return _Mark(
        *opinion,
        subject.kind,
        clock_text(source.time_of_day(subject.start_s)),
        part.pure_path.name,
        part.size_bytes,
        part.fingerprint,
        recording.settings.stream,
        round(subject.start_s - part.offset_s, 4),
        round(subject.end_s - part.offset_s, 4),
        tuple(map(tuple, (path - [part.offset_s, 0, 0, 0, 0]).round(4).tolist())),
    )


def _together(marks: Iterable[_Mark]) -> Opinion:
    """Of tracks that have since become one. Keeping wins."""
    verdicts, notes = zip(*((mark.verdict, mark.note) for mark in marks), strict=True)
    verdict = next((verdict for verdict in (KEEP, DISMISS) if verdict in verdicts), "")
    return Opinion(verdict, "\n".join(dict.fromkeys(filter(None, notes))))


def _state_of(path: Path) -> tuple[int, int] | None:
    try:
        return (status := path.stat()).st_mtime_ns, status.st_size
    except (FileNotFoundError, NotADirectoryError):
        return None


def _read(path: Path) -> tuple[_Mark, ...]:
    try:
        stored = read_json(path)
        if stored["schema_version"] > _FORMAT_VERSION:
            raise VideoscanError(f"{path} was written by a newer videoscan; upgrade to use it.")
        marks = convert(stored["marks"], tuple[_Mark, ...])
        if any(m.kind not in KINDS or m.end_s < m.start_s or m.size_bytes < 0 for m in marks):
            raise ValueError
        return marks
    except SIGNS_OF_DAMAGE:
        raise VideoscanError(
            f"{path} is damaged, and was left as it is; mend it or move it away."
        ) from None


def associated(then: Subject, now: Iterable[Subject], must_cover: bool) -> list[Subject]:
    """Associates a marked track with a new scan's, by IoU in time and space.

    Gives the best match, and any that continue it; never two that are in view together.

    With `must_cover`, a match lies mostly within the marked time. So dismissing a flicker cannot
    dismiss someone who is now followed through it.
    """
    similarity = {one: _similarity(then, one, must_cover) for one in now if one.kind == then.kind}
    matches: list[Subject] = []
    for one in sorted(filter(similarity.__getitem__, similarity), key=lambda one: -similarity[one]):
        if not any(_are_together(one, match) for match in matches):
            matches.append(one)
    return matches


def _similarity(then: Subject, now: Subject, must_cover: bool) -> float:
    """From 0, if it is something else, to 1."""
    shared_s, lengths_s = _shared_s(then, now), (then.span.duration_s, now.span.duration_s)
    if not _are_together(then, now) or (must_cover and shared_s < _SHARED_TIME * lengths_s[1]):
        return 0.0
    in_time = shared_s / (sum(lengths_s) - shared_s)
    if not len(then.path) or not len(now.path):
        return 0.0 if must_cover and len(now.path) != len(then.path) else in_time
    times_s = np.unique(then.path[:, 0].clip(now.start_s, now.end_s))
    in_place = float(iou(then.boxes_at(times_s), now.boxes_at(times_s)).mean())
    return in_time * in_place if in_place >= _SAME_PLACE_IOU else 0.0


def _are_together(a: Subject, b: Subject) -> bool:
    return _shared_s(a, b) >= _SHARED_TIME * min(a.span.duration_s, b.span.duration_s)


def _shared_s(a: Subject, b: Subject) -> float:
    return min(a.span.end_s, b.span.end_s) - max(a.start_s, b.start_s)
