"""videoscan export"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from videoscan.cli.options import add_filters, add_segment, choice_from, report_on
from videoscan.cli.terminal import Terminal, printable
from videoscan.errors import UsageError
from videoscan.settings.readers import parse_seconds

FORMATS = ("vtt", "srt", "chapters", "edl", "otio", "megadetector")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder, or an archive's")
    parser.add_argument(
        "--format",
        required=True,
        action="extend",
        type=_formats,
        metavar=",".join(FORMATS),
        help="one or more: WebVTT or SRT subtitles, FFmpeg chapters, an EDL or OTIO timeline, "
        "MegaDetector's JSON",
    )
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, help="(default: in DIR)")
    parser.add_argument(
        "--pad", metavar="TIME", default="0", help="in a timeline, add this around each event"
    )
    add_segment(parser)
    add_filters(parser)


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.export.formats import export

    forms, pad_s = dict.fromkeys(arguments.format), parse_seconds(arguments.pad)
    if arguments.output and len(forms) > 1:
        raise UsageError("-o names one file; give one --format with it.")
    choice = choice_from(arguments, terminal)
    for form in forms:
        for path in export(choice, arguments.folder, form, arguments.output, pad_s, terminal.warn):
            print(printable(str(path)))
    if forms.keys() - {"megadetector"} and not any(scan.segments for scan in choice.outlines):
        terminal.note("There are no segments to export.")
    return report_on(choice.answer, terminal)


def _formats(text: str) -> list[str]:
    forms = [form.strip().lower().replace("webvtt", "vtt") for form in text.split(",")]
    if not set(forms) <= set(FORMATS):
        raise ArgumentTypeError(f"{text!r} is not among {', '.join(FORMATS)}")
    return forms
