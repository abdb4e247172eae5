"""From an answer to the segments that show it, for whatever is drawn or exported."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from videoscan.decode.spans import bridged
from videoscan.errors import UsageError
from videoscan.result import ScanResult
from videoscan.search.answer import Answer
from videoscan.search.recording import Recording
from videoscan.segments import Segment
from videoscan.source import Span
from videoscan.words import counted


def as_asked(result: ScanResult, answer: Answer) -> ScanResult:
    """The scan under settings by which every match lies in an event."""
    question, changes = answer.question, {}
    if question.sensitivity and question.sensitivity > result.settings.sensitivity:
        changes["sensitivity"] = question.sensitivity
    undone = [name for name in ("region", "ignore") if getattr(question, name) is not None]
    return result.revised(**changes | dict.fromkeys(undone, ())) if changes or undone else result


def chosen_segments(
    result: ScanResult, recording: Recording, answer: Answer, among: Sequence[Segment]
) -> list[Segment]:
    """Those in the range asked about. Where tracks were asked about, the parts with a match."""
    if not answer.question.is_about_tracks:
        ranges = answer.asked[recording]
        return [s for s in among if any(s.start_s < b and s.end_s >= a for a, b in ranges)]
    matched = (Span(match.start_s, match.end_s) for match in answer.by_recording[recording])
    stretches = [(span.start_s, span.end_s) for span in bridged(matched, result.settings.merge_gap)]
    firsts_s, lasts_s = np.reshape(stretches, (-1, 2)).T
    return [
        _part(event, result, *stretch)
        for event in among
        if event.kind == "activity"
        for stretch in stretches[
            lasts_s.searchsorted(event.start_s) : firsts_s.searchsorted(event.end_s, "right")
        ]
    ]


def numbered(result: ScanResult, numbers: Sequence[int]) -> list[Segment]:
    for number in numbers:
        if not 1 <= number <= len(result.segments):
            has = counted(len(result.segments), "segment")
            raise UsageError(
                f"there is no segment {number}: this scan has {has}; see segments.csv."
            )
    return [result.segments[number - 1] for number in sorted(set(numbers))]


def _part(event: Segment, result: ScanResult, start_s: float, end_s: float) -> Segment:
    ends_s = max(start_s, event.start_s) - 1e-5, min(end_s, event.end_s) - 1e-5
    first, last = result.times_s.searchsorted(ends_s).tolist()
    peak = first + int(result.detection.strength[first : last + 1].argmax())
    frames, times_s = (
        values[[first, last, peak]].tolist() for values in (result.frames, result.times_s)
    )
    return replace(
        event,
        start_frame=frames[0],
        end_frame=frames[1],
        peak_frame=frames[2],
        start_s=times_s[0],
        end_s=times_s[1],
        peak_s=times_s[2],
        duration_s=round(times_s[1] - times_s[0] + 1 / result.source.fps, 3),
        peak_votes=tuple(result.detection.votes(peak).tolist()),
    )
