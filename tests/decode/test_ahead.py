import itertools
import os
import signal
import threading
from contextlib import closing
from pathlib import Path

import pytest

from tests.decode.samples import pictures, write_sample
from videoscan.decode.footage import ReadAhead
from videoscan.decode.joined import open_joined


@pytest.mark.parametrize("capacity", [1, 3, 16, 128])
def test_items_keep_their_order_and_only_so_many_wait(capacity):
    made = []
    with ReadAhead((made.append(n) or n for n in range(1000)), capacity) as ahead:
        for expected, item in itertools.zip_longest(range(1000), ahead):
            assert item == expected
            assert len(made) <= item + 1 + capacity


def test_an_error_arrives_after_the_items_before_it():
    with ReadAhead((1 // n for n in (1, 0)), 8) as ahead:
        assert next(ahead) == 1
        with pytest.raises(ZeroDivisionError):
            next(ahead)


def test_ctrl_c_ends_a_wait():
    def endless():
        os.kill(os.getpid(), signal.SIGINT) if started.wait() else None
        yield from itertools.count()

    started, items = threading.Event(), endless()
    with pytest.raises(KeyboardInterrupt), ReadAhead(items, 8) as ahead:  # noqa: PT012
        started.set()
        all(item >= 0 for item in ahead)
    assert items.gi_frame is None


@pytest.mark.parametrize("files", [1, 3])
@pytest.mark.parametrize("read", ["frames", "keyframes", "frames_at"])
def test_closing_leaves_no_thread_and_no_open_file(tmp_path, files, read):
    paths = [write_sample(tmp_path / f"{n}.mp4", frames=pictures(20)) for n in range(files)]
    threads, arguments = threading.active_count(), [range(2)] * (read == "frames_at")
    with closing(getattr(open_joined(paths), read)((1600, 1200), *arguments)) as items:
        next(items)
    assert threading.active_count() == threads
    assert not {link.resolve() for link in Path("/proc/self/fd").glob("*")} & set(paths)
