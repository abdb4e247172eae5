import shutil
import time

from videoscan.store.layout import ARCHIVE_STAMP
from videoscan.store.lock import JOURNAL


def many_copies(clip, folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(clip, folder / name)
    return folder


def finished(results):
    """When each finished scan was written. While there is a journal, it may yet be undone."""
    stamps = results.glob(f"*.videoscan/{ARCHIVE_STAMP}")
    return {
        p.parent.name: p.stat().st_mtime_ns for p in stamps if not p.with_name(JOURNAL).exists()
    }


def wait_for(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
