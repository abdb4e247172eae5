"""How one scan's settings differ from another's, and which of them outlast a new scan."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from videoscan.settings.area import names_a_file
from videoscan.settings.config import read_config, settings_from
from videoscan.settings.readers import flag_for
from videoscan.settings.values import CHANGES, DEFAULTS, RANGE, Settings


def replaced_settings(old: Settings, new: Settings) -> str | None:
    """A sentence on what a new scan does otherwise than the one that it replaces.

    >>> replaced_settings(Settings(sensitivity=7, fast=True), Settings(timezone="UTC"))
    'Replacing the earlier settings: --sensitivity 7 becomes 5, --fast is dropped, --timezone UTC is added.'
    >>> replaced_settings(Settings(start=5), Settings())
    """  # noqa: E501
    said = []
    for name in (name for name, stage in CHANGES.items() if stage and name not in RANGE):
        then, now = (_comparable(name, getattr(one, name)) for one in (old, new))
        if then == now:
            continue
        flag = flag_for(name)
        if _is_unset(name, now):
            said.append(f"{flag} {_typed(name, then)}".rstrip() + " is dropped")
        elif _is_unset(name, then):
            said.append(f"{flag} {_typed(name, now)}".rstrip() + " is added")
        else:
            said.append(f"{flag} {_typed(name, then)} becomes {_typed(name, now)}")
    if said and old.config and not new.config:
        said.append(f"--config {Path(old.config).name} is dropped with its zones")
    return f"Replacing the earlier settings: {', '.join(said)}." if said else None


def settings_over(saved: Settings, given: Mapping[str, Any]) -> Settings:
    """Flags, over their config, over the saved settings without their range."""
    configured = read_config(Path(given["config"]), saved.camera) if given.get("config") else {}
    kept = {
        name: value
        for name, value in vars(saved).items()
        if value != getattr(DEFAULTS, name) and name not in (*RANGE, "config", *configured)
    }
    settings = settings_from(kept | dict(given))
    return settings if settings.config else Settings.of(vars(settings) | {"config": saved.config})


def _comparable(name: str, value: Any) -> Any:
    """A file is the same by any path."""
    if name in ("region", "ignore"):
        return tuple(os.path.realpath(area) if names_a_file(area) else area for area in value)
    return os.path.realpath(value) if name == "baseline" and value else value


def _is_unset(name: str, value: Any) -> bool:
    """0 is a choice of stream or of gap, but no correction of the clock."""
    return not value and value == getattr(DEFAULTS, name)


def _typed(name: str, value: Any) -> str:
    if isinstance(value, tuple):
        return ("," if name == "thresholds" else " and ").join(_typed(name, v) for v in value)
    if name in ("region", "ignore", "baseline") and names_a_file(value):
        return Path(value).name
    return "" if value is True else f"{value:g}" if isinstance(value, float) else str(value)
