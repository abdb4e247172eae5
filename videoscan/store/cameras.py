"""Which recordings are one camera's. Names propose, and times and pictures decide.

The less alike two names are, the more the pictures have to agree.
"""

import re
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.decode.file_names import series_of
from videoscan.store.record import Entry
from videoscan.text.words import legible

VIEW_WH = (48, 36)
View = NDArray[np.uint8]  # a camera's picture in grey, at that size

# Correlations of two views. Between these, as from dusk to night, they tell nothing.
_SAME_VIEW = 0.5
_OTHER_VIEW = 0.27  # 99% of pairs of unrelated cameras are below it
_LEAST_CONTRAST = 1.5  # grey levels
_VIEWS_COMPARED = 8
_CLOCK_SLACK_S = 1.5

_NAMES_A_CAMERA = (
    r"(?<![\d.])\d{1,3}(?:\.\d{1,3}){3}(?!\.?\d)"  # an IP address
    r"|(?<![a-z\d])(?=\d*[a-f])[\da-f]{12}(?![a-z\d])(?<!-[\da-f]{4}-[\da-f]{12})"  # a MAC
    r"|(?<![a-z])(?:ch|chn|chan|channel|cam|camera|kamera|ipc|stream)[-_ #]*\d{1,4}(?!\d)"
    r"|(?<![^/])\d{1,3}(?=/)"
)
# What a recorder makes up for each file: flags, random or counted ids, and sizes.
_IDS = r"\[.*?\]|(?<![a-z\d])(?:(?=[a-f]*\d)[\da-f]{4,}|(?-i:[A-F]{4,}))(?![a-z\d])|\d{3,}"
_SHORT_NUMBERS = r"\d+(?!.*/)"  # in the file's own name, where one may count files or channels

# A card's next folder, by the DCF standard: 100MEDIA is followed by 101MEDIA.
_CARD_FOLDER_NUMBER = r"(?<![^/])[1-9]\d\d(?=(?!\d{5})[A-Z\d_]{5}(?:/|$))"


class _Name(NamedTuple):
    """A path, with more and more of it left out."""

    series: str  # its times
    kin: str  # and ids
    family: str  # and short numbers


@dataclass
class _Camera:
    name: str
    entries: list[Entry] = field(default_factory=list)  # in order of time
    kins: set[str] = field(default_factory=set)

    def add(self, entry: Entry) -> None:
        insort(self.entries, entry, key=_start_s)
        self.kins.add(_name_of(entry.series).kin)

    def around(self, entry: Entry) -> list[Entry]:
        """Its recordings that are nearest in time, and so in light."""
        place = bisect_left(self.entries, _start_s(entry), key=_start_s)
        return self.entries[max(0, place - _VIEWS_COMPARED) : place + _VIEWS_COMPARED]


def assign_cameras(entries: Sequence[Entry], view_of: Callable[[Entry], View | None]) -> None:
    """Give a camera to each entry that has none. No other entry's camera changes."""
    cameras: dict[str, _Camera] = {}
    families = defaultdict[str, dict[str, _Camera]](dict)

    def add(entry: Entry, name: str) -> None:
        entry.camera, camera = name, cameras.setdefault(name, _Camera(name))
        camera.add(entry)
        families[_name_of(entry.series).family][name] = camera

    in_order = sorted(entries, key=_start_s)
    for entry in in_order:
        if entry.camera:
            add(entry, entry.camera)
    files = Counter(_name_of(entry.series).kin for entry in entries)
    new = []
    for entry in (entry for entry in in_order if not entry.camera):
        proposal = proposed_name(entry.label, entry.start_time is not None, entry.series)
        candidates = [*families[_name_of(entry.series).family].values(), cameras.get(proposal)]
        known = {camera.name: camera for camera in candidates if camera}
        fits = {n: _fit(entry, c, len(known) == 1, files, view_of) for n, c in known.items()}
        if not any(fits.values()):
            new.append(proposal := _free(proposal, cameras))
        add(entry, max(fits, key=fits.__getitem__) if any(fits.values()) else proposal)
    for name in new:
        _name_after_all_its_files(cameras[name], cameras)


def proposed_name(label: str, is_dated: bool = True, series: str = "") -> str:
    """The label less whatever changes from file to file, or else its nearest folder's name.

    >>> proposed_name("NVR_ch1_main_20240531183005_20240531190000.dav")
    'NVR_ch1_main'
    >>> proposed_name("card/RecM02_20240531_183000_183009_6D28900_13CE8C7.mp4")
    'card/RecM02'
    >>> proposed_name("01_20240531183005.mp4"), proposed_name("clip123.mp4", is_dated=False)
    ('01', 'clip123')
    """
    name = _name_of(series_in(label))
    folder = _words(_name_of(series).kin.rpartition("/")[0]).rpartition("/")[2]
    return _words(name.kin if is_dated else name.series) or folder or "camera"


