import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from videoscan.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("VIDEOSCAN_DATA", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, which the project may not ship."""
    if not (SHARED / "clips").is_dir():
        pytest.skip("no evaluation data; set VIDEOSCAN_DATA to its folder")
    return SHARED


@pytest.fixture
def cli(capsys):
    """Run the command in this process: `cli("scan", clip).code`, `.out`, `.err`."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run
