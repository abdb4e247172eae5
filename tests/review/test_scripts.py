"""The page's logic that needs no browser, under Node's own test runner."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.system import require


@pytest.mark.parametrize("name", ["logic", "marks"])
def test_scripts(name):
    node = require(shutil.which("node"), "nodejs")
    path = Path(__file__).with_name("scripts") / f"{name}.test.mjs"
    run = subprocess.run([node, path], capture_output=True, text=True, timeout=60, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
