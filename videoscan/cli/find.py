"""videoscan find"""

import csv
import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from videoscan.cli.filters import add_filters, filters_from, report_on
from videoscan.cli.terminal import Terminal, print_table
from videoscan.timecode import spoken_duration, timecode

if TYPE_CHECKING:
    from videoscan.search import Match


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
    from videoscan.search import Question, ask
    from videoscan.search.answer import COLUMNS
    from videoscan.store.recordings import open_recordings
    from videoscan.store.tables import as_text

    question = Question.of(filters_from(arguments))
    answer = ask(open_recordings(arguments.folder), question)
    code = report_on(answer, terminal)
    counts = answer.count_by(arguments.count_by) if arguments.count_by else None
    rows = (match.row() for match in answer)
    if arguments.json:
        coverage = {"complete": answer.coverage.is_complete, **asdict(answer.coverage)}
        found = {"tracks": [dict(zip(COLUMNS, row, strict=True)) for row in rows]}
        said = {"count": len(answer), "coverage": coverage, "warnings": answer.warnings}
        print(json.dumps(said | (found if counts is None else {"counts": counts})))
    elif arguments.csv:
        writer, safe = csv.writer(sys.stdout, lineterminator="\n"), cache(as_text)
        if counts is None:
            writer.writerow(COLUMNS)
            writer.writerows((*row[:-2], safe(row[-2]), safe(row[-1])) for row in rows)
        else:
            writer.writerow(counts[0] if counts else (arguments.count_by, "total"))
            writer.writerows(row.values() for row in counts)
        print(answer.coverage, file=sys.stderr)
    else:
        many = len(answer.asked) > 1
        totals = [
            {name.capitalize(): str(value) for name, value in row.items()} for row in counts or ()
        ]
        print_table([_row(match, many) for match in answer] if counts is None else totals)
        print(f"{len(answer):,} track{'s match' if len(answer) != 1 else ' matches'}.")
        print(answer.coverage)
    return code


def _row(match: "Match", has_many_sources: bool) -> dict[str, str]:
    moment = match.start_time
    row = {"Track": str(match.track or "-"), "Start": timecode(match.start_s, 1)}
    row["Time of day"] = moment.isoformat(" ")[:19] if moment else ""
    row["Stays"], row["Height"] = spoken_duration(match.dwell_s), str(match.height)
    row["Heading"] = ", ".join([way for _, way in match.crossings]) or match.heading
    row["Colour"], row["File"] = match.colour, match.recording.label * has_many_sources
    return row
