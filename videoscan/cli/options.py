"""Flags that several commands share. Values stay text here; Settings checks them."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from videoscan.errors import UsageError
from videoscan.settings import DEFAULT_PAD_S, METHODS, Settings
from videoscan.timecode import parse_seconds

if TYPE_CHECKING:
    from videoscan.outputs import Outputs

_AREA = "LEFT,TOP,RIGHT,BOTTOM or X,Y corners (pixels or %%), a mask image or a region file"
# For each setting: what stands for its value (None for a switch), and its help.
_SETTINGS = {
    "sensitivity": ("1..10", "higher finds smaller, fainter and briefer things"),
    "region": ("AREA", f"watch only this: {_AREA}; repeatable"),
    "ignore": ("AREA", "leave this out; written as --region is"),
    "start": ("TIME", "begin here, such as 90, 90s, 1:30 or 00:01:30.5"),
    "end": ("TIME", "stop here"),
    "duration": ("TIME", "stop this long after the start"),
    "after": ("WHEN", 'begin at this time of day, such as 18:30 or "2024-05-31 18:30"'),
    "before": ("WHEN", "stop at this time of day"),
    "fast": (None, "look at keyframes, and decode fully only around what changed"),
    "baseline": ("FILE", "judge against a normal scene saved by videoscan fit"),
    "merge_gap": ("TIME", "join flagged frames across pauses up to this long"),
    "min_length": ("TIME", "drop activity shorter than this"),
    "fps": ("RATE", "the frame rate, for footage whose timing is missing or wrong"),
    "start_time": ("WHEN", 'time of day of the first frame, such as "2024-05-31 18:30:00"'),
    "name_format": ("FORMAT", "how file names spell the time, such as %%d%%m%%Y-%%H%%M%%S"),
    "timezone": ("ZONE", "the camera's, such as Europe/Berlin; times in UTC are converted to it"),
    "stream": ("N", "which camera of a file that holds several, from 0"),
    "aspect": ("W:H", "the true shape of a squeezed picture, such as 16:9"),
    "method": ("|".join(METHODS), "whole-frame is the method as published"),
    "grey": (None, "with whole-frame: the earlier analysis of brightness alone"),
    "projections": ("N", "random colour directions that vote"),
    "thresholds": ("SHAPE,AMPLITUDE,MAGNITUDE", "the share of votes that flags a frame"),
    "seed": ("N", "chooses the directions"),
    "points": ("N", "larger frames are averaged down to this many pixels"),
}


def add_settings(parser: ArgumentParser, *names: str, saved: bool = False) -> None:
    """All the settings, or those named. With `saved`, they default to an earlier scan's."""
    group = parser.add_argument_group("detection")
    if not saved:
        group.add_argument(
            "--config",
            type=Path,
            metavar="FILE.toml",
            help="a camera's settings; flags override it",
        )
    for name in names or _SETTINGS:
        metavar, text = _SETTINGS[name]
        flag, default = f"--{name.replace('_', '-')}", getattr(Settings, name)
        if metavar is None:
            group.add_argument(flag, action="store_true", default=None, help=text)
        elif default == ():
            group.add_argument(flag, action="append", metavar=metavar, help=text)
        else:
            shown = "as scanned" if saved else _as_typed(default)
            text += f" (default: {shown})" if shown else ""
            group.add_argument(flag, metavar=metavar, help=text)


def given_settings(arguments: Namespace) -> dict[str, Any]:
    values = {field.name: getattr(arguments, field.name, None) for field in fields(Settings)}
    values["config"] = values["config"] and values["config"].absolute()
    return {name: value for name, value in values.items() if value is not None}


def settings_from(arguments: Namespace) -> Settings:
    from videoscan.settings.config import read_config

    flags = given_settings(arguments)
    values = read_config(arguments.config) if arguments.config else {}
    if flags.keys() & {"end", "duration"}:
        values |= {"end": None, "duration": None}
    return Settings(**values | flags)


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
    from videoscan.outputs import Outputs

    for flag, needs in (("heat", "render"), ("reencode", "clips")):
        if getattr(arguments, flag) and not getattr(arguments, needs):
            raise UsageError(f"--{flag} does nothing alone; add --{needs}.")
    return Outputs(
        report=not arguments.no_report,
        render=arguments.render,
        heat=arguments.heat,
        clips=arguments.clips,
        reencode=arguments.reencode,
        pad_s=parse_seconds(arguments.pad),
    )


def _as_typed(default: Any) -> str:
    if isinstance(default, tuple):
        return ",".join(map(_as_typed, default))
    return f"{default:g}" if isinstance(default, float) and default else str(default or "")
