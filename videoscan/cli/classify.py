"""videoscan classify"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from videoscan.cli.options import add_filters, filters_from, outputs_from
from videoscan.cli.terminal import Terminal
from videoscan.core.labels import DEFAULT_MODEL
from videoscan.errors import PARTLY_UNREADABLE, UsageError
from videoscan.progress import Listener

if TYPE_CHECKING:
    from videoscan.search.filters import Filters

_MOST_PROBLEMS = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder, or an archive's")
    add_model(parser)
    parser.add_argument("--source", type=Path, metavar="PATH", help="where the footage is now")
    parser.add_argument(
        "--set",
        metavar="LABEL",
        help="with --track: correct its label to this or to none; auto takes a correction back",
    )
    add_filters(parser)


def add_model(parser: Any) -> None:
    parser.add_argument(
        "--model",
        metavar="NAME",
        help=f"an object detector on the Hugging Face hub, or a folder (default: {DEFAULT_MODEL})",
    )


def check_model(arguments: Namespace) -> None:
    if arguments.model is not None and not arguments.classify:
        raise UsageError("--model does nothing alone; add --classify.")


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.archive.classifying import correct
    from videoscan.search.filters import Filters

    filters = filters_from(arguments)
    if arguments.set is None:
        return classify(arguments.folder, arguments, terminal, terminal, filters)
    if not filters.track or filters != Filters(track=filters.track) or arguments.model:
        raise UsageError("--set corrects the tracks that --track names; give those flags alone.")
    correct(arguments.folder, filters.track, arguments.set, terminal)
    terminal.note("Saved among the marks.")
    return 0


def classify(
    folder: Path,
    arguments: Namespace,
    terminal: Terminal,
    listener: Listener,
    filters: "Filters | None" = None,
) -> int:
    """Also for --classify. Prints what it did, and gives the exit code."""
    from videoscan.archive.classifying import Classifier
    from videoscan.enrich.classify.model import PretrainedModel
    from videoscan.search.filters import Filters

    classifier = Classifier(
        PretrainedModel(arguments.model, listener),
        replaces=arguments.model is not None,
        moved_to=getattr(arguments, "source", None),
        video=outputs_from(arguments) if getattr(arguments, "render", False) else None,
        listener=listener,
    )
    outcome = classifier(folder, filters or Filters())
    terminal.clear()
    for problem in outcome.problems[:_MOST_PROBLEMS]:
        terminal.warn(problem)
    if (more := len(outcome.problems) - _MOST_PROBLEMS) > 0:
        terminal.warn(f"{more:,} more recordings were not classified in full.")
    print(outcome, flush=True)
    return PARTLY_UNREADABLE if outcome.problems else 0
