"""The area and the line that are asked about, on each recording's picture."""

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


class NoSuchPlace(UsageError):
    place = ""  # such as "zone 'door'"


class Places:
    """Works each out once for all the recordings that are alike."""

    def __init__(self, filters: Filters, reads_files: bool = True) -> None:
        self._reads_files = reads_files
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
        """Its camera's zones or lines: as its configs are now, or else as for the scan."""
        given = self._filters.config
        if given:
            return dict(self._read(Path(given), recording.camera).get(kind, ()))
        named, config = dict(getattr(recording.settings, kind)), recording.settings.config
        if config and Path(config).is_file():
            named = dict(self._read(Path(config), recording.camera).get(kind, ()))
        for path in filter(Path.is_file, _own_configs(recording)):
            named |= self._read(path, None).get(kind, ())
        return named

    def _shape(self, text: str, kind: str, recording: Recording) -> str:
        if not names_a_file(text):
            return text
        named = self.named(kind, recording)
        if text in named or (
            kind == "zones"
            and self._reads_files
            and (re.search(r"[./\\,]", text) or Path(text).is_file())
        ):
            return named.get(text, text)
        known = (
            f"choose from {', '.join(named)}" if named else f"name it under [{kind}] in --config"
        )
        cure = f"{known}, or give coordinates" if self._reads_files else "draw it first"
        error = NoSuchPlace(f"{recording.camera} has no {kind[:-1]} {text!r}; {cure}.")
        error.place = f"{kind[:-1]} {text!r}"
        raise error


def config_of(recording: Recording) -> Path | None:
    """Where its camera's zones are saved: in a lone scan's config, or else beside the results."""
    given = recording.settings.config
    is_alone = recording.folder == recording.home
    if is_alone and given and given.endswith(".toml") and Path(given).is_file():
        return Path(given)
    return next(reversed(_own_configs(recording)), None)


def _own_configs(recording: Recording) -> list[Path]:
    """Its camera's comes last, after those of the names that the camera once had."""
    if not recording.home:
        return []
    former, own = (
        cleaned(name, "_ .()-", "_")[:_LONGEST_STEM].lstrip(".")
        for name in (recording.former_camera, recording.camera)
    )
    # Earlier releases put "_" for each combining mark.
    stems = filter(None, (re.sub(r"[^\w .()-]", "_", former), former, own))
    return [recording.home / f"{shortened(stem, _LONGEST_STEM_BYTES)}.toml" for stem in stems]
