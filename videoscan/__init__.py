"""Find when something happened in fixed-camera footage."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.5.2"

# Imported on first use, so that `--help` and `videoscan.fastmuod` load no video library.
_HOMES = {
    "scan": "pipeline",
    "load": "store.scans",
    "find": "api",
    "Answer": "search",
    "Match": "search",
    "ScanResult": "result",
    "Segment": "segments",
    "Settings": "settings",
    "Track": "tracks",
    "UsageError": "errors",
    "VideoscanError": "errors",
}
__all__ = [
    "Answer",
    "Match",
    "ScanResult",
    "Segment",
    "Settings",
    "Track",
    "UsageError",
    "VideoscanError",
    "find",
    "load",
    "scan",
]

if TYPE_CHECKING:
    from videoscan.api import find
    from videoscan.errors import UsageError, VideoscanError
    from videoscan.pipeline import scan
    from videoscan.result import ScanResult
    from videoscan.search import Answer, Match
    from videoscan.segments import Segment
    from videoscan.settings import Settings
    from videoscan.store.scans import load
    from videoscan.tracks import Track


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'videoscan' has no attribute {name!r}")
    return getattr(import_module(f"videoscan.{_HOMES[name]}"), name)
