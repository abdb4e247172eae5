"""Find when something happened in fixed-camera footage."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.6.0"

# Imported on first use, so that `--help` and `videoscan.fastmuod` load no video library.
_HOMES = {
    "api": ("Archive", "ScanResult", "classify", "correct", "find", "load", "scan", "scan_archive"),
    "core.scan": ("Segment",),
    "core.tracks": ("Track",),
    "errors": ("UsageError", "VideoscanError"),
    "search.answer": ("Answer",),
    "search.matches": ("Match",),
    "settings": ("Settings",),
}
__all__ = [
    "Answer",
    "Archive",
    "Match",
    "ScanResult",
    "Segment",
    "Settings",
    "Track",
    "UsageError",
    "VideoscanError",
    "classify",
    "correct",
    "find",
    "load",
    "scan",
    "scan_archive",
]

if TYPE_CHECKING:
    from videoscan.api import Archive, ScanResult, classify, correct, find, load, scan, scan_archive
    from videoscan.core.scan import Segment
    from videoscan.core.tracks import Track
    from videoscan.errors import UsageError, VideoscanError
    from videoscan.search.answer import Answer
    from videoscan.search.matches import Match
    from videoscan.settings import Settings


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"videoscan.{home}"), name)
    raise AttributeError(f"module 'videoscan' has no attribute {name!r}")
