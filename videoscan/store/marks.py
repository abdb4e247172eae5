"""marks.json: what someone decided about a scan's tracks.

A mark says when and where in which footage, and holds no number of ours. So it finds its track
again after new settings or a new scan, and stands for itself if there is none.
"""

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from msgspec import convert

from videoscan.core.boxes import iou
from videoscan.core.labels import NO_LABEL, PERSON, WORDS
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
_SAME_BOXES = 0.7  # intersection over union, of one track in two scans
_SAME_START_S = 0.5

_SHARED_TIME = 0.5
_SAME_PLACE_IOU = 0.3


class Opinion(NamedTuple):
    verdict: str = ""  # KEEP, DISMISS or neither
    note: str = ""


@dataclass(frozen=True)
class Mark:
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
    body: tuple[int, str] | None = None  # as a Part's
    label: str = ""  # a correction, which is a mark of its own with no verdict or note

    @property
    def matters(self) -> bool:
        """Whether it must be shown even if nothing is found there any more."""
        return self.verdict == KEEP or bool(self.note)

    @property
    def may_hide(self) -> bool:
        """Whether it could hide someone, if it passed to a longer track."""
        return self.verdict == DISMISS or self.label not in ("", PERSON)

    @property
    def part(self) -> Part:
        """The file, as it was when it was marked."""
        return Part(self.file, self.size_bytes, self.fingerprint, 0, body=self.body)

    @property
    def place(self) -> str:
        """The same for any opinion of the same thing."""
        facts = self.kind, self.fingerprint, self.stream or 0, self.start_s, self.end_s, self.path
        return hashlib.sha256(repr((self.file, *facts)).encode()).hexdigest()[:12]

    def on(self, part: Part) -> Self:
        """For that file as it is in some scan."""
        name, size, body = part.pure_path.name, part.size_bytes, part.body
        return replace(self, file=name, size_bytes=size, fingerprint=part.fingerprint, body=body)


class Marks:
    """One recording's. It keeps up with the file, which another program may have changed."""

    def __init__(self, recording: Recording, file: Path | None = None) -> None:
        self._recording = recording
        self._file = file or (recording.folder and recording.folder / MARKS)
        self._read_at: tuple[int, int] | None = None
        self._keys: dict[Mark, list[str]] = {}  # what each is on now
        self._orphans: dict[str, Subject] = {}
        self._same_part = cache(self._find_part)

    def opinions(self, only: str | None = None) -> dict[str, Opinion]:
        """By the key of their subject; all, or those with this verdict."""
        self._refresh()
        marks = defaultdict(list)
        for mark, keys in self._keys.items():
            for key in keys if only in (None, mark.verdict) and not mark.label else ():
                marks[key].append(mark)
        return {key: _together(own) for key, own in marks.items()}

    def kept(self) -> dict[str, str]:
        """The note on each kept subject, without those of any other track that it has absorbed."""
        return {key: opinion.note for key, opinion in self.opinions(only=KEEP).items()}

    def labels(self) -> dict[str, str]:
        """What subjects have been corrected to. Of two corrections, the later holds."""
        self._refresh()
        return {key: mark.label for mark, keys in self._keys.items() for key in keys if mark.label}

    def subject(self, key: str) -> Subject:
        self._refresh()
        if subject := self._orphans.get(key) or subject_named(self._recording, key):
            return subject
        raise UsageError("that is not in this scan; load the page again.")

    def keys(self, mark: Mark) -> list[str]:
        """The subjects that a mark is on, or would be."""
        return self._keys.get(mark) or self._attach(mark)

    def part_of(self, mark: Mark) -> Part | None:
        """The file that was marked, which may since have been renamed, joined or added to."""
        if (mark.stream or 0) != (self._recording.settings.stream or 0):
            return None
        return self._same_part(mark.part) or self._likely_part(mark)

    def set(self, key: str, opinion: Opinion) -> None:
        """An empty opinion removes the mark."""
        if opinion.verdict not in (KEEP, DISMISS, "") or len(opinion.note) > limits.NOTE_LETTERS:
            raise UsageError(
                f"a mark keeps or dismisses, with a note of up to {limits.NOTE_LETTERS:,} letters."
            )
        self._replace(key, opinion)

    def set_label(self, key: str, word: str) -> None:
        """An empty word removes the correction."""
        self._replace(key, Opinion(), word, is_correction=True)

    def _replace(
        self, key: str, opinion: Opinion, label: str = "", is_correction: bool = False
    ) -> None:
        assert self._file
        with locked(self._file.parent):
            self._reload()  # a share's coarse file times may hide another server's change
            subject, marks = self.subject(key), dict(self._keys)
            for mark in [m for m in marks if key in marks[m] and bool(m.label) == is_correction]:
                for other in set(marks.pop(mark)) - {key}:  # a track that has since been split
                    own = _mark_on(self._recording, self.subject(other), _together([mark]))
                    marks[replace(own, label=mark.label)] = [other]
            if any(opinion) or label:
                marks[replace(_mark_on(self._recording, subject, opinion), label=label)] = [key]
            write_marks(self._file, marks)
            self._keys, self._read_at = marks, _state_of(self._file)

    def _refresh(self) -> None:
        if self._file and _state_of(self._file) != self._read_at:
            self._reload()

    def _reload(self) -> None:
        assert self._file
        state = _state_of(self._file)
        self._keys = {mark: self.keys(mark) for mark in read_marks(self._file)}
        self._read_at = state

    def _attach(self, mark: Mark) -> list[str]:
        if (part := self.part_of(mark)) is None:
            return []  # it waits in the file for its own footage
        then = self._as_subject(mark, part)
        matches = associated(then, self._around(then), must_cover=mark.may_hide)
        if not matches and mark.matters:
            matches = [self._orphans.setdefault(then.key, then)]
        return [match.key for match in matches]

    def _as_subject(self, mark: Mark, part: Part) -> Subject:
        path = np.reshape(mark.path, (-1, 5)) + np.array([part.offset_s, 0, 0, 0, 0])
        ends_s = mark.start_s + part.offset_s, mark.end_s + part.offset_s
        frame_s = 1 / self._recording.source.fps
        return Subject(f"mark-{mark.place}", mark.kind, *ends_s, frame_s, path)

    def _around(self, then: Subject) -> list[Subject]:
        return subjects_between(self._recording, then.start_s - 1e-3, then.end_s + 1e-3)

    def _find_part(self, then: Part) -> Part | None:
        """By its content. Of copies, the one with the same name."""
        parts = sorted(self._recording.source.parts, key=lambda p: p.pure_path.name != then.path)
        same = (part for part in parts if part.fingerprint == then.fingerprint)
        later = (part for part in parts if part.size_bytes >= then.size_bytes)
        grown = (part for part in later if begins_with(Path(part.path), then))
        return next(same, None) or next(grown, None)

    def _likely_part(self, mark: Mark) -> Part | None:
        """For a mark with no `body`, on a file that has since been closed, or grown and gone.

        The bytes can no longer tell, so it takes the same name, and the same track found again.
        """
        for part in () if mark.body or not mark.path else self._recording.source.parts:
            is_later = part.pure_path.name == mark.file and part.size_bytes > mark.size_bytes
            if is_later and (part.body or not os.path.lexists(part.path)):
                then = self._as_subject(mark, part)
                if any(_is_found_again(then, now) for now in self._around(then)):
                    return part
        return None


