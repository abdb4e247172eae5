"""Reads a journal back: each watch that wrote to it, and what that watch told."""

import json
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path, PureWindowsPath
from typing import Annotated

from msgspec import Meta, Struct, convert, structs

from videoscan.core.ids import ID_PATTERN
from videoscan.core.spans import Span
from videoscan.disk.parsing import SIGNS_OF_DAMAGE
from videoscan.settings import limits

_Seconds = Annotated[float, Meta(ge=-limits.LONGEST_S, le=limits.LONGEST_S)]
_Pixels = Annotated[int, Meta(ge=0, lt=2**16)]
_Share = Annotated[float, Meta(ge=0, le=1)]
_Point = tuple[_Seconds, _Pixels, _Pixels, _Pixels, _Pixels]
_Time = Annotated[datetime, Meta(tz=True)]

_UNRECORDED = ("disconnected", "stalled")
_DRIFT = 0.001  # the most that a camera's clock gains; a piped file gains far more


class Line(Struct):
    """The fields that are of use here. Lines of earlier releases name no camera or watch."""

    type: str
    time: _Time
    stream_s: _Seconds
    camera: Annotated[str, Meta(pattern=r"\S", max_length=limits.NAME_LETTERS)] = "camera"
    watch: Annotated[str, Meta(pattern=r"\A[0-9a-f]{0,16}\Z")] = ""
    width: _Pixels = 0
    height: _Pixels = 0
    event: int = 0
    kind: str = "activity"
    id: Annotated[str, Meta(pattern=rf"\A({ID_PATTERN})?\Z")] = ""
    start_s: _Seconds = 0
    start_time: _Time | None = None
    end_s: _Seconds | None = None
    box: tuple[_Pixels, _Pixels, _Pixels, _Pixels] | None = None
    votes: dict[str, _Share] | None = None
    confidence: _Share = 0.5
    label: str | None = None
    label_detail: str | None = None
    label_confidence: _Share | None = None
    colour: str | None = None
    colours: tuple[str, ...] = ()
    snapshot: str | None = None
    path: str | list[_Point] = ""  # a clip's file, or a track's way
    reason: str = ""


@dataclass
class Run:
    """One watch. Whatever it had not ended lasts until its last line."""

    mark: str
    lines: list[Line] = field(default_factory=list)

    @property
    def camera(self) -> str:
        return self.lines[0].camera

    @property
    def span(self) -> Span:
        """What is known to have been watched. A quiet time after its last line is not."""
        told = (line for line in self.lines if line.type != "clip")
        start_s = min(self.lines[0].stream_s, *(line.start_s for line in self.told), self.end_s)
        return Span(start_s, max(self.end_s, *(line.end_s or 0 for line in told)))

    @property
    def end_s(self) -> float:
        return max(line.stream_s for line in self.lines)

    @property
    def told(self) -> list[Line]:
        """The latest line on each event and each track, with an end and any snapshot."""
        latest: dict[object, Line] = {}
        end_s = self.end_s
        for line in self.of_type("start", "end", "track", "track_end"):
            earlier = latest.get(key := line.id or line.event, line)
            latest[key] = structs.replace(
                line,
                end_s=max(line.start_s, end_s if line.end_s is None else line.end_s),
                snapshot=line.snapshot or earlier.snapshot,
            )
        return list(latest.values())

    def of_type(self, *types: str) -> list[Line]:
        return [line for line in self.lines if line.type in types]

    def unrecorded(self) -> list[Span]:
        return [span_of(line) for line in self.of_type("gap") if line.reason in _UNRECORDED]

    def unreadable(self) -> list[Span]:
        reasons = {"gap": "the stream was damaged", "dropped": "frames were dropped to keep up"}
        lines = (line for line in self.of_type(*reasons) if line.reason not in _UNRECORDED)
        return [span_of(line, reasons[line.type]) for line in lines]

    def clocks(self) -> list[tuple[float, datetime]]:
        """From each time in the stream on, when by the machine's clock the stream began."""
        first = self.lines[0]
        clocks = [(first.stream_s, first.time - timedelta(seconds=first.stream_s))]
        for line in self.of_type("start", "connected"):
            time_s = line.start_s if line.start_time else line.stream_s
            zero, (since_s, before) = (line.start_time or line.time), clocks[-1]
            if time_s > since_s:
                earliest = before - timedelta(seconds=_DRIFT * (time_s - since_s))
                zero = max(zero - timedelta(seconds=time_s), earliest).astimezone(zero.tzinfo)
                clocks.append((time_s, zero))
        return clocks


def span_of(line: Line, reason: str = "") -> Span:
    return Span(line.start_s, line.start_s if line.end_s is None else line.end_s, reason)


def file_in(folder: Path, path: str) -> Path:
    """A line's path is as the watch was given it, and the folder may since have moved."""
    return folder / PureWindowsPath(path).name.replace("\0", "")


def line_from(text: bytes) -> Line | None:
    """None if it is damaged."""
    try:
        line = convert(json.loads(text), Line)  # msgspec refuses a name that is not UTF-8
    except SIGNS_OF_DAMAGE:
        return None
    return line if line.time.year in limits.YEARS else None


def runs_of(lines: list[Line]) -> list[Run]:
    runs, unmarked = dict[str, Run](), ""
    for line in lines:
        if not unmarked or (line.type == "connected" and not line.stream_s):
            unmarked = f"{round(line.time.timestamp() * 1000):x}"
        mark = line.watch or unmarked
        runs.setdefault(mark, Run(mark)).lines.append(line)
    return list(runs.values())
