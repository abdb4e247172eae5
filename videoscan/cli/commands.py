"""The subcommands, and how their help is laid out: an example, the common options, and the rest."""

import argparse
import re
from dataclasses import dataclass
from importlib import import_module
from typing import NoReturn

from videoscan import __version__
from videoscan.errors import UsageError
from videoscan.live.address import redact

_URL_PATH = re.compile(r"(://[^\s/]*/)\S+")  # which may be a webhook's token


@dataclass(frozen=True)
class Command:
    summary: str
    example: str  # its arguments
    common: str  # the flags that most people need


# Each is a module here with `add_arguments(parser)` and `run(arguments, terminal) -> exit code`.
COMMANDS = {
    "review": Command(
        "look through footage in the browser, scanning it first if need be",
        "recordings/",
        "--output --classify --config --no-browser --port",
    ),
    "scan": Command(
        "find when something happened in a video, or in a folder of them",
        "door.mp4 --render",
        "--output --render --clips --sensitivity --region --ignore --fast --classify",
    ),
    "find": Command(
        "list the tracks that match a question: where, which way, when, how large",
        "results --after 18:00 --region 0,50%,100%,100%",
        "--after --before --camera --region --crossing --label --unusual --csv",
    ),
    "classify": Command(
        "label a scan's tracks as people, vehicles or animals; needs an extra",
        "results",
        "--model --track --set",
    ),
    "pack": Command(
        "hand over events as evidence: footage, stills, a page and hashes",
        'results -o case-17 --case "Break-in, 31 May" --hide-others',
        "--output --case --notes --track --hide-others --whole --after --before",
    ),
    "render": Command(
        "make annotated video, a GIF or a contact sheet from a scan",
        "results --synopsis",
        "--output --events-only --synopsis --contact-sheet --gif --track --hide-others",
    ),
    "export": Command(
        "write results as subtitles, chapters, an editor's timeline or MegaDetector's JSON",
        "door.videoscan --format srt",
        "--format --output",
    ),
    "watch": Command(
        "tell of whatever comes by in a live stream",
        "rtsp://admin@camera/stream --camera door --snapshots",
        "--camera --output --snapshots --clips --webhook --mqtt --region --classify --label",
    ),
    "report": Command(
        "rebuild a scan's segments and report, optionally with new settings",
        "results --sensitivity 7",
        "--sensitivity --region --ignore --render --clips",
    ),
    "forget": Command(
        "remove an archive's old results, sparing what was kept",
        "results --gone --dry-run",
        "--before --gone --dry-run",
    ),
    "fit": Command(
        "learn a camera's normal scene, for scan --baseline",
        "empty-room.mp4 -o room.npz",
        "--output --start --end",
    ),
    "evaluate": Command(
        "score a scan against labelled frames", "door.videoscan door.labels.csv", "--json"
    ),
}


class _Parser(argparse.ArgumentParser):
    example = ""

    def format_help(self) -> str:
        return f"example: {self.prog} {self.example}\n\n{super().format_help()}"

    def error(self, message: str) -> NoReturn:
        message = _URL_PATH.sub(r"\1***", redact(message))
        raise UsageError(f"{message}; see `{self.prog} --help`.")


def parser_for(chosen: str) -> argparse.ArgumentParser:
    """Only the chosen command is imported, and has its arguments."""
    parser = _Parser(
        prog="videoscan",
        description="Find when something happened in footage.",
        epilog="`videoscan COMMAND --help` shows an example and the options.",
    )
    parser.example = f"review {COMMANDS['review'].example}"
    parser.add_argument("--version", action="version", version=f"videoscan {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        sentence = f"{command.summary[0].upper()}{command.summary[1:]}."
        # Abbreviated flags would break whenever a new flag made them ambiguous.
        subparser = subparsers.add_parser(
            name, help=command.summary, description=sentence, allow_abbrev=False
        )
        if name == chosen:
            _add_arguments(subparser, name)
    return parser


def _add_arguments(parser: _Parser, name: str) -> None:
    module = import_module(f"videoscan.cli.{name}")
    module.add_arguments(parser)
    parser.add_argument(
        "-q", "--quiet", action="store_true", help="no progress or notes; warnings remain"
    )
    parser.add_argument(
        "-v", "--verbose", action="store_true", help="log what is done, with tracebacks"
    )
    parser.set_defaults(command=name, run=module.run)
    parser.example = COMMANDS[name].example
    _put_first(parser, COMMANDS[name].common.split())


def _put_first(parser: argparse.ArgumentParser, flags: list[str]) -> None:
    """Commands share groups of flags, and argparse has no public way to move one."""
    positionals, others, *groups = parser._action_groups
    common = parser.add_argument_group("common options")
    for action in (parser._option_string_actions[flag] for flag in flags):
        (own,) = (group for group in (others, *groups) if action in group._group_actions)
        own._group_actions.remove(action)
        common._group_actions.append(action)
    others.title = "other options"
    parser._action_groups = [positionals, common, *groups, others]
    needed = [action for action in parser._actions if action.required]
    words = (
        f"{' '.join(a.option_strings[:1])} {a.metavar}{'...' * (a.nargs == '+')}".strip()
        for a in needed
    )
    parser.usage = f"%(prog)s {' '.join(words)} [options]"