def _mark_on(recording: Recording, subject: Subject, opinion: Opinion) -> Mark:
    source = recording.source
    part = source.part_at(subject.start_s)
    path = subject.thinned(_PATH_POINTS)
    return Mark(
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
        body=part.body,
    )


def _together(marks: Iterable[Mark]) -> Opinion:
    """Of tracks that have since become one. Keeping wins."""
    verdicts, notes = zip(*((mark.verdict, mark.note) for mark in marks), strict=True)
    verdict = next((verdict for verdict in (KEEP, DISMISS) if verdict in verdicts), "")
    return Opinion(verdict, "\n".join(dict.fromkeys(filter(None, notes))))


def _state_of(path: Path) -> tuple[int, int] | None:
    try:
        return (status := path.stat()).st_mtime_ns, status.st_size
    except (FileNotFoundError, NotADirectoryError):
        return None


def write_marks(path: Path, marks: Iterable[Mark]) -> None:
    rows = ",\n".join(json.dumps(vars(mark)) for mark in marks)
    with atomic_path(path) as unfinished:
        unfinished.write_text(f'{{"schema_version": {_FORMAT_VERSION}, "marks": [\n{rows}\n]}}\n')


def read_marks(path: Path) -> tuple[Mark, ...]:
    if not _state_of(path):
        return ()
    try:
        stored = read_json(path)
        if stored["schema_version"] > _FORMAT_VERSION:
            raise VideoscanError(f"{path} was written by a newer videoscan; upgrade to use it.")
        marks = convert(stored["marks"], tuple[Mark, ...])
        if any(m.kind not in KINDS or m.end_s < m.start_s or m.size_bytes < 0 for m in marks):
            raise ValueError
        if any(mark.label not in ("", NO_LABEL, *WORDS) for mark in marks):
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


def _is_found_again(then: Subject, now: Subject) -> bool:
    """Whether a track is so like another that the two must come from the same frames."""
    if not len(now.path) or abs(now.start_s - then.start_s) > _SAME_START_S:
        return False
    return bool(iou(then.path[:, 1:], now.boxes_at(then.path[:, 0])).mean() >= _SAME_BOXES)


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
