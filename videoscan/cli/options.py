"""Flags that several commands share. Values stay text here; Settings checks them."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from videoscan.errors import UsageError
from videoscan.settings import DEFAULT_PAD_S, Settings
from videoscan.settings.options import Option, flag_for
from videoscan.settings.readers import SECONDS
from videoscan.settings.values import SETTINGS

if TYPE_CHECKING:
    from videoscan.archive.outputs import Outputs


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
