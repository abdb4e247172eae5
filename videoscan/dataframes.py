"""Our tables in pandas, for those who have it."""

from collections.abc import Iterable, Sequence
from typing import Any

from videoscan.errors import VideoscanError


def data_frame(columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> Any:
    try:
        import pandas
    except ImportError:
        raise VideoscanError("to_pandas needs pandas; pip install pandas.") from None
    table = pandas.DataFrame(map(tuple, rows), columns=list(columns))
    for name in {"start_time", "end_time", "time_of_day"} & set(columns):
        table[name] = pandas.to_datetime(table[name], format="ISO8601")
    return table
