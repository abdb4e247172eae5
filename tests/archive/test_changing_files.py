"""Footage that grows, or fails to be read, while it is scanned."""

import os

import pytest

from tests.decode.samples import position_of, remux
from videoscan import Settings, load
from videoscan.archive.jobs import Job
from videoscan.archive.outputs import Outputs
from videoscan.progress import Listener


class Meddler(Listener):
    def __init__(self, action):
        self._actions = [action]

    def progress(self, stage, done, total):
        while self._actions:
            self._actions.pop()()


@pytest.fixture
def job(clip, tmp_path):
    path = remux(clip, tmp_path / "door.ts")
    return Job(path, tmp_path / "out", Settings(), Outputs(report=False), "")


def test_a_file_that_grows_is_not_complete_and_can_still_be_reported(job, cli):
    whole = job.path.read_bytes()
    job.path.write_bytes(whole[: (cut := position_of(job.path, 70))])
    with job.path.open("ab", buffering=0) as recorder:
        assert job.run(Meddler(lambda: recorder.write(whole[cut:]))) is None
    assert "grew" in load(job.folder).coverage.unread[0]
    assert cli("render", job.folder, "--segment", 1, "--height", 64).code == 3
    assert not job.is_done()


def test_a_read_that_failed_is_tried_again_and_true_damage_is_not(job, monkeypatch):
    whole, status = job.path.read_bytes(), job.path.stat()
    footage = job._open(job.settings)
    job.path.write_bytes(whole[: len(whole) // 2])
    with monkeypatch.context() as patch:
        list(footage.frames((32, 24)))  # as when a share drops out, and then comes back
        job.path.write_bytes(whole)
        os.utime(job.path, ns=(status.st_atime_ns, status.st_mtime_ns))
        patch.setattr(type(footage), "afresh", lambda self: self)
        opened = iter([footage, job._open(job.settings)])
        patch.setattr(Job, "_open", lambda *_: next(opened))
        job.run()
    assert (load(job.folder).coverage.complete, job.is_done()) == (False, False)
    job.path.write_bytes(whole[: len(whole) // 2 + 7])
    job.run()
    assert (load(job.folder).coverage.complete, job.is_done()) == (False, True)
