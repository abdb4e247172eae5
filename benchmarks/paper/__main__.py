"""Reproduce the paper's simulation tables, as Markdown. It ends with any rate that is off."""

import argparse
from collections.abc import Sequence
from importlib.util import find_spec

from tqdm import tqdm

from benchmarks.paper import rivals
from benchmarks.paper.models import MODELS, VARIANTS
from benchmarks.paper.study import CHECKED_MODELS, Results, misses, published, simulate

_TABLES = {
    "Models 0 to 3": ("0", "1", "2", "3"),
    "Models 4 to 6": ("4", "5", "6"),
    "Variants of models 1 and 2, in our reading": ("1.2", "2.2", "2.3"),
    "Variants of models 3 and 5, in our reading": ("3.2", "3.3", "5.2"),
    "Model 2 as printed, and (2*) with a separate start in each dimension": ("2", "2*"),
}


def table(results: Results, models: Sequence[str]) -> str:
    paper = published()
    columns = [
        (model, rate)
        for model in models
        for rate in (0, 1)
        if paper[model]["FST-MAR"][rate] is not None
    ]
    rows = [
        ["Method", *(f"{model}: {('TPR', 'FPR')[rate]}" for model, rate in columns)],
        ["---", *("--:" for _ in columns)],
    ]
    for method in results[models[0]]:
        cells = (f"{results[m][method][r]:.1f} ({paper[m][method][r]:.1f})" for m, r in columns)
        rows.append([method, *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--repetitions", type=int, default=200)
    parser.add_argument("--rival-repetitions", type=int, default=30, help="0 leaves the rivals out")
    options = parser.parse_args(arguments)
    if options.repetitions < 1 or options.rival_repetitions < 0:
        parser.error("--repetitions must be 1 or more, and --rival-repetitions 0 or more")
    rival_repetitions = min(options.rival_repetitions, options.repetitions)

    methods = {"MSPLOT": rivals.ms_plot, "FOM": rivals.fom, "FAO": rivals.fao}
    if rival_repetitions and find_spec("skfda") is None:
        del methods["MSPLOT"]
        print("MSPLOT is left out, because scikit-fda is not installed.\n")
    results = {
        name: simulate(name, options.repetitions, methods, rival_repetitions)
        for name in tqdm(MODELS | VARIANTS, unit="model", leave=False, disable=None)
    }

    print(
        f"Mean percentages over {options.repetitions} repetitions ({rival_repetitions} for the "
        "rivals), with the paper's in brackets."
    )
    for title, models in _TABLES.items():
        print(f"\n### {title}\n\n{table(results, models)}")
    off = list(misses(results))
    verdict = f"The overall FST rows of models {', '.join(CHECKED_MODELS)} are within tolerance."
    print("", *(off or [verdict]), sep="\n")


if __name__ == "__main__":
    main()