def series_in(label: str, name_format: str | None = None) -> str:
    """Of a path, or of a label, which may also name a stream."""
    name, mark, stream = label.partition(" (stream ")
    return re.sub(_CARD_FOLDER_NUMBER, "", series_of(Path(name), name_format)) + mark + stream


def likeness(one: View | None, other: View | None) -> float | None:
    """Normalised cross-correlation of their edges, which light changes little; None if blank."""
    if one is None or other is None:
        return None
    a, b = (np.hypot(*np.gradient(view.astype(float))) for view in (one, other))
    if min(a.mean(), b.mean()) < _LEAST_CONTRAST / 2 or not (a.std() and b.std()):
        return None
    # Square roots, so that a burnt-in clock or a lamp does not outweigh the scene.
    return float(np.corrcoef(np.sqrt(a).ravel(), np.sqrt(b).ravel())[0, 1])


def _fit(
    entry: Entry,
    camera: _Camera,
    is_only: bool,
    files: Counter[str],
    view_of: Callable[[Entry], View | None],
) -> float:
    """0 if it cannot be this camera's, and otherwise more for a likelier one."""
    name, around = _name_of(entry.series), camera.around(entry)
    is_same_series = any(other.series == entry.series for other in around)
    rivals = [other for other in around if _shared_s(entry, other) > _CLOCK_SLACK_S]
    rivals = [other for other in rivals if other.files[0].contents != entry.files[0].contents]
    if is_same_series and not rivals and is_only:
        return 4
    known = (likeness(view_of(entry), view_of(other)) for other in rivals or around)
    seen = max((value for value in known if value is not None), default=None)
    is_other_view = seen is not None and seen < _OTHER_VIEW
    if is_same_series and not (rivals and is_other_view):
        return 4 + (seen or 0)
    if is_other_view:
        return 0
    if name.kin in camera.kins:  # an event's clip may begin with the end of the one before
        is_brief = (_shared_s(entry, r) < min(entry.duration_s, r.duration_s) / 2 for r in rivals)
        return (2 + (seen or 0)) * all(is_brief)
    is_family = any(_name_of(kin).family == name.family for kin in camera.kins)
    if rivals or (seen or float(is_family)) < _SAME_VIEW:
        return 0
    # A number that several files share is a channel, and one that none does may count files.
    is_counter = files[name.kin] == 1 and len(camera.kins) == len(camera.entries)
    return 1 + (seen or 0) if is_counter or not is_family else 0


def _name_after_all_its_files(camera: _Camera, cameras: dict[str, _Camera]) -> None:
    """Not after the first, if theirs differ in a number."""
    first = camera.entries[0]
    if len(camera.kins) > 1 or (len(camera.entries) > 1 and not first.start_time):
        name = _name_of(series_in(first.label))
        shared = _words(name.family if len(camera.kins) > 1 else name.kin)
        name_now = _free(
            shared or proposed_name("", series=first.series), cameras.keys() - {camera.name}
        )
        cameras[name_now] = cameras.pop(camera.name)
        for entry in camera.entries:
            entry.camera = name_now


@cache
def _name_of(series: str) -> _Name:
    def without(text: str, pattern: str) -> str:
        either = rf"(?P<kept>{_NAMES_A_CAMERA})|{pattern}"
        return re.sub(either, lambda match: match["kept"] or "", text, flags=re.IGNORECASE)

    kin = without(series, _IDS)
    return _Name(series, kin, without(kin, _SHORT_NUMBERS))


def _words(series: str) -> str:
    name, mark, stream = series.partition(" (stream ")
    parts = (re.sub(r"([-_ .])[-_ .]+", r"\1", part).strip("_-., ") for part in name.split("/"))
    kept = list(filter(None, parts))
    # A recorder may repeat its name, or its address, at each level.
    words = legible(
        "/".join(w for n, w in enumerate(kept) if not any(w in up for up in kept[:n] if len(w) > 9))
    )
    return f"{words or 'camera'}{mark}{stream}" if mark else words


def _free(name: str, taken: Iterable[str]) -> str:
    """Some disks ignore case, and each camera has a file of zones."""
    used = {other.casefold() for other in taken}
    names = (f"{name} {number}" if number > 1 else name for number in count(1))
    return next(each for each in names if each.casefold() not in used)


def _start_s(entry: Entry) -> float:
    return -np.inf if entry.clock_s is None else entry.clock_s


def _shared_s(one: Entry, other: Entry) -> float:
    if one.clock_s is None or other.clock_s is None:
        return 0.0
    end_s = min(one.clock_s + one.duration_s, other.clock_s + other.duration_s)
    return end_s - max(one.clock_s, other.clock_s)
