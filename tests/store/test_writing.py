"""Power cuts, virus scanners, network shares and full disks."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from videoscan import VideoscanError
from videoscan.disk.atomic import atomic_path
from videoscan.export.encoder import H264Writer, write_picture
from videoscan.live.journal import Journal
from videoscan.render.gif import write_gif
from videoscan.store.folder import OutputFolder
from videoscan.store.lock import locked

fcntl = pytest.importorskip("fcntl")
resource = pytest.importorskip("resource")

NOISE = np.random.default_rng(0).integers(0, 256, (6, 48, 64, 3), np.uint8)


def write_alone(folder, text="new"):
    with atomic_path(folder / "clips" / "a.txt") as unfinished:
        unfinished.write_text(text)


def write_together(folder, text="new"):
    with OutputFolder(folder).writing() as staging:
        (staging / "clips").mkdir()
        (staging / "clips" / "a.txt").write_text(text)


def refusing(number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    return refuse


@pytest.mark.parametrize("write", [write_alone, write_together])
def test_a_file_is_flushed_before_its_rename_and_its_folder_after(tmp_path, monkeypatch, write):
    steps, replace = [], os.replace

    def rename(source, target):
        steps.append(("rename", source.stat().st_ino))
        replace(source, target)

    monkeypatch.setattr(os, "fsync", lambda file: steps.append(("flush", os.fstat(file).st_ino)))
    monkeypatch.setattr(os, "replace", rename)
    write(tmp_path)
    file, folder = ((tmp_path / name).stat().st_ino for name in ("clips/a.txt", "clips"))
    renamed = steps.index(("rename", file))
    assert ("flush", file) in steps[:renamed]
    assert ("flush", folder) in steps[renamed:]


@pytest.mark.parametrize("write", [write_alone, write_together])
def test_a_brief_hold_on_each_file_is_outwaited(tmp_path, monkeypatch, write):
    def held_at_first(real):
        seen = set()

        def operation(path, *more, **options):
            if (key := (str(path), *more)) not in seen and "lock" not in os.fspath(path):
                seen.add(key)
                raise PermissionError(errno.EACCES, "in use by another process", path)
            return real(path, *more, **options)

        return operation

    write(tmp_path, "old")
    monkeypatch.setattr("videoscan.disk.atomic._RETRY_DELAYS_S", (0,) * 8)
    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, held_at_first(getattr(os, name)))
    write(tmp_path)
    assert (tmp_path / "clips" / "a.txt").read_text() == "new"
    assert not list(tmp_path.rglob(".videoscan-[uj]*"))


@pytest.mark.parametrize("number", [errno.ENOTSUP, errno.ENOLCK, errno.ENOSYS, errno.EINVAL])
def test_a_share_without_locks_or_flushes_still_has_one_writer(tmp_path, monkeypatch, number):
    monkeypatch.setattr(fcntl, "flock", refusing(number))
    monkeypatch.setattr(os, "fsync", refusing(number))
    monkeypatch.setattr("videoscan.store.lock._PATIENCE_S", 0)
    with locked(tmp_path), ThreadPoolExecutor(1) as other:
        assert "another videoscan" in str(other.submit(write_together, tmp_path).exception())
    write_together(tmp_path)
    assert (tmp_path / "clips" / "a.txt").read_text() == "new"


def test_a_flush_that_fails_keeps_the_old_file(tmp_path, monkeypatch):
    write_alone(tmp_path, "old")
    monkeypatch.setattr(os, "fsync", refusing(errno.ENOSPC))
    with pytest.raises(VideoscanError, match="cannot write"):
        write_alone(tmp_path)
    assert (tmp_path / "clips" / "a.txt").read_text() == "old"


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def write_video(path):
    with H264Writer(path, (64, 48), 5) as writer:
        for number, picture in enumerate(NOISE):
            writer.write(picture, number / 5)


@pytest.mark.parametrize("suffix", [".mp4", ".gif", ".jpg", ".png"])
def test_a_disk_that_fills_at_any_byte_is_an_error(tmp_path, suffix):
    write_video(video := tmp_path / "video.mp4")
    writers = {".mp4": write_video, ".gif": lambda path: write_gif(video, path)}
    write = writers.get(suffix, lambda path: write_picture(path, NOISE[0]))
    write(whole := tmp_path / f"whole{suffix}")
    size = whole.stat().st_size
    for room in (*range(0, size, size // 8), 20, size - 1):
        with (
            pytest.raises(VideoscanError, match="cannot write"),
            room_for(room),
            atomic_path(tmp_path / f"cut{suffix}") as unfinished,
        ):
            write(unfinished)
    assert set(tmp_path.iterdir()) == {video, whole}


def test_a_full_disk_leaves_no_half_line_in_the_journal_and_no_hole(tmp_path):
    journal = Journal(tmp_path)
    journal.add("first\n")
    with pytest.raises(VideoscanError), room_for(9):
        journal.add("second\n")
    assert (tmp_path / "events.jsonl").read_text() == "first\n"
    journal.add("third\n")
    assert (tmp_path / "events.jsonl").read_text() == "first\nsecond\nthird\n"
