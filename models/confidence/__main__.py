"""Fit the confidence model on folders of labelled clips, and once more without each camera.

python -m models.confidence FOLDER...
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import cv2
from threadpoolctl import threadpool_limits

from benchmarks.clips import Clip, clips_in, left_out_model
from benchmarks.variants import HARDER, altered
from models.confidence.examples import Examples, examples_of
from models.confidence.excerpts import excerpt
from models.confidence.fitting import fit
from models.confidence.staging import SHOP, WALL, staged
from models.confidence.writing import write
from videoscan.detect.frames import LIVE, RECORDED
from videoscan.track.scoring import SHIPPED

FOLDS = 10
_STAGED_EACH = 10
_EXCERPTS_EACH = 45
_DRAWN = [SHOP] * 8 + [WALL] * 6
_LIVE_ONE_IN = 6  # of staged clips and excerpts, which are run with the window of `watch`


def examples_from(clip: Clip | str, number: int) -> list[Examples]:
    """From one real clip, or from a drawn backdrop."""
    cv2.setNumThreads(1)
    whole, short = [], [staged(clip, 100 * n + number) for n in range(_STAGED_EACH)]
    if isinstance(clip, Clip):
        whole = [clip, *filter(None, (altered(clip, *harder) for harder in HARDER.items()))]
        quiet = sum(last - first for first, last, name in clip.labels if name == "quiet")
        count = _EXCERPTS_EACH + min(20, quiet // 35)  # real nuisances are the scarcer
        short += [excerpt(clip, 100_000 + 100 * n + number) for n in range(count)]
    seeds = range(5000 + number, 5800 if clip == SHOP else 5100, 100)
    whole += [staged(clip, seed, "faint") for seed in seeds]
    whole += [staged(clip, 7000 + number, "still")]
    whole += [staged(clip, seed + number, "far") for seed in (8000, 8100, 8200)]
    whole += [staged(clip, seed + number, "leaving") for seed in (9000, 9100, 9200)]
    found = [examples for one in whole for examples in examples_of(one, RECORDED)]
    for n, one in enumerate(short, start=number):
        found += examples_of(one, RECORDED if n % _LIVE_ONE_IN else LIVE)
    slow = [staged(clip, seed, "swaying") for seed in range(10_000 + number, 10_500, 100)]
    slow += [staged(clip, seed, "ticking") for seed in range(11_000 + number, 11_400, 100)]
    # For long enough that a clock's tens of seconds change too.
    slow += [staged(clip, seed + number, "ticking", longer=1.8) for seed in (12_000, 12_100)]
    found += [e for one in slow for e in examples_of(one, RECORDED) if e.is_stationary]
    return found


def fit_without(cameras: list[str], everything: list[Examples]) -> None:
    with threadpool_limits(1):  # the same sums, in the same order, on every machine
        forests = fit([e for e in everything if e.clip.camera not in cameras])
    for path in [left_out_model(camera) for camera in cameras] or [SHIPPED]:
        write(*forests, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    clips = [clip for folder in parser.parse_args().folders for clip in clips_in(folder)]
    sources = [*clips, *_DRAWN]
    cameras = sorted({clip.camera for clip in clips})
    folds = [[], *(cameras[n::FOLDS] for n in range(min(FOLDS, len(cameras))))]
    with ProcessPoolExecutor() as pool:
        found = pool.map(examples_from, sources, range(len(sources)))
        everything = [examples for some in found for examples in some]
        print(f"{sum(len(e.frames) for e in everything):,} observations in {len(everything)} clips")
        list(pool.map(fit_without, folds, [everything] * len(folds)))
    print(f"Wrote {SHIPPED}, and a model without each of {len(cameras)} cameras.")


if __name__ == "__main__":
    main()
