"""report.html, and the pictures and preview that it shows."""

import base64
import csv
import io
from collections.abc import Iterable
from contextlib import closing
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from videoscan.decode.footage import Footage
from videoscan.detect.detection import TYPES
from videoscan.progress import SILENT, Listener
from videoscan.render.marks import Marks
from videoscan.render.pages import link, write_page
from videoscan.render.paint import Pixels
from videoscan.render.places import GRID_HW, heat_map, visits
from videoscan.render.trace import TICK_STEPS_S, Trace, unseen_spans
from videoscan.result import ScanResult
from videoscan.segments import KINDS, Segment
from videoscan.source import fit_points
from videoscan.store.tables import SEGMENT_COLUMNS, as_text, segment_row
from videoscan.words import UNSEEN_LABELS, clock, kinds_found, legible, meaning

ASSETS = "report_files"
_SCENE = f"{ASSETS}/scene.jpg"
_PREVIEW = f"{ASSETS}/preview.mp4"
_PICTURE_POINTS = 640 * 360
_PREVIEW_HEIGHT = 288
_LEAD_IN_S = 0.5  # played before a segment: enough to see it begin, too little to wait for
_MOST_COLUMNS = 120_000  # of the timeline: every frame of an hour, or 0.7 s of a day
_FULL_VOTE, _NO_VOTE = 250, 255  # votes travel as bytes


def write_report(
    result: ScanResult,
    footage: Footage,
    folder: Path,
    *,
    annotated: str | None,
    clips: dict[int, list[str]] | None,
    pad_s: float,
    listener: Listener = SILENT,
) -> None:
    """`annotated` and the paths in `clips`, by segment number, are relative to `folder`."""
    (folder / ASSETS).mkdir(parents=True, exist_ok=True)
    heat, footprints = np.zeros(GRID_HW, np.int64), {}
    for event in result.events:
        visited = visits(result, event)
        heat += visited
        footprints[event.number] = _base64(np.packbits(visited > 0)) if visited.any() else None
    pictures = _write_pictures(result, footage, folder, heat, listener)
    player = _player(result, footage, folder, annotated, bool(clips), pad_s, listener)
    write_page(
        "report.html",
        folder / "report.html",
        result=result,
        clock=lambda time_s, date=True: clock(result.source, time_s, date=date),
        meaning=lambda segment: meaning(segment, result.settings.thresholds),
        types=TYPES,
        kinds_found=kinds_found(result),
        segments_s=_time_taken_s(result.segments),
        unseen=unseen_spans(result.coverage),
        unseen_labels=UNSEEN_LABELS,
        pictures=pictures,
        scene=_SCENE if (folder / _SCENE).exists() else None,
        has_heat=bool(heat.any()),
        player=player,
        clips=clips or {},
        data=_script_data(result, footprints)
        | {"player": player, "leadIn": min(pad_s, _LEAD_IN_S)},
    )


def _write_pictures(
    result: ScanResult, footage: Footage, folder: Path, heat: NDArray[np.int64], listener: Listener
) -> dict[int, str]:
    """Each segment's peak frame, and the scene under the heat map, in one pass."""
    size_wh = fit_points(result.source.size_wh, _PICTURE_POINTS)
    names = {s.number: f"{ASSETS}/segment-{s.number:03}.jpg" for s in result.segments}
    peaks = ((segment.peak_s, names[segment.number]) for segment in result.segments)
    wanted = sorted([(_calm_time_s(result), _SCENE), *peaks])
    marks = Marks(result, size_wh)
    with closing(footage.frames_at(size_wh, [time_s for time_s, _ in wanted])) as frames:
        for done, ((_, name), frame) in enumerate(zip(wanted, frames, strict=False), start=1):
            picture: Pixels = frame.rgb.copy()  # two times may be given the same frame
            if name == _SCENE:
                picture = heat_map(picture, heat)
                marks.shade_unwatched(picture)
            Image.fromarray(picture).save(folder / name, quality=82)
            listener.progress("Writing the report", done, len(wanted))
    return {number: name for number, name in names.items() if (folder / name).exists()}


def _calm_time_s(result: ScanResult) -> float:
    """The first moment at which nothing was going on: early, since that decodes least."""
    calm = ~result.flagged & (result.detection.upsets == 0)
    return float(result.times_s[calm.argmax()])


def _player(
    result: ScanResult,
    footage: Footage,
    folder: Path,
    annotated: str | None,
    has_clips: bool,
    pad_s: float,
    listener: Listener,
) -> dict[str, Any] | None:
    if not annotated and not (has_clips and result.segments):
        return None
    from videoscan.render.video import padded_spans, whole_cue, write_annotated

    if annotated:
        return {"url": link(annotated), "cues": [whole_cue(result)], "whole": True}
    # Clips keep the source's codec, which a browser may not know.
    spans = padded_spans(result, result.segments, pad_s)
    cues = write_annotated(
        result, footage, folder / _PREVIEW, spans=spans, height=_PREVIEW_HEIGHT, listener=listener
    )
    return {"url": _PREVIEW, "cues": cues, "whole": False}


def _time_taken_s(segments: Iterable[Segment]) -> float:
    """Time that segments of different kinds share is counted once."""
    total_s = reached_s = 0.0
    for segment in segments:
        end_s = max(segment.start_s + segment.duration_s, reached_s)
        total_s += end_s - max(segment.start_s, reached_s)
        reached_s = end_s
    return total_s


def _script_data(result: ScanResult, footprints: dict[int, str | None]) -> dict[str, Any]:
    source, coverage = result.source, result.coverage
    columns = min(max(1, round(coverage.duration_s * source.fps)), _MOST_COLUMNS)
    votes = Trace.of(result, columns).votes.T
    epoch_s = source.start_time and source.start_time.replace(tzinfo=UTC).timestamp()
    name = legible(source.name)
    return {
        "name": name,
        "id": source.parts[0].fingerprint,
        "start": coverage.start_s,
        "end": coverage.end_s,
        "clock": epoch_s,  # the camera's wall clock, read as UTC so that no browser shifts it
        "tickSteps": TICK_STEPS_S,
        "types": TYPES,
        "kinds": KINDS,
        "fullVote": _FULL_VOTE,
        "votes": [
            _base64(lane) for lane in np.nan_to_num(np.rint(votes * _FULL_VOTE), nan=_NO_VOTE)
        ],
        "unseen": {
            state: [(span.start_s, span.end_s) for span in spans]
            for state, spans in unseen_spans(coverage).items()
        },
        "unseenLabels": UNSEEN_LABELS,
        "grid": GRID_HW,
        "csvHeader": _csv_line((*SEGMENT_COLUMNS, "source")),
        "segments": [
            {
                "number": segment.number,
                "kind": segment.kind,
                "key": f"{segment.kind} {segment.start_frame} {segment.end_frame}",
                "start": segment.start_s,
                "duration": segment.duration_s,
                "score": segment.score,
                "footprint": footprints.get(segment.number),
                "csv": _csv_line((*segment_row(segment, source).values(), as_text(name))),
            }
            for segment in result.segments
        ],
    }


def _base64(values: NDArray[Any]) -> str:
    return base64.b64encode(values.astype(np.uint8).tobytes()).decode()


def _csv_line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()
