import shutil
import time

from videoscan.store.layout import ARCHIVE_STAMP


def many_copies(clip, folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(clip, folder / name)
    return folder


def finished(results):
    """When each finished scan was written."""
    return {
        p.parent.name: p.stat().st_mtime_ns for p in results.glob(f"*.videoscan/{ARCHIVE_STAMP}")
    }


def wait_for(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
