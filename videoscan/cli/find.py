"""videoscan find"""

import csv
import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from videoscan.cli.options import add_filters, filters_from, report_on
from videoscan.cli.terminal import Terminal, print_table, printable
from videoscan.enrich import ATTRIBUTES, UNUSUAL
from videoscan.text.words import spoken_duration, timecode

if TYPE_CHECKING:
    from videoscan.search.answer import Answer
    from videoscan.search.matches import Match


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder, or an archive's")
    add_filters(parser)
    parser.add_argument(
        "--count-by", choices=("minute", "hour", "day"), help="give totals, by direction for a line"
    )
    forms = parser.add_mutually_exclusive_group()
    forms.add_argument("--csv", action="store_true", help="print CSV; coverage goes to stderr")
    forms.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.archive.current import current_results
    from videoscan.search.answer import COLUMNS, Answer, count_by
    from videoscan.search.finding import Search
    from videoscan.text.tables import as_text

    filters = filters_from(arguments)
    search = Search(current_results(arguments.folder, terminal), filters)
    if arguments.count_by:  # no match is kept, so that a month takes no more memory than a day
        counts, total = count_by(arguments.count_by, search, search)
        answer = Answer(search, matches=())
    else:
        counts, total = None, len(answer := Answer(search))
    code = report_on(answer, terminal)
    if arguments.json:
        coverage = answer.coverage.as_json()
        said = {"count": total, "coverage": coverage, "warnings": answer.warnings}
        if "label" in filters.attributes:
            said["unlabelled"] = answer.unlabelled
        if counts is None:
            said["tracks"] = [dict(zip(COLUMNS, row, strict=True)) for row in answer.rows()]
        else:
            said["counts"] = counts
        print(json.dumps(said))
    elif arguments.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        if counts is None:
            writer.writerow(COLUMNS)
            writer.writerows(answer.rows(as_text))
        else:
            writer.writerow(counts[0] if counts else (arguments.count_by, "total"))
            writer.writerows(row.values() for row in counts)
        print(_coverage(answer), file=sys.stderr)
    else:
        if counts is None:
            many, is_unusual = len(search.catalogue) > 1, UNUSUAL.name in filters.attributes
            is_ranked = is_unusual or filters.like
            matches = answer if is_ranked else sorted(answer, key=lambda m: m.is_nameless)
            print_table([_row(match, many, is_unusual) for match in matches])
        else:
            print_table([{name.capitalize(): str(row[name]) for name in row} for row in counts])
        print(f"{total:,} track{'s match' if total != 1 else ' matches'}.")
        print(_coverage(answer))
    return code


def _coverage(answer: "Answer") -> str:
    cameras = answer.coverage.cameras
    each = (printable(f"  {name}. {own}") for name, own in cameras.items() if len(cameras) > 1)
    return "\n".join([str(answer.coverage), *each])


def _row(match: "Match", has_many_sources: bool, is_unusual: bool) -> dict[str, str]:
    """To keep it narrow, only `--unusual` shows the score, and it does so in place of the stay."""
    moment, attributes = match.start_time, match.attributes()
    attributes[UNUSUAL.name] = f"{match.unusual:.1f}" if is_unusual else ""
    return {
        "Track": str(match.track or "-"),
        "Id": match.id,
        "Start": timecode(match.start_s, 1),
        "End": timecode(match.end_s, 1) * is_unusual,
        "Time of day": moment.isoformat(" ")[:19] if moment else "",
        "Stays": spoken_duration(match.dwell_s) * (not is_unusual),
        **{each.label: str(attributes[each.name]) for each in ATTRIBUTES},
        "Likeness": f"{match.likeness:.0%}" if hasattr(match, "likeness") else "",
        "File": _source_of(match) * has_many_sources,
    }


def _source_of(match: "Match") -> str:
    """A watch's files are named by their times alone."""
    is_watched = match.source.start_time_origin == "watch"
    return f"{match.camera}: " * is_watched + match.recording.label
