"""What a watch tells, as JSON objects. docs/live.md describes each."""

import secrets
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from videoscan.core.boxes import to_xywh
from videoscan.core.colours import COLOURS
from videoscan.core.timeline import TYPES
from videoscan.core.tracks import Row
from videoscan.enrich import ATTRIBUTE_FILTERS
from videoscan.live.delivery.courier import Courier, Parcel
from videoscan.live.moment import LiveEvent, LiveMoment
from videoscan.live.things import Thing
from videoscan.live.views import View

SCHEMA_VERSION = 1
_MOST_POINTS = 100  # of a track's path
_FLUSH_S = 5.0, 30.0  # for the receivers, when the watch is stopped and when its input has ended
_LAST_LINE_S = 2.0

Line = dict[str, Any]


class Lines:
    """Also keeps the totals that the last line gives."""

    def __init__(
        self,
        source: str,
        camera: str,
        send: Callable[[Line], None],
        couriers: Sequence[Courier] = (),
        zone: tzinfo | None = None,
    ) -> None:
        self._source, self._camera, self._send, self._couriers = source, camera, send, couriers
        self._zone = zone
        self.mark = secrets.token_hex(3)  # no other watch, earlier or alongside, has it
        self.events = self.tracks = self.frames = 0
        self.dropped_frames = self.gaps = self.unwritten = 0
        self.missed_footage = False
        self.gap_s = 0.0
        self.now_s = 0.0  # the time of the latest picture

    def connected(self, moment: LiveMoment, codec: str) -> None:
        width, height = moment.size_wh
        self.now_s = moment.time_s
        fields = {"source": self._source, "codec": codec, "width": width, "height": height}
        self._tell("connected", schema_version=SCHEMA_VERSION, **fields)

    def start(self, event: LiveEvent, snapshot: str | None) -> None:
        self.events += 1
        self._tell("start", **_described(event), snapshot=snapshot)

    def end(self, event: LiveEvent) -> None:
        self._tell(
            "end",
            **_described(event),
            **_placed("end", event.last),
            duration_s=event.duration_s,
            peak_s=event.peak.time_s if event.kind == "activity" else None,
            reason=event.ended_by,
        )

    def track(self, thing: Thing, track: Row, view: View, snapshot: str | None) -> None:
        self.tracks += 1
        picture = view.jpeg if self._couriers else None
        self._tell("track", picture, **_followed(thing, track, view), snapshot=snapshot)

    def track_end(
        self, thing: Thing, track: Row, view: View, snapshot: str | None, reason: str
    ) -> None:
        self._tell(
            "track_end",
            **_followed(thing, track, view),
            snapshot=snapshot,
            **_placed("end", thing.last),
            duration_s=thing.last.time_s - thing.first.time_s + 1 / track.table.fps,
            reason=reason,
            path=_path(track, view.still.moment.size_wh),
        )

    def clip(self, number: int, path: Path, start_s: float, end_s: float) -> None:
        self._tell("clip", event=number, path=str(path), start_s=start_s, end_s=end_s)

    def lost(self, cause: str, retry_s: float | None) -> None:
        self.missed_footage = True
        self._tell("lost", cause=cause, retry_s=retry_s)

    def gap(self, reason: str, start_s: float, end_s: float, since: float, until: float) -> None:
        self.missed_footage = True
        self.gaps += 1
        self.gap_s += end_s - start_s
        self.now_s = max(self.now_s, end_s)
        span = {"start_s": start_s, "end_s": end_s, "duration_s": end_s - start_s}
        self._tell("gap", reason=reason, **span, start_time=_at(since), end_time=_at(until))

    def dropped(self, frames: int, first: LiveMoment, last: LiveMoment) -> None:
        self.missed_footage = True
        self.dropped_frames += frames
        self._tell("dropped", frames=frames, **_placed("start", first), **_placed("end", last))

    def warning(self, message: str) -> None:
        self._tell("warning", message=message)

    def failed_to_write(self, message: str) -> None:
        self.unwritten += 1
        self.warning(message)

    def tell_of_deliveries(self) -> None:
        for courier in self._couriers:
            for message in courier.warnings():
                self.warning(message)

    def stopped(self, reason: str) -> None:
        """First gives the receivers time to take what is waiting; less if someone is waiting."""
        self._flush(_FLUSH_S[reason == "ended"])
        self.tell_of_deliveries()
        self._tell(
            "stopped",
            reason=reason,
            events=self.events,
            tracks=self.tracks,
            frames=self.frames,
            dropped_frames=self.dropped_frames,
            gaps=self.gaps,
            gap_s=self.gap_s,
        )
        self._flush(_LAST_LINE_S)

    def _flush(self, patience_s: float) -> None:
        deadline = time.monotonic() + patience_s
        for courier in self._couriers:
            courier.flush(deadline)

    def _tell(self, what: str, picture: bytes | None = None, /, **fields: Any) -> None:
        line = {"type": what, "time": _at(time.time()), "stream_s": self.now_s}
        line |= {"camera": self._camera, "watch": self.mark, **fields}
        line = {name: self._plain(value) for name, value in line.items()}
        for courier in self._couriers:
            courier.add(Parcel(line, picture))
        self._send(line)

    def _plain(self, value: object) -> object:
        if isinstance(value, datetime):
            return value.astimezone(self._zone).isoformat(timespec="milliseconds")
        return round(value, 3) if isinstance(value, float) else value


def _followed(thing: Thing, track: Row, view: View) -> Line:
    weights = getattr(track, ATTRIBUTE_FILTERS["colour"].measurement)
    crossings = track.table["crossings"][0] if "crossings" in track.table.columns else ()
    return {
        "id": thing.id,
        **_placed("start", thing.first),
        "confidence": track.confidence,
        "votes": _by_type(track.votes),
        "box": to_xywh(view.box).tolist(),
        "box_s": view.still.moment.time_s,
        "label": track.label or None,
        "label_detail": track.label_detail or None,
        "label_confidence": track.label_confidence if track.label else None,
        "height": track.height,
        "heading": track.heading or None,
        "colour": track.colour or None,
        "colours": list(compress(COLOURS, weights)),
        "dwell_s": track.dwell_s,
        "crossed": [way for _, way in crossings],
    }


def _path(track: Row, size_wh: tuple[int, int]) -> list[list[float]]:
    """Rows of a time and a box, in a picture of this size."""
    points, count = track.points, len(track.points)
    points = points[np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)]
    boxes = to_xywh(points.boxes) * (size_wh * 2) // (track.table.size_wh * 2)
    rows = zip(points.times_s.round(3).tolist(), boxes.tolist(), strict=True)
    return [[time_s, *box] for time_s, box in rows]


def _described(event: LiveEvent) -> Line:
    is_activity = event.kind == "activity"
    types = [name for name, frames in zip(TYPES, event.type_frames, strict=True) if frames]
    return {
        "event": event.number,
        "kind": event.kind,
        **_placed("start", event.first),
        "box": event.box and list(event.box),
        "votes": _by_type(event.peak_votes) if is_activity else None,
        "types": types if is_activity else [],
    }


def _by_type(votes: Sequence[float]) -> dict[str, float]:
    return {name: round(vote, 3) for name, vote in zip(TYPES, votes, strict=True)}


def _placed(name: str, moment: LiveMoment) -> Line:
    return {
        f"{name}_frame": moment.index,
        f"{name}_s": moment.time_s,
        f"{name}_time": _at(moment.received),
    }


def _at(epoch_s: float) -> datetime:
    return datetime.fromtimestamp(epoch_s, UTC)
