"""Time `videoscan.fastmuod.detect` beside the plain NumPy version, and check that they agree.

python -m benchmarks.library_speed
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tests.fastmuod import plain
from videoscan import fastmuod

TARGET_SPEED_UP = 5


def timed(work: Callable[[], NDArray]) -> tuple[NDArray, float, float]:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    outcome = work()
    return outcome, time.perf_counter() - wall_s, time.process_time() - cpu_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--curves", type=int, default=10_000)
    parser.add_argument("--points", type=int, default=1_000)
    parser.add_argument("--projections", type=int, default=60)
    options = parser.parse_args()

    shape = (options.curves, options.points, 3)
    curves = np.random.default_rng(0).standard_normal(shape, np.float32)
    curves += 5 * np.sin(np.linspace(0, 1, options.points)[:, None] * [5, 7, 11])
    count = options.projections
    directions = fastmuod.random_directions(count, 3, seed=0)

    ours, our_s, our_cpu_s = timed(lambda: fastmuod.detect(curves, projections=count).votes)
    theirs, plain_s, plain_cpu_s = timed(lambda: plain.counts(curves, directions) / count)
    agree, speed_up = np.array_equal(ours, theirs), plain_s / our_s

    print(f"{' x '.join(f'{size:,}' for size in shape)} float32, {count} directions\n")
    print("| Version | Wall seconds | CPU seconds |\n|---|--:|--:|")
    print(f"| `fastmuod.detect` | {our_s:.2f} | {our_cpu_s:.2f} |")
    print(f"| plain NumPy | {plain_s:.2f} | {plain_cpu_s:.2f} |\n")
    print(f"{speed_up:.1f} times faster; the target is {TARGET_SPEED_UP}.")
    print("Every vote is the same." if agree else "The votes DIFFER.")
    return 0 if agree and speed_up >= TARGET_SPEED_UP else 1


if __name__ == "__main__":
    raise SystemExit(main())
