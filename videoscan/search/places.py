"""The area and the line that are asked about, on each recording's picture."""

import os
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.errors import UsageError
from videoscan.search.filters import Filters
from videoscan.settings import Settings
from videoscan.settings.area import Area, area_of, line_of, names_a_file
from videoscan.settings.config import read_config
from videoscan.settings.names import cleaned, shortened
from videoscan.store.recordings import Recording

_LONGEST_STEM = 100
_LONGEST_STEM_BYTES = 250


class Places:
    """Works each out once for all the recordings that are alike."""

    def __init__(self, filters: Filters) -> None:
        self._filters, self._areas = filters, dict[Any, Area]()
        self._read = cache(read_config)
        self.notes: list[str] = []

    def area(self, recording: Recording) -> Area | None:
        """None for the scan's own. A region replaces the scan's, and so does what is ignored."""
        source, filters, own = recording.source, self._filters, recording.settings
        if filters.region is None and filters.ignore is None:
            return None
        region, ignore = (
            tuple(
                self._shape(area, "zones", recording)
                for area in (scans if asked is None else asked)
            )
            for asked, scans in ((filters.region, own.region), (filters.ignore, own.ignore))
        )
        if (key := (region, ignore, source.size_wh, source.stored_wh)) not in self._areas:
            self._areas[key] = area_of(Settings(region=region, ignore=ignore), *key[2:])
            self.notes += self._areas[key].notes
        return self._areas[key]

    def line(self, recording: Recording) -> NDArray[np.float64] | None:
        if self._filters.crossing is None:
            return None
        shape = self._shape(self._filters.crossing, "lines", recording)
        return line_of(shape, recording.source.size_wh)

    def named(self, kind: str, recording: Recording) -> dict[str, str]:
        """Its zones or lines: from its config as that is now, or else as it was for the scan."""
        path = Path(self._filters.config) if self._filters.config else config_of(recording)
        if path and (self._filters.config or path.is_file()):
            return dict(self._read(path).get(kind, ()))
        return dict(getattr(recording.settings, kind))

    def _shape(self, text: str, kind: str, recording: Recording) -> str:
        if not names_a_file(text):
            return text
        named = self.named(kind, recording)
        if text in named or (
            kind == "zones" and (re.search(r"[./\\,]", text) or Path(text).is_file())
        ):
            return named.get(text, text)
        known = (
            f"choose from {', '.join(named)}" if named else f"name it under [{kind}] in --config"
        )
        raise UsageError(
            f"{recording.camera} has no {kind[:-1]} {text!r}; {known}, or give coordinates."
        )


def config_of(recording: Recording) -> Path | None:
    """Where its camera's zones are kept: in the scan's config, or else beside the results."""
    given = recording.settings.config
    if given and given.endswith(".toml") and Path(given).is_file():
        return Path(given)
    if not recording.home:
        return None
    stem = cleaned(recording.camera, "_ .()-", "_")[:_LONGEST_STEM].lstrip(".")
    path = recording.home / f"{shortened(stem, _LONGEST_STEM_BYTES)}.toml"
    # Zones that earlier releases stored are under a name with "_" for each combining mark.
    earlier = path.with_name(re.sub(r"[^\w .()-]", "_", stem) + ".toml")
    return earlier if os.path.lexists(earlier) and not path.exists() else path
