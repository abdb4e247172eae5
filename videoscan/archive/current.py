"""Opens results for a question, with whatever a watch has since added to them."""

import os
from pathlib import Path

from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.store.archives import is_archive, open_results
from videoscan.store.catalogue import Catalogue
from videoscan.store.layout import EVENT_LOG


def current_results(folder: Path, listener: Listener = SILENT) -> Catalogue:
    catch_up(folder, listener)
    return open_results(folder)


def catch_up(folder: Path, listener: Listener = SILENT) -> None:
    """It does nothing unless the folder is a watch's."""
    journals = (folder / f"{EVENT_LOG}{ending}" for ending in ("", ".1", ".1.gz"))
    if not any(map(os.path.isfile, journals)) or os.path.lexists(folder / "scan.json"):
        return
    from videoscan.archive.watched.opening import take_in_journal  # it loads the video libraries

    try:
        take_in_journal(folder, listener)
    except VideoscanError as error:
        if not is_archive(folder):
            raise
        listener.warn(f"the latest of this watch is missing, as {error}")
