"""Fit the confidence model on folders of labelled clips, and once more without each camera.

python -m models.confidence FOLDER...
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cv2
from threadpoolctl import threadpool_limits

from benchmarks.clips import Clip, clips_in, left_out_model
from benchmarks.variants import HARDER, altered
from models.confidence.examples import Examples, examples_of
from models.confidence.excerpts import excerpt
from models.confidence.fitting import fit
from models.confidence.staging import SHOP, WALL, Cast, Staged, staged
from models.confidence.writing import write
from videoscan.detect.frames import LIVE, RECORDED, TemporalWindow
from videoscan.track.scoring import SHIPPED

FOLDS = 5
_STAGED_EACH = 10
_EXCERPTS_EACH = 45
_DRAWN = [SHOP] * 8 + [WALL] * 6
_LIVE_ONE_IN = 6  # of staged clips and excerpts, which are run with the window of `watch`


@dataclass(frozen=True)
class Recipe:
    """A generated clip, and how it is run."""

    make: Callable[[], Clip | Staged]
    window: TemporalWindow = RECORDED
    stationary_only: bool = False


def recipes_for(clip: Clip | str, number: int) -> list[Recipe]:
    """From one real clip, or from a drawn backdrop. `number` sets their seeds apart."""

    def casts(cast: Cast, first: int, count: int, longer: float = 1) -> list[Callable]:
        return [partial(staged, clip, first + 100 * n + number, cast, longer) for n in range(count)]

    short = casts("any", 0, _STAGED_EACH)
    if isinstance(clip, Clip):
        quiet = sum(last - first for first, last, name in clip.labels if name == "quiet")
        count = _EXCERPTS_EACH + min(20, quiet // 35)  # real nuisances are the scarcer
        short += [partial(excerpt, clip, 100_000 + 100 * n + number) for n in range(count)]
    whole = casts("faint", 5000, 8 if clip == SHOP else 1) + casts("still", 7000, 1)
    whole += casts("far", 8000, 3) + casts("leaving", 9000, 3)
    slow = casts("swaying", 10_000, 5) + casts("ticking", 11_000, 4)
    slow += casts("ticking", 12_000, 2, longer=1.8)  # a clock's tens of seconds change too
    return [
        *(Recipe(make, RECORDED if n % _LIVE_ONE_IN else LIVE) for n, make in enumerate(short)),
        *map(Recipe, whole),
        *(Recipe(make, stationary_only=True) for make in slow),
    ]


def examples_from(clip: Clip | str, number: int, every: int) -> list[Examples]:
    cv2.setNumThreads(1)
    found = []
    if isinstance(clip, Clip):
        copies = filter(None, (altered(clip, *harder) for harder in HARDER.items()))
        found += [examples for one in (clip, *copies) for examples in examples_of(one, RECORDED)]
    for recipe in recipes_for(clip, number)[number % every :: every]:
        made = examples_of(recipe.make(), recipe.window)
        found += [one for one in made if one.is_stationary or not recipe.stationary_only]
    return found


def fit_without(cameras: list[str], everything: list[Examples]) -> None:
    with threadpool_limits(1):  # the same sums, in the same order, on every machine
        forests = fit([e for e in everything if e.clip.camera not in cameras])
    for path in [left_out_model(camera) for camera in cameras] or [SHIPPED]:
        write(*forests, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--every",
        type=int,
        default=1,
        metavar="N",
        help="use one generated clip in N, and leave the shipped model as it is",
    )
    options = parser.parse_args()
    clips = [clip for folder in options.folders for clip in clips_in(folder)]
    sources = [*clips, *_DRAWN]
    cameras = sorted({clip.camera for clip in clips})
    folds = [cameras[n::FOLDS] for n in range(min(FOLDS, len(cameras)))]
    if options.every == 1:
        folds.append([])
    with ProcessPoolExecutor() as pool:
        found = pool.map(partial(examples_from, every=options.every), sources, range(len(sources)))
        everything = [examples for some in found for examples in some]
        print(f"{sum(len(e.frames) for e in everything):,} observations in {len(everything)} clips")
        list(pool.map(fit_without, folds, [everything] * len(folds)))
    print(f"Wrote {len(folds)} models, which between them leave out {len(cameras)} cameras.")


if __name__ == "__main__":
    main()
