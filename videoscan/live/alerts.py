"""Which things are told of, and when: each once, as soon as it passes the filters."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, Self

import numpy as np

from videoscan.core.colours import WHOLE
from videoscan.core.labels import PERSON
from videoscan.core.spans import Span
from videoscan.core.stays import with_stays
from videoscan.core.tracks import Row, Tracks
from videoscan.decode.time_of_day import windows_within
from videoscan.enrich import LABEL, enriched
from videoscan.enrich.classify.model import Model
from videoscan.errors import UsageError
from videoscan.live.labelling import Labeller, Labelling
from videoscan.live.lines import Lines
from videoscan.live.moment import LiveMoment
from videoscan.live.things import Thing, Things
from videoscan.live.tracking import LiveTracker
from videoscan.live.views import LiveObservation, View, best_of
from videoscan.search.filters import Filters
from videoscan.search.select import Query, least_confidence, select
from videoscan.settings import Settings
from videoscan.settings.area import line_of, names_a_file

_EVERY_S = 0.2  # how often the things that have not passed are looked at again
_LATEST_S = 2.8  # from when a thing is confirmed: it is told of then, with a label or without
_LEAST_LOOK_S = 1.3  # that the model has for one that passed the filters later
_A_PIPES_PATIENCE_S = 60.0  # for the model, where waiting loses no frame


@dataclass(frozen=True)
class Wanted:
    """What to tell of, and the model that labels it."""

    filters: Filters = field(default_factory=Filters)
    model: Model | None = None

    def resolved(self, settings: Settings) -> Self:
        """With coordinates for a line that is named in the config."""
        line, lines = self.filters.crossing, dict(settings.lines)
        if line and names_a_file(line) and line not in lines:
            cure = (
                f"choose from {', '.join(lines)}" if lines else "name it under [lines] in --config"
            )
            raise UsageError(f"there is no line {line!r}; {cure}, or give coordinates.")
        return replace(self, filters=replace(self.filters, crossing=lines.get(line or "", line)))


@dataclass
class _Alert:
    labelling: Labelling = field(default_factory=Labelling)
    passed_s: float | None = None  # when it first passed every filter but the label
    view: View | None = None  # the one that was told


class Alerts:
    def __init__(
        self,
        tracker: LiveTracker,
        settings: Settings,
        wanted: Wanted,
        lines: Lines,
        save: Callable[[Thing, View, bool], str | None],
    ) -> None:
        """`save` keeps a view of a thing, which may better the one told, and says where."""
        self._tracker, self._settings, self._lines, self._save = tracker, settings, lines, save
        self._things = Things(tracker.size_wh, least_confidence(settings.sensitivity))
        self._filters, attributes = wanted.filters, dict(wanted.filters.attributes)
        self._label = attributes.pop(LABEL.name, None)
        crossing = wanted.filters.crossing
        self._query = Query(
            min_dwell_s=wanted.filters.min_dwell or 0,
            line=line_of(crossing, tracker.source_wh) if crossing else None,
            attributes=attributes,
        )
        self._labeller = wanted.model and Labeller(wanted.model)
        self._alerts: dict[Thing, _Alert] = {}
        self._now_s = self._checked_s = 0.0
        self._failure: str | None = None

    def add(
        self, moment: LiveMoment, observations: Sequence[LiveObservation], can_wait: bool
    ) -> None:
        """Takes an analysed frame. If the source `can_wait`, it waits for the model."""
        self._now_s = moment.time_s
        self._end(list(self._things.add(moment, observations)), "gone", can_wait)
        is_due = moment.time_s >= self._checked_s + _EVERY_S
        self._checked_s = moment.time_s if is_due else self._checked_s
        for thing in self._things.present:
            if is_due or thing not in self._alerts:
                self._consider(thing, can_wait, is_last=False)

    def end_all(self, reason: str, can_wait: bool) -> None:
        self._end(self._things.end_all(self._now_s), reason, can_wait)

    def close(self) -> None:
        if self._labeller:
            self._labeller.close()

    def _end(self, things: Iterable[Thing], reason: str, can_wait: bool) -> None:
        for thing in things:
            self._consider(thing, can_wait, is_last=True)
            alert = self._alerts.pop(thing)
            if alert.view:
                view, track = best_of(alert.view, thing.best), self._row(self._table(thing, alert))
                snapshot = self._save(thing, view, view is not alert.view)
                self._lines.track_end(thing, track, view, snapshot, reason)
            if alert.labelling.job:
                alert.labelling.job.cancel()

    def _consider(self, thing: Thing, can_wait: bool, is_last: bool) -> None:
        alert = self._alerts.setdefault(thing, _Alert())
        if alert.passed_s is None:
            if not self._passes(thing, alert):
                return
            alert.passed_s = self._now_s
        if alert.view:
            self._look(alert, thing.best, can_wait)
            return
        view = best_of(thing.best, *self._tracker.later_views(thing.scores))
        self._look(alert, view, can_wait)
        due_s = max(thing.confirmed_s + _LATEST_S, alert.passed_s + _LEAST_LOOK_S)
        is_patient = self._now_s < due_s and not is_last
        if alert.labelling.is_busy and is_patient:
            return
        table = self._table(thing, alert)
        if self._has_label(table, alert, is_patient):
            alert.view, thing.is_told = view, True
            self._lines.track(thing, self._row(table), view, self._save(thing, view, False))

    def _passes(self, thing: Thing, alert: _Alert) -> bool:
        seen_s = thing.last.time_s - thing.first.time_s + 1 / self._tracker.fps
        if round(seen_s, 3) < self._settings.min_length:
            return False
        query = replace(self._query, spans=self._spans(thing))
        return bool(select(self._table(thing, alert), query))

    def _row(self, table: Tracks) -> Row:
        """With its crossings of the line, if there is one."""
        return Row(select(table, Query(line=self._query.line)) or table, 0)

    def _has_label(self, table: Tracks, alert: _Alert, is_patient: bool) -> bool:
        """What was not looked at could be anything, and what has no label could be a person."""
        if self._label is None or alert.labelling.scores is None:
            return True
        if self._label == PERSON and not table[LABEL.name][0]:
            return not is_patient  # a better view may yet tell
        return bool(LABEL.passes(table, LABEL.name, self._label)[0])

    def _look(self, alert: _Alert, view: View, can_wait: bool) -> None:
        if not self._labeller:
            return
        self._labeller.look(alert.labelling, view)
        if can_wait and alert.labelling.job:
            wait([alert.labelling.job], _A_PIPES_PATIENCE_S)
        if self._labeller.failure != self._failure:
            self._failure = self._labeller.failure
            self._lines.warning(f"the model failed ({self._failure}), so tracks go unlabelled.")

    def _table(self, thing: Thing, alert: _Alert) -> Tracks:
        table = self._tracker.table_of(thing.since(0))
        if (scores := alert.labelling.scores) is not None:
            told = (WHOLE * scores[None]).round().astype(np.uint8)
            table = table.with_columns(label_scores=told, label_model=np.ones(1, np.uint8))
        return enriched(with_stays(table, self._tracker.area))

    def _spans(self, thing: Thing) -> list[Span] | None:
        """The times of its stay that lie between --after and --before, by this machine's clock."""
        if not self._filters.is_by_clock:
            return None
        zone, first_s, last_s = self._settings.zone, thing.first.time_s, thing.last.time_s
        last = datetime.fromtimestamp(thing.last.received, zone).replace(tzinfo=None)
        first = last - timedelta(seconds=last_s - first_s + 1)
        whens: Any = (self._filters.after, self._filters.before)
        after, before = (w.astimezone(zone) if getattr(w, "tzinfo", None) else w for w in whens)
        windows = windows_within(after, before, first, last + timedelta(seconds=1))
        zero = last - timedelta(seconds=last_s)
        return [Span((a - zero).total_seconds(), (b - zero).total_seconds()) for a, b in windows]
