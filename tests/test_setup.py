"""The Makefile, and the versions that CI installs."""

import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.system import require

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("video", [None, "my  door.mp4", '-Tom\'s "$5" `a` #1; $(b).mp4'])
def test_make_demo_passes_the_path_on_as_it_is(tmp_path, video):
    (command := tmp_path / "videoscan").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    command.chmod(0o755)
    make = [require(shutil.which("make"), "make"), "-s", "-o", ".venv/installed", "demo"]
    variables = [f"BIN={tmp_path}", *([f"VIDEO={video}"] if video else [])]
    said = subprocess.check_output([*make, *variables], cwd=ROOT, text=True)
    assert said.splitlines() == ["scan", "--render", "--", video or "sample_videos/sample.mp4"]


def test_ci_pins_every_dependency_by_name_and_version_alone():
    lines = (ROOT / ".ci/constraints.txt").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        if not needed.marker:
            assert pins[canonicalize_name(needed.name)] in needed.specifier, "run make constraints"
