"""Reading back what a command wrote."""

import csv
import re
import shutil
import subprocess

from tests.system import require


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Every file's bytes, but for the time at which a report says that it was written."""
    files = {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
    return {
        name: re.sub(rb"written <time>.*?</time>", b"", data) if name.suffix == ".html" else data
        for name, data in files.items()
    }


def verified(pack):
    """The names in a pack's SHA256SUMS, which must be right and leave nothing out."""
    check = [require(shutil.which("sha256sum"), "coreutils"), "--strict", "-c", "SHA256SUMS"]
    said = subprocess.run(check, cwd=pack, check=True, capture_output=True, text=True).stdout
    names = [line.removesuffix(": OK") for line in said.splitlines()]
    assert {path.name for path in pack.iterdir()} == {*names, "SHA256SUMS"}
    return names
