"""A contact sheet: each segment's peak frame beside its vote bars. A busy one goes by track."""

import heapq
import math
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import from_xywh
from videoscan.core.scan import Scan, Segment
from videoscan.core.source import Source
from videoscan.core.timeline import Moment
from videoscan.export.encoder import write_picture
from videoscan.progress import SILENT, Listener
from videoscan.render.drawing import Drawing
from videoscan.render.overlay import draw_bars
from videoscan.render.paint import RIGHT, Canvas, Ink, Pixels, blank
from videoscan.render.theme import KIND_COLOURS, LIGHT, UNUSUAL_COLOUR
from videoscan.search.choosing import Chosen
from videoscan.search.matches import Match
from videoscan.settings import Settings
from videoscan.text.words import clock, counted, legible, scan_summary, spoken_duration, timecode

MOST_CELLS = 60  # more would be too small to read, or too large to open
_SCALE = 1.5
_PICTURE_WH = (340, 216)  # the room for a picture, in design units
_CHART_WIDTH, _CAPTION_HEIGHT, _HEADER_HEIGHT, _MARGIN = 228, 44, 76, 24
_LEAST_WIDTH = 720
_TITLE = Ink(18, LIGHT.ink, LIGHT.page, bold=True)
_PLAIN = Ink(11, LIGHT.muted, LIGHT.page)


class _Entry(NamedTuple):
    """A segment or a track."""

    title: str
    colour: str
    rank: tuple[float, float]  # how far past the fence it is; then how large, clear and long
    start_s: float
    end_s: float
    duration_s: float
    peak: Moment
    votes: tuple[float, ...]
    thresholds: tuple[float, float, float]
    boxes: NDArray[np.integer]
    paths: NDArray[np.void]  # to draw a ring around


class _Cell(NamedTuple):
    entry: _Entry
    source: Source
    picture: Pixels
    label: str  # of its file, in an archive


def write_contact_sheet(
    scans: Iterable[Chosen], path: Path, *, heat: bool = False, listener: Listener = SILENT
) -> None:
    """Of too many it shows those with the highest scores, and says so."""
    best: list[_Cell] = []
    total, files, by_track = 0, 0, False
    for chosen in (chosen for chosen in scans if chosen.segments):
        entries = _entries(chosen)
        total, files, by_track = total + len(entries), files + 1, by_track or _is_by_track(chosen)
        title, summary = legible(chosen.scan.source.name), scan_summary(chosen.scan)
        rivals = [*(cell.entry for cell in best), *entries]
        ranks = [entry.rank for entry in rivals]
        kept = sorted(heapq.nlargest(MOST_CELLS, range(len(ranks)), ranks.__getitem__))
        own = [rivals[n] for n in kept if n >= len(best)]
        best = [best[n] for n in kept if n < len(best)] + _cells(chosen, own, heat, listener)
    best.sort(key=lambda cell: -cell.entry.rank[0])
    if files > 1:
        title = counted(files, "recording")
        summary = f"{total:,} tracks and segments" if by_track else counted(total, "segment")
    if len(best) < total:
        summary += f"  ·  the {len(best)} highest scores of {total:,}"
        listener.note(f"The sheet shows the {len(best)} highest scores of {total:,}.")
    rows_px, columns_px = np.max([cell.picture.shape[:2] for cell in best], axis=0)
    cell_width = max(columns_px / _SCALE, 140) + _CHART_WIDTH + _MARGIN
    cell_height = max(math.ceil(rows_px / _SCALE) + 1, 160) + _CAPTION_HEIGHT + _MARGIN
    columns = min(len(best), 2 if len(best) <= 8 else 3)
    width = max(_MARGIN + columns * cell_width, _LEAST_WIDTH)
    height = _HEADER_HEIGHT + math.ceil(len(best) / columns) * cell_height
    sheet = blank((math.ceil(width * _SCALE), math.ceil(height * _SCALE)), _SCALE, LIGHT.page)
    for text, y, ink in ((title, 28, _TITLE), (summary, 52, _PLAIN)):
        sheet.text(sheet.shortened(text, ink, sheet.width - 2 * _MARGIN), _MARGIN, y, ink)
    for number, cell in enumerate(best):
        row, column = divmod(number, columns)
        left, top = _MARGIN + column * cell_width, _HEADER_HEIGHT + row * cell_height
        canvas = sheet.part(left, top, left + cell_width - _MARGIN, top + cell_height - _MARGIN)
        _draw_cell(canvas, cell if files > 1 else cell._replace(label=""))
    write_picture(path, sheet.pixels, quality=92, compress_level=3)


def _is_by_track(chosen: Chosen) -> bool:
    """An event would not say which of its tracks is unusual, or why."""
    return chosen.scan.is_busy or any(match.unusual_reason for match in chosen.matches)


