"""Everything that users write for us: settings, config files and regions."""

from videoscan.settings.values import (
    DEFAULT_PAD_S,
    DEFAULTS,
    METHODS,
    REVISABLE,
    SELECTING,
    Settings,
)

__all__ = ["DEFAULTS", "DEFAULT_PAD_S", "METHODS", "REVISABLE", "SELECTING", "Settings"]
