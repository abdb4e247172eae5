"""Photos that each have their own time, as a trail camera's do: bursts, with hours between."""

import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from videoscan.core.spans import Span
from videoscan.decode.file.container import DEFAULT_FPS
from videoscan.decode.file.frame_times import SHORTEST_PAUSE_S
from videoscan.decode.file_names import time_in_name
from videoscan.decode.time_of_day import Start, start_of
from videoscan.settings import DEFAULTS, Settings
from videoscan.settings.limits import FASTEST_FPS, SLOWEST_FPS

UNREADABLE = (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError)
_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP", "PPM")
_ORIGIN = "photos"
_SAMPLES = 5
_MOST_IN_A_SECOND = 60  # more that share a time are the frames of a video that began then
_LONGEST_STEP_IN_A_BURST_S = 5
_STEADY_SHARE = 0.8  # of a time-lapse's steps are within
_STEADY_WITHIN = 0.1  # this much of the usual one
_FRAMES_TO_SPARE = 5  # as for a pause in a video

_Tag = ExifTags.Base
_EXIF_TIMES = (
    (_Tag.DateTimeOriginal, _Tag.SubsecTimeOriginal, _Tag.OffsetTimeOriginal),
    (_Tag.DateTimeDigitized, _Tag.SubsecTimeDigitized, _Tag.OffsetTimeDigitized),
    (_Tag.DateTime, _Tag.SubsecTime, _Tag.OffsetTime),
)


def open_image(path: Path) -> Image.Image:
    # Pillow would print a warning for sizes that are within our limit, and for faulty EXIF.
    warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)
    warnings.filterwarnings("ignore", category=UserWarning, module="PIL")
    return Image.open(path, formats=_FORMATS)


def exif_date(path: Path) -> str:
    """In ISO form, or empty."""
    with suppress(*UNREADABLE), open_image(path) as image:
        # For a PNG, getexif() would decode the whole picture in search of more.
        exif = image.getexif() if image.format != "PNG" or "exif" in image.info else Image.Exif()
        tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
        for names in _EXIF_TIMES:
            date, fraction, offset = (str(tags.get(name, "")).strip("\0 :") for name in names)
            date = date[:10].replace(":", "-").replace("/", "-") + date[10:]
            for text in (f"{date}.{fraction or 0}{offset}", date) if ":" in date else ():
                with suppress(ValueError):
                    return datetime.fromisoformat(text).isoformat()
    return ""


def taken_at(path: Path, settings: Settings = DEFAULTS) -> Start | None:
    """By --name-format, or else by EXIF, since a name may tell when it was copied."""
    if settings.start_time:  # that is only the first one's
        settings = replace(settings, start_time=None)
    is_named = settings.name_format and time_in_name(path, settings.name_format)
    date = "" if is_named else exif_date(path)
    start = start_of(Path(), settings, {"date": date}) if date else None
    start = replace(start, notes=()) if start else start_of(path, settings)
    return start and replace(start, origin=_ORIGIN)


def have_own_times(paths: Sequence[Path], settings: Settings = DEFAULTS) -> bool:
    """By a few of them. A time that they all share is only when they began."""
    places = np.unique(np.linspace(0, len(paths) - 1, _SAMPLES).round().astype(int))
    times = [start.written for place in places if (start := taken_at(paths[place], settings))]
    return len(times) >= len(places) / 2 and len(set(times)) > 1


def timed(
    paths: Sequence[Path], settings: Settings
) -> tuple[tuple[tuple[str, float], ...], Start, int] | None:
    """Each one's name and time in order, when the first was taken, and how many have no time.

    One without a time follows the one before it by name. Those of one second share it evenly.
    """
    if not have_own_times(paths, settings):
        return None
    starts = [taken_at(path, settings) for path in paths]
    known = [start for start in starts if start]
    is_zoned = all(start.moment.tzinfo for start in known)

    def seconds(start: Start) -> float:
        naive = start.moment.replace(tzinfo=None)
        return start.moment.timestamp() if is_zoned else (naive - datetime.min).total_seconds()

    first, latest = min(known, key=seconds), known[0]
    stamps_s = [round(seconds(latest := start or latest) - seconds(first), 3) for start in starts]
    sharing = Counter(stamps_s)
    following_s = dict(pairwise(sorted(sharing)))
    photos, free_s = [], 0.0
    for stamp_s, place in sorted(zip(stamps_s, range(len(paths)), strict=True)):
        photos.append((paths[place].name, round(time_s := max(stamp_s, free_s), 6)))
        if sharing[stamp_s] > _MOST_IN_A_SECOND:
            free_s = time_s + 1 / (settings.fps or DEFAULT_FPS)
        else:
            room_s = min(1.0, following_s.get(stamp_s, np.inf) - stamp_s)
            free_s = time_s + room_s / sharing[stamp_s] - 1e-9
    return tuple(photos), first, len(paths) - len(known)


def rate_of(times_s: Sequence[float]) -> float:
    """That of a time-lapse, or else within a burst. A lone photo counts for a second."""
    steps_s = np.diff(times_s)
    usual_s = float(np.median(steps_s)) if len(steps_s) else 1.0
    is_usual = abs(steps_s - usual_s) <= _STEADY_WITHIN * usual_s
    if np.count_nonzero(is_usual) < max(_SAMPLES, _STEADY_SHARE * len(steps_s)):
        brief_s = steps_s[steps_s <= _LONGEST_STEP_IN_A_BURST_S]
        usual_s = float(np.median(brief_s)) if len(brief_s) else 1.0
    return float(np.clip(round(1 / usual_s, 9), SLOWEST_FPS, FASTEST_FPS))


def gaps_between(times_s: Sequence[float], fps: float) -> tuple[Span, ...]:
    longest_s = 1 / fps + max(SHORTEST_PAUSE_S, _FRAMES_TO_SPARE / fps)
    return tuple(
        Span(earlier_s + 1 / fps, later_s, "between photos")
        for earlier_s, later_s in pairwise(times_s)
        if later_s - earlier_s > longest_s
    )
