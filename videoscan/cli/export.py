"""videoscan export"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from videoscan.cli.terminal import Terminal, printable
from videoscan.errors import UsageError
from videoscan.timecode import parse_seconds

FORMATS = ("vtt", "srt", "chapters", "edl", "otio")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder")
    parser.add_argument(
        "--format",
        required=True,
        action="extend",
        type=_formats,
        metavar=",".join(FORMATS),
        help="one or more: WebVTT or SRT subtitles, FFmpeg chapters, an EDL or OTIO timeline",
    )
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, help="(default: in DIR)")
    parser.add_argument(
        "--pad", metavar="TIME", default="0", help="in a timeline, add this around each event"
    )


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.cli.summary import exit_code
    from videoscan.export.formats import export
    from videoscan.store.scans import load

    forms, pad_s = dict.fromkeys(arguments.format), parse_seconds(arguments.pad)
    if arguments.output and len(forms) > 1:
        raise UsageError("-o names one file; give one --format with it.")
    result = load(arguments.folder)
    for form in forms:
        for path in export(result, arguments.folder, form, arguments.output, pad_s, terminal.warn):
            print(printable(str(path)))
    if not result.segments:
        terminal.note("The scan has no segments.")
    return exit_code(result, terminal)


def _formats(text: str) -> list[str]:
    forms = [form.strip().lower().replace("webvtt", "vtt") for form in text.split(",")]
    if not set(forms) <= set(FORMATS):
        raise ArgumentTypeError(f"{text!r} is not among {', '.join(FORMATS)}")
    return forms
