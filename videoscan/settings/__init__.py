"""Everything that users write for us: settings, times, config files and regions, and its limits."""

from videoscan.settings.values import DEFAULT_PAD_S, DEFAULTS, Settings

__all__ = ["DEFAULTS", "DEFAULT_PAD_S", "Settings"]
