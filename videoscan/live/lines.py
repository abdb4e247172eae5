"""What a watch tells, as JSON objects. docs/live.md describes each."""

import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from videoscan.core.timeline import TYPES
from videoscan.live.moment import LiveEvent, LiveMoment

SCHEMA_VERSION = 1

Line = dict[str, Any]


def local_time(epoch_s: float) -> datetime:
    return datetime.fromtimestamp(epoch_s).astimezone()


class Lines:
    """Also keeps the totals that the last line gives."""

    def __init__(self, source: str, send: Callable[[Line], None]) -> None:
        self._source, self._send = source, send
        self.events = self.frames = self.dropped_frames = self.gaps = self.unwritten = 0
        self.missed_footage = False
        self.gap_s = 0.0
        self.now_s = 0.0  # the time of the latest picture

    def connected(self, moment: LiveMoment, codec: str) -> None:
        width, height = moment.size_wh
        self.now_s = moment.time_s
        fields = {"source": self._source, "codec": codec, "width": width, "height": height}
        self._tell("connected", schema_version=SCHEMA_VERSION, **fields)

    def start(self, event: LiveEvent, snapshot: Path | None) -> None:
        self.events += 1
        self._tell("start", **_described(event), snapshot=snapshot and str(snapshot))

    def end(self, event: LiveEvent) -> None:
        self._tell(
            "end",
            **_described(event),
            **_placed("end", event.last),
            duration_s=event.duration_s,
            peak_s=event.peak.time_s if event.kind == "activity" else None,
            reason=event.ended_by,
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
        self._tell("gap", reason=reason, **span, start_time=_text(since), end_time=_text(until))

    def dropped(self, frames: int, first: LiveMoment, last: LiveMoment) -> None:
        self.missed_footage = True
        self.dropped_frames += frames
        self._tell("dropped", frames=frames, **_placed("start", first), **_placed("end", last))

    def warning(self, message: str) -> None:
        self._tell("warning", message=message)

    def failed_to_write(self, message: str) -> None:
        self.unwritten += 1
        self.warning(message)

    def stopped(self, reason: str) -> None:
        self._tell(
            "stopped",
            reason=reason,
            events=self.events,
            frames=self.frames,
            dropped_frames=self.dropped_frames,
            gaps=self.gaps,
            gap_s=self.gap_s,
        )

    def _tell(self, what: str, **fields: Any) -> None:
        line = {"type": what, "time": _text(time.time()), "stream_s": self.now_s, **fields}
        self._send({k: round(v, 3) if isinstance(v, float) else v for k, v in line.items()})


def _described(event: LiveEvent) -> Line:
    is_activity = event.kind == "activity"
    votes = {name: round(vote, 3) for name, vote in zip(TYPES, event.peak_votes, strict=True)}
    types = [name for name, frames in zip(TYPES, event.type_frames, strict=True) if frames]
    return {
        "event": event.number,
        "kind": event.kind,
        **_placed("start", event.first),
        "box": event.box and list(event.box),
        "votes": votes if is_activity else None,
        "types": types if is_activity else [],
    }


def _placed(name: str, moment: LiveMoment) -> Line:
    return {
        f"{name}_frame": moment.index,
        f"{name}_s": moment.time_s,
        f"{name}_time": _text(moment.received),
    }


def _text(epoch_s: float) -> str:
    return local_time(epoch_s).isoformat(timespec="milliseconds")
