"""A contact sheet: each segment's peak frame beside its vote bars."""

import heapq
import math
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from videoscan.core.boxes import from_xywh
from videoscan.core.scan import Segment
from videoscan.core.source import Source
from videoscan.export.encoder import write_picture
from videoscan.progress import SILENT, Listener
from videoscan.render.drawing import Drawing
from videoscan.render.overlay import draw_bars
from videoscan.render.paint import RIGHT, Canvas, Ink, Pixels, blank
from videoscan.render.theme import KIND_COLOURS, LIGHT
from videoscan.search.choosing import Chosen
from videoscan.text.words import clock, counted, legible, scan_summary, spoken_duration, timecode

MOST_SEGMENTS = 60  # more would be too small to read, or too large to open
_SCALE = 1.5
_PICTURE_WH = (340, 216)  # the room for a picture, in design units
_CHART_WIDTH, _CAPTION_HEIGHT, _HEADER_HEIGHT, _MARGIN = 228, 44, 76, 24
_LEAST_WIDTH = 720
_TITLE = Ink(18, LIGHT.ink, LIGHT.page, bold=True)
_PLAIN = Ink(11, LIGHT.muted, LIGHT.page)


class _Cell(NamedTuple):
    segment: Segment
    source: Source
    thresholds: tuple[float, float, float]
    picture: Pixels
    label: str  # of its file, in an archive


def write_contact_sheet(
    scans: Iterable[Chosen], path: Path, *, heat: bool = False, listener: Listener = SILENT
) -> None:
    """Of too many segments it shows those with the highest scores, and says so."""
    best: list[_Cell] = []
    total = files = 0
    for chosen in (chosen for chosen in scans if chosen.segments):
        total, files = total + len(chosen.segments), files + 1
        title, summary = legible(chosen.scan.source.name), scan_summary(chosen.scan)
        rivals = (*chosen.segments, *(cell.segment for cell in best))
        least = min(heapq.nlargest(MOST_SEGMENTS, (segment.score for segment in rivals)))
        own = heapq.nlargest(MOST_SEGMENTS, chosen.segments, key=lambda segment: segment.score)
        best += _cells(chosen, [s for s in own if s.score >= least], heat, listener)
        kept = sorted(range(len(best)), key=lambda n: -best[n].segment.score)[:MOST_SEGMENTS]
        best = [best[n] for n in sorted(kept)]
    if files > 1:
        title, summary = counted(files, "recording"), counted(total, "segment")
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


def _cells(chosen: Chosen, segments: list[Segment], heat: bool, listener: Listener) -> list[_Cell]:
    scan, source_wh = chosen.scan, chosen.scan.source.size_wh
    zoom = _SCALE * min(room / side for room, side in zip(_PICTURE_WH, source_wh, strict=True))
    picture_wh = max(1, int(source_wh[0] * zoom)), max(1, int(source_wh[1] * zoom))
    drawing, thresholds = Drawing(scan, picture_wh), scan.settings.thresholds
    by_peak, cells, label = sorted(segments, key=lambda s: s.peak_s), [], chosen.recording.label
    if not by_peak:
        return []
    with closing(chosen.footage.frames_at(picture_wh, [s.peak_s for s in by_peak])) as frames:
        for segment, frame in zip(by_peak, frames, strict=False):
            picture = frame.rgb.copy()  # two segments may be given the same frame
            drawing.shade_unwatched(picture)
            if heat:
                drawing.draw_heat(picture, frame.time_s)
            drawing.draw_boxes(picture, from_xywh(scan.boxes(frame.index)))
            cells.append(_Cell(segment, scan.source, thresholds, picture, label))
            listener.progress("Drawing the contact sheet", len(cells), len(by_peak))
    return sorted(cells, key=lambda cell: cell.segment.number)


def _draw_cell(canvas: Canvas, cell: _Cell) -> None:
    segment, source, thresholds, picture, label = cell
    canvas.part(0, 0, 4, _CAPTION_HEIGHT - 8).fill(KIND_COLOURS[segment.kind])
    title = f"{segment.number}  {segment.kind.capitalize()}"
    canvas.text(title, 12, 9, Ink(14, LIGHT.ink, LIGHT.page, bold=True))
    canvas.text(clock(source, segment.start_s), canvas.width, 10, _PLAIN, RIGHT)
    times = f"{timecode(segment.start_s, 1)} to {timecode(segment.end_s, 1)}"
    canvas.text(f"{times}  ·  {spoken_duration(segment.duration_s)}", 12, 28, _PLAIN)
    about = canvas.shortened(legible(label), _PLAIN, canvas.width - 220)
    canvas.text(about or f"peak frame {segment.peak_frame}", canvas.width, 28, _PLAIN, RIGHT)
    body = canvas.part(0, _CAPTION_HEIGHT, canvas.width, canvas.height)
    body.pixels[: picture.shape[0], : picture.shape[1]] = picture
    chart = body.part(body.width - _CHART_WIDTH + 4, 0, body.width, body.height)
    draw_bars(chart, segment.peak_votes, thresholds, LIGHT)
