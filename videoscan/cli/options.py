"""Flags that several commands share. Values stay text here; Settings and Filters check them."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from videoscan.cli.terminal import Terminal
from videoscan.errors import PARTLY_UNREADABLE, UsageError
from videoscan.settings import DEFAULT_PAD_S, Settings
from videoscan.settings.readers import SECONDS, Option, flag_for
from videoscan.settings.values import SETTINGS

if TYPE_CHECKING:
    from videoscan.archive.outputs import Outputs
    from videoscan.export.hiding import Hiding
    from videoscan.search.answer import Answer
    from videoscan.search.choosing import Choice
    from videoscan.search.filters import Filters
    from videoscan.search.finding import Search

_MOST_REASONS = 10


def add_option(group: Any, name: str, option: Option, default: str = "") -> None:
    reader = option.reader
    flags = dict.fromkeys([flag_for(name), flag_for(name.replace("colour", "color"))])
    text = option.help.replace("%", "%%") + "; repeatable" * reader.is_list
    text += f" (default: {default})" if default else ""
    if reader.metavar is None:
        group.add_argument(*flags, action="store_true", default=None, help=text)
    else:
        action = "append" if reader.is_list else "store"
        group.add_argument(*flags, action=action, metavar=reader.metavar, help=text)


def given(arguments: Namespace, names: Iterable[str] = SETTINGS) -> dict[str, Any]:
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def add_settings(parser: ArgumentParser, *names: str, saved: bool = False) -> None:
    """All the settings, or those named. With `saved`, they default to an earlier scan's."""
    group = parser.add_argument_group("detection")
    for name in names or (name for name, option in SETTINGS.items() if option.help):
        default = "as scanned" if saved else _as_typed(getattr(Settings, name))
        add_option(group, name, SETTINGS[name], default)


def add_outputs(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("outputs")
    group.add_argument("--render", action="store_true", help="also write annotated.mp4")
    group.add_argument("--heat", action="store_true", help="with --render: tint outlying tiles")
    group.add_argument("--clips", action="store_true", help="also write a clip of each event")
    group.add_argument(
        "--reencode", action="store_true", help="with --clips: cut exactly, instead of copying"
    )
    add_pad(group)
    group.add_argument("--no-report", action="store_true", help="write the tables only")
    group.add_argument(
        "--tables",
        action="store_true",
        help="in an archive: also write each recording's page, plot, timeline.csv and boxes.csv",
    )


def add_pad(parser: Any) -> None:
    parser.add_argument(
        "--pad",
        metavar="TIME",
        default=str(DEFAULT_PAD_S),
        help=f"keep this much before and after each event (default: {DEFAULT_PAD_S:g})",
    )


def outputs_from(arguments: Namespace) -> "Outputs":
    from videoscan.archive.outputs import Outputs

    for flag, needs in (("heat", "render"), ("reencode", "clips")):
        if getattr(arguments, flag) and not getattr(arguments, needs):
            raise UsageError(f"--{flag} does nothing alone; add --{needs}.")
    return Outputs(
        report=not arguments.no_report,
        render=arguments.render,
        heat=arguments.heat,
        clips=arguments.clips,
        reencode=arguments.reencode,
        pad_s=SECONDS("pad", arguments.pad),
    )


def _as_typed(default: Any) -> str:
    if isinstance(default, tuple):
        return ",".join(map(_as_typed, default))
    return f"{default:g}" if isinstance(default, float) and default else str(default or "")


def add_filters(
    parser: ArgumentParser, names: Sequence[str] = (), title: str = "filters, which combine"
) -> Any:
    """All the filters, or those named. Returns their group."""
    from videoscan.search.filters import FILTERS  # with NumPy, which `scan --help` does without

    group = parser.add_argument_group(title)
    for name in names or FILTERS:
        add_option(group, name, FILTERS[name])
    return group


def filters_from(arguments: Namespace, names: Sequence[str] = ()) -> "Filters":
    from videoscan.search.filters import FILTERS, Filters

    return Filters.of(given(arguments, names or FILTERS))


def add_segment(parser: Any) -> None:
    summary = "one segment, by its number; repeatable"
    parser.add_argument("--segment", metavar="N", type=int, action="append", help=summary)


def add_hiding(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("hiding; areas are written as --region is")
    summary = "blur everything but the chosen tracks, or else the kept ones"
    group.add_argument("--hide-others", action="store_true", help=summary)
    for flag, summary in (
        ("--hide", "cover this area; repeatable"),
        ("--show", "with --hide-others: leave this area sharp, such as a clock; repeatable"),
    ):
        group.add_argument(flag, metavar="AREA", action="append", help=summary)


def hiding_from(arguments: Namespace, choice: "Choice") -> "Hiding":
    from videoscan.export.hiding import Hiding

    return Hiding.of(arguments.hide_others, arguments.hide, arguments.show, choice.filters.config)


def choice_from(arguments: Namespace, terminal: Terminal) -> "Choice":
    from videoscan.archive.current import current_results
    from videoscan.search.choosing import Choice

    filters, moved_to = filters_from(arguments), getattr(arguments, "source", None)
    return Choice(
        current_results(arguments.folder, terminal), filters, arguments.segment or (), moved_to
    )


def report_on(answer: "Answer | Search", terminal: Terminal) -> int:
    """Warn of whatever the answer may lack, and return the exit code."""
    unsearched = answer.coverage.not_searched
    for warning in (*answer.warnings, *unsearched[:_MOST_REASONS]):
        terminal.warn(warning)
    if answer.coverage.unreadable_s:
        terminal.warn("some of this footage was unreadable, so events there may be missing.")
    return 0 if answer.coverage.is_complete else PARTLY_UNREADABLE
