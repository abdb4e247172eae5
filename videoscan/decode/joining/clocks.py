"""The moments at which one camera's files start, on one scale, even when the clocks change."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from videoscan.decode.time_of_day.start import Start

_FOLLOWS_WITHIN = timedelta(seconds=5)
_UNDECIDED = (
    "Some names lie in the hour that came twice when the clocks went back, and were taken to "
    "mean the first time; they may be an hour early."
)


def settled(
    starts: Mapping[Path, Start], durations_s: Mapping[Path, float]
) -> tuple[dict[Path, Start], list[str]]:
    """Of the files in an hour that came twice, those that run on from the change are the later."""
    found, open_to_doubt = dict(starts), [path for path in starts if starts[path].comes_twice]

    def end(path: Path) -> datetime:
        return found[path].moment.astimezone(UTC) + timedelta(seconds=durations_s.get(path, 0))

    def later(path: Path) -> Start:
        return replace(starts[path], written=starts[path].written.replace(fold=1))

    def runs_into_the_change(path: Path) -> bool:
        after = (end(path) + _FOLLOWS_WITHIN).astimezone(starts[path].zone)
        return after.utcoffset() != starts[path].moment.utcoffset()

    def following(last: Path) -> Path | None:
        unplaced = (path for path in open_to_doubt if path != last and found[path] is starts[path])
        waits = {path: abs(later(path).moment.astimezone(UTC) - end(last)) for path in unplaced}
        close = [path for path in waits if waits[path] <= _FOLLOWS_WITHIN]
        return min(close, key=waits.__getitem__, default=None)

    if not open_to_doubt:
        return found, []
    last = min(filter(runs_into_the_change, starts), key=end, default=None)
    while last and (last := following(last)):
        found[last] = later(last)
    return found, [_UNDECIDED] * all(found[path] is starts[path] for path in open_to_doubt)


def on_one_scale(starts: Mapping[Path, Start]) -> dict[Path, datetime]:
    """In UTC if every file says how far it is from that, and otherwise as written."""
    moments = {path: start.moment for path, start in starts.items()}
    if all(moment.tzinfo for moment in moments.values()):
        moments = {path: moment.astimezone(UTC) for path, moment in moments.items()}
    return {path: moment.replace(tzinfo=None) for path, moment in moments.items()}
