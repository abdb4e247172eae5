"""Tables as CSV, and in pandas for those who have it."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from videoscan.errors import VideoscanError


def as_text(cell: str) -> str:
    """Stop a spreadsheet from running someone's file name as a formula.

    It may split a row at any separator, whatever the quotes say.

    >>> as_text("=SUM(1);-2.mp4")
    "'=SUM(1);'-2.mp4"
    """
    cell = cell.replace("\r", "\\r")  # some versions of Python leave it unquoted
    return re.sub(
        r"""(?:^|(?<=[,;|\t\n\v\f\x1c-\x1e\x85\u2028\u2029]))(?=[\s"]*[=+@-])""", "'", cell
    )


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(rows)


def data_frame(columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> Any:
    try:
        import pandas
    except ImportError:
        raise VideoscanError("to_pandas needs pandas; pip install pandas.") from None
    table = pandas.DataFrame(map(tuple, rows), columns=list(columns))
    for name in {"start_time", "end_time", "time_of_day"} & set(columns):
        table[name] = pandas.to_datetime(table[name], format="ISO8601")
    for name in {"label_confidence", "unusual", "change_s"} & set(columns):
        table[name] = pandas.to_numeric(table[name])  # so that an empty cell is NaN, and not text
    return table