def _entries(chosen: Chosen) -> list[_Entry]:
    """In order of time."""
    scan, matches = chosen.scan, chosen.matches if _is_by_track(chosen) else ()
    segments = (s for s in chosen.segments if s.kind != "activity" or not matches)
    entries = [*(_of_segment(s, scan) for s in segments), *(_of_track(m, scan) for m in matches)]
    return sorted(entries, key=lambda entry: entry.start_s)


def _of_segment(segment: Segment, scan: Scan) -> _Entry:
    return _Entry(
        title=f"{segment.number}  {segment.kind.capitalize()}",
        colour=KIND_COLOURS[segment.kind],
        rank=(0, segment.score),
        start_s=segment.start_s,
        end_s=segment.end_s,
        duration_s=segment.duration_s,
        peak=Moment(segment.peak_frame, segment.peak_s),
        votes=segment.peak_votes,
        thresholds=scan.settings.thresholds,
        boxes=from_xywh(scan.boxes(segment.peak_frame)),
        paths=scan.unusual_paths(segment.peak_s),
    )


def _of_track(match: Match, scan: Scan) -> _Entry:
    """At its most unusual moment, with the votes on that path; or else where it is best seen."""
    points, paths = match.points, scan.paths[:0]
    if match.unusual_reason:
        paths = scan.paths[scan.paths["track"] == match.index]
        paths = paths[[paths["score"].argmax()]]
    best_s = np.clip(match.subject.best_s, match.start_s, match.end_s)
    point = abs(points.times_s - (scan.times_s[paths["row"]] if len(paths) else best_s)).argmin()
    entry = _Entry(
        title=f"Track {match.track or match.id}",
        colour=KIND_COLOURS["activity"],
        rank=(0, math.log1p(points.strength.sum())),
        start_s=match.start_s,
        end_s=match.end_s,
        duration_s=match.end_s - match.start_s + 1 / scan.source.fps,
        peak=Moment(int(points.frames[point]), float(points.times_s[point])),
        votes=tuple(points.counts[point] / len(scan.directions)),
        thresholds=scan.settings.thresholds,
        boxes=points.boxes[[point]],
        paths=paths,
    )
    if not len(paths):
        return entry
    return entry._replace(
        title=f"{entry.title}  ·  {match.unusual_reason}",
        colour=UNUSUAL_COLOUR,
        rank=(match.unusual, 0),
        votes=tuple(paths["votes"][0] / 100),
        thresholds=Settings.thresholds,
    )


def _cells(chosen: Chosen, entries: list[_Entry], heat: bool, listener: Listener) -> list[_Cell]:
    if not entries:
        return []
    scan, source_wh = chosen.scan, chosen.scan.source.size_wh
    zoom = _SCALE * min(room / side for room, side in zip(_PICTURE_WH, source_wh, strict=True))
    picture_wh = max(1, int(source_wh[0] * zoom)), max(1, int(source_wh[1] * zoom))
    drawing, cells = Drawing(scan, picture_wh), {}
    by_peak = sorted(range(len(entries)), key=lambda n: entries[n].peak.time_s)
    times_s = [entries[n].peak.time_s for n in by_peak]
    with closing(chosen.footage.frames_at(picture_wh, times_s)) as frames:
        for place, frame in zip(by_peak, frames, strict=False):
            entry, picture = entries[place], frame.rgb.copy()  # two may be given the same frame
            drawing.shade_unwatched(picture)
            if heat:
                drawing.draw_heat(picture, frame.time_s)
            drawing.draw_boxes(picture, entry.boxes.astype(float))
            drawing.draw_unusual(picture, entry.paths, frame.time_s)
            cells[place] = _Cell(entry, scan.source, picture, chosen.recording.label)
            listener.progress("Drawing the contact sheet", len(cells), len(entries))
    return [cells[place] for place in sorted(cells)]


def _draw_cell(canvas: Canvas, cell: _Cell) -> None:
    entry, source, picture, label = cell
    canvas.part(0, 0, 4, _CAPTION_HEIGHT - 8).fill(entry.colour)
    canvas.text(entry.title, 12, 9, Ink(14, LIGHT.ink, LIGHT.page, bold=True))
    canvas.text(clock(source, entry.start_s), canvas.width, 10, _PLAIN, RIGHT)
    times = f"{timecode(entry.start_s, 1)} to {timecode(entry.end_s, 1)}"
    canvas.text(f"{times}  ·  {spoken_duration(entry.duration_s)}", 12, 28, _PLAIN)
    about = canvas.shortened(legible(label), _PLAIN, canvas.width - 220)
    canvas.text(about or f"peak frame {entry.peak.index}", canvas.width, 28, _PLAIN, RIGHT)
    body = canvas.part(0, _CAPTION_HEIGHT, canvas.width, canvas.height)
    body.pixels[: picture.shape[0], : picture.shape[1]] = picture
    chart = body.part(body.width - _CHART_WIDTH + 4, 0, body.width, body.height)
    draw_bars(chart, entry.votes, entry.thresholds, LIGHT)
