"""Runs and measures whole processes: ours, and DVR-Scan in an environment of its own."""

import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

WORK = Path(__file__).parents[1] / "build" / "benchmarks"
DVR_SCAN = "dvr-scan-headless==1.8.2.1"
# A process's peak memory starts at its parent's, so the parent has to be a small one.
_MEASURE = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
wall_s, cpu_s = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
print("", wall_s, cpu_s, usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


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
    words = list(map(str, command))
    done = subprocess.run([sys.executable, "-c", _MEASURE, *words], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr}")
    wall_s, cpu_s, peak = map(float, done.stderr.split()[-3:])
    return Run(wall_s, cpu_s, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, done.stdout)


def middle(runs: list[Run]) -> Run:
    wall_s, cpu_s = median(r.wall_s for r in runs), median(r.cpu_s for r in runs)
    return Run(wall_s, cpu_s, max(r.peak_mb for r in runs), runs[-1].output)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---", *["--:"] * (len(header) - 1)], *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
