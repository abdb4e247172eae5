"""Reading back what a command wrote."""

import csv
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing

from tests.system import require


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """What every file holds, without when a report was written or how often a catalogue was."""
    return {path.relative_to(folder): _held(path) for path in folder.rglob("*") if path.is_file()}


def _held(path):
    if path.suffix == ".sqlite":
        with closing(sqlite3.connect(path)) as catalogue:
            return sorted(catalogue.iterdump())
    data = path.read_bytes()
    return re.sub(rb"written <time>.*?</time>", b"", data) if path.suffix == ".html" else data


def verified(pack):
    """The names in a pack's SHA256SUMS, which must be right and leave nothing out."""
    check = [require(shutil.which("sha256sum"), "coreutils"), "--strict", "-c", "SHA256SUMS"]
    said = subprocess.run(check, cwd=pack, check=True, capture_output=True, text=True).stdout
    names = [line.removesuffix(": OK") for line in said.splitlines()]
    assert {path.name for path in pack.iterdir()} == {*names, "SHA256SUMS"}
    return names
