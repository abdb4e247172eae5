"""Runs and measures whole processes: ours, and DVR-Scan in an environment of its own."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

WORK = Path(__file__).parents[1] / "build" / "benchmarks"
DVR_SCAN = "dvr-scan-headless==1.8.2.1"


@dataclass(frozen=True)
class Run:
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str


@cache
def dvr_scan() -> Path:
    """It needs an older NumPy and OpenCV than ours, so it cannot share our environment."""
    command = WORK / "dvr-scan" / "bin" / "dvr-scan"
    if not command.exists():
        subprocess.run([sys.executable, "-m", "venv", command.parents[1]], check=True)
        subprocess.run([command.with_name("pip"), "install", "-q", DVR_SCAN], check=True)
    return command


def videoscan(*arguments: object) -> list[object]:
    return [sys.executable, "-m", "videoscan", *arguments, "--quiet"]


def run(command: list[object]) -> Run:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(wall_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6, output.read())


def middle(runs: list[Run]) -> Run:
    wall_s, cpu_s = median(r.wall_s for r in runs), median(r.cpu_s for r in runs)
    return Run(wall_s, cpu_s, max(r.peak_mb for r in runs), runs[-1].output)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---", *["--:"] * (len(header) - 1)], *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
