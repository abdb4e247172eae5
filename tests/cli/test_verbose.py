import logging
import operator
import os

import pytest

from tests.archive.comparing import many_copies
from tests.live.cameras import reply, web_server
from videoscan.cli.commands import COMMANDS
from videoscan.workers.runner import run_locally


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_it(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    assert "--verbose" in capsys.readouterr().out


def test_it_adds_a_traceback_for_that_run_alone(cli, tmp_path):
    verbose, plain = cli("find", tmp_path, "--verbose"), cli("find", tmp_path)
    assert "Traceback" in verbose.err
    assert verbose.err.endswith(plain.err)
    assert plain.err.count("\n") == 1
    assert not logging.getLogger("videoscan").handlers


def test_it_shows_why_a_worker_could_not_scan_a_file(cli, clip, tmp_path):
    folder = many_copies(clip, tmp_path / "in", ["1.mp4", "2.mp4"])
    for file in folder.iterdir():
        file.write_bytes(file.read_bytes()[:2000])
    run = cli("scan", folder, "-o", tmp_path / "out", "--workers", 1, "--verbose")
    assert f"The scan of {folder / '1.mp4'} failed\n    Traceback" in run.err
    assert f"archive.jobs[{os.getpid()}]" not in run.err


def test_a_worker_that_crashes_leaves_its_traceback(caplog):
    caplog.set_level("INFO", "videoscan")
    (update,) = run_locally(operator.truediv, [1], workers=1)
    assert "--verbose" in update.crash
    assert "TypeError: unsupported operand" in caplog.text


def test_it_shows_no_password(cli, caplog):
    with web_server(lambda request: reply(request, b"", 401, Content_Length=0)) as url:
        run = cli("watch", url.replace("//", "//admin:Qz7@") + "/Qz8?pwd=Qz9", "--verbose")
    assert f"Connecting to {url}" in run.err
    assert "Qz" not in run.err + caplog.text
