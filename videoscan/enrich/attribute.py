"""The kinds of attribute, and the columns and filters that follow from declaring one."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.core.ids import ID_LENGTH, ID_PATTERN
from videoscan.core.motion import FENCE, NOT_JUDGED
from videoscan.core.tracks import Tracks
from videoscan.settings.readers import SWITCH, Option, Reader, one_of, within


@dataclass(frozen=True, eq=False, kw_only=True)
class Attribute(ABC):
    name: str
    # A row for each track; or None, if the scan does not hold what it takes.
    measure: Callable[[Tracks], NDArray[Any] | None]
    # Raise it when `measure` changes, and stored scans are measured again as they are read.
    # With None it is never stored, as it depends on the area that is asked about.
    version: int | None
    unit: str = ""
    on_card: bool = True  # otherwise it is only among the facts in the viewer
    leads: bool = False  # on a card, whose line may be cut short
    symbols: Mapping[str, str] = field(default_factory=dict)  # on a card, in place of words
    unknown: str = ""  # why a track may have no value, if a filter should warn of those

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").capitalize()

    @property
    def noun(self) -> str:
        """As it stands in a sentence."""
        return self.label.lower()

    @property
    def names(self) -> tuple[str, ...]:
        """Of its columns in tables."""
        return (self.name,)

    @property
    def measurement(self) -> str:
        """The column of what `measure` gave. The one under `name` is for people."""
        return f"{self.name}_measurement"

    def is_known(self, tracks: Tracks) -> bool:
        return self.measurement in tracks.columns

    def columns(self, measured: NDArray[Any] | None, rows: int) -> dict[str, NDArray[Any]]:
        if measured is None:
            return {self.name: np.full(rows, "")}
        if measured.shape != self.shape(rows) or not np.isfinite(measured).all():
            raise ValueError(f"{self.name} is not measured once for each track")
        return {self.name: self.shown(measured), self.measurement: measured}

    def wording(self) -> dict[str, Any]:
        """What the page needs to show it."""
        return {
            "name": self.name,
            "label": self.label,
            "unit": self.unit,
            "onCard": self.on_card,
            "leads": self.leads,
            "symbols": self.symbols,
        }

    @abstractmethod
    def shape(self, rows: int) -> tuple[int, ...]: ...

    @abstractmethod
    def shown(self, measured: NDArray[Any]) -> NDArray[Any]: ...

    @abstractmethod
    def filters(self) -> dict[str, Option]: ...

    @abstractmethod
    def passes(self, tracks: Tracks, name: str, value: Any) -> NDArray[np.bool_]:
        """Which tracks pass the filter of this name."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Category(Attribute):
    """`measure` weighs each choice. A track passes for any above 0, and is called the heaviest."""

    choices: tuple[str, ...]
    help: str = ""
    synonyms: Mapping[str, str] = field(default_factory=dict)

    def shape(self, rows: int) -> tuple[int, ...]:
        return rows, len(self.choices)

    def shown(self, measured: NDArray[Any]) -> NDArray[Any]:
        return np.where(measured.any(axis=1), np.array(self.choices)[measured.argmax(axis=1)], "")

    def filters(self) -> dict[str, Option]:
        reader = one_of(self.choices, self.synonyms)
        return {self.name: Option(reader, self.help or reader.expected, self.label)}

    def passes(self, tracks: Tracks, name: str, value: str) -> NDArray[np.bool_]:
        return tracks[self.measurement][:, self.choices.index(value)] > 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlyingness(Attribute):
    """A row is a score, then the PART of the track that passes the fence."""

    PART = ("start_s", "end_s", "start_frame", "end_frame")
    help: str

    @property
    def noun(self) -> str:
        return f"what is {self.name}"

    def shape(self, rows: int) -> tuple[int, ...]:
        return rows, 1 + len(self.PART)

    def shown(self, measured: NDArray[Any]) -> NDArray[Any]:
        scores = measured[:, 0]
        return np.full(len(scores), "") if (scores == NOT_JUDGED).any() else scores.round(3)

    def filters(self) -> dict[str, Option]:
        return {self.name: Option(SWITCH, self.help)}

    def passes(self, tracks: Tracks, name: str = "", value: bool = True) -> NDArray[np.bool_]:
        return tracks[self.measurement][:, 0] > FENCE

    def shifted(self, measured: NDArray[Any], shift_s: float, fps: float) -> NDArray[Any]:
        """As it would be if its footage began this much later."""
        frames = round(shift_s * fps)
        return measured + np.array([0, shift_s, shift_s, frames, frames])

    def narrowed(self, tracks: Tracks) -> Tracks:
        """Those whose outlying part lies in their stay, with its times. It needs no points."""
        part = dict(zip(self.PART, tracks[self.measurement][:, 1:].T, strict=True))
        for name, ends in part.items():
            inner = np.maximum if name.startswith("start") else np.minimum
            part[name] = inner(ends, tracks[name]).astype(tracks[name].dtype)
        return tracks.with_columns(**part).take(np.flatnonzero(part["start_s"] <= part["end_s"]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Detail(Attribute):
    """It tells more of another attribute, where that has a value, and has no filter."""

    title: str
    on_card: bool = False

    @property
    def label(self) -> str:
        return self.title

    def shape(self, rows: int) -> tuple[int, ...]:
        return (rows,)

    def filters(self) -> dict[str, Option]:
        return {}

    def passes(self, tracks: Tracks, name: str, value: Any) -> NDArray[np.bool_]:
        raise KeyError(name)


class Instant(Detail):
    """`measure` gives seconds into the footage, or -1."""

    def shown(self, measured: NDArray[Any]) -> NDArray[Any]:
        return np.where(measured >= 0, measured.round(3).astype(object), "")


class TrackId(Detail):
    """`measure` gives the characters of another track's id, or zeros."""

    def shape(self, rows: int) -> tuple[int, ...]:
        return rows, ID_LENGTH

    def shown(self, measured: NDArray[Any]) -> NDArray[Any]:
        ids = np.ascontiguousarray(measured, np.uint8).view(f"S{ID_LENGTH}")[:, 0].astype(str)
        if not all(re.fullmatch(ID_PATTERN, each) for each in ids[ids != ""].tolist()):
            raise ValueError(f"{self.name} is not the id of a track")
        return ids


class Amount(NamedTuple):
    value: float
    is_share: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantity(Attribute):
    """`measure` gives a number, which has the filters `min_NAME` and `max_NAME`."""

    whole: Callable[[Tracks], float] | None = None  # 100%, if it may be given in percent
    example: str = ""

    def shape(self, rows: int) -> tuple[int, ...]:
        return (rows,)

    def shown(self, measured: NDArray[Any]) -> NDArray[Any]:
        return measured.round(3)

    def filters(self) -> dict[str, Option]:
        reader, noun = Reader(self._read, f"a number of {self.unit}", "N"), self.label.lower()
        if self.whole:
            reader = Reader(self._read, f"{self.unit} or percent, such as 80 or 20%", "N|%")
        return {
            f"{prefix}_{self.name}": Option(
                reader, f"the {end} {noun}, in {self.unit}", f"{end.title()} {noun}", self.example
            )
            for prefix, end in (("min", "least"), ("max", "greatest"))
        }

    def passes(self, tracks: Tracks, name: str, value: Amount) -> NDArray[np.bool_]:
        bound = (
            value.value * self.whole(tracks) / 100 if self.whole and value.is_share else value[0]
        )
        measured = tracks[self.measurement]
        return measured >= bound if name.startswith("min_") else measured <= bound

    def _read(self, value: Any) -> Amount:
        text = str(value).strip().lower().removesuffix("px").removesuffix(self.unit)
        if self.whole and text.endswith("%"):
            return Amount(within(text[:-1], 0, 1e6), is_share=True)
        amount = within(text, 0, 1e6)
        is_fraction = self.whole and 0 < amount < 1  # as in a region
        return Amount(100 * amount, is_share=True) if is_fraction else Amount(amount)
