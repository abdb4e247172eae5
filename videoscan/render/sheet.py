"""A contact sheet: each segment's peak frame beside its vote bars."""

import math
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
from PIL import Image

from videoscan.decode.footage import Footage, Frame
from videoscan.progress import SILENT, Listener
from videoscan.render.bars import draw_bars
from videoscan.render.marks import Marks
from videoscan.render.paint import RIGHT, Canvas, Ink, Pixels, blank
from videoscan.render.theme import KIND_COLOURS, LIGHT
from videoscan.result import ScanResult
from videoscan.segments import Segment
from videoscan.timecode import spoken_duration, timecode
from videoscan.words import clock, legible, scan_summary

MOST_SEGMENTS = 60  # more would be too small to read, or too large to open
_SCALE = 1.5
_PICTURE_WH = (340, 216)  # the room for a picture, in design units
_CHART_WIDTH, _CAPTION_HEIGHT, _HEADER_HEIGHT, _MARGIN = 228, 44, 76, 24
_LEAST_WIDTH = 720


def write_contact_sheet(
    result: ScanResult,
    footage: Footage,
    path: Path,
    segments: Sequence[Segment],
    *,
    heat: bool = False,
    listener: Listener = SILENT,
) -> None:
    """Of too many segments it shows those with the highest scores, and says so."""
    best = sorted(segments, key=lambda segment: -segment.score)[:MOST_SEGMENTS]
    source_wh = result.source.size_wh
    zoom = _SCALE * min(room / side for room, side in zip(_PICTURE_WH, source_wh, strict=True))
    picture_wh = max(1, int(source_wh[0] * zoom)), max(1, int(source_wh[1] * zoom))
    cell_width = max(picture_wh[0] / _SCALE, 140) + _CHART_WIDTH + _MARGIN
    cell_height = max(math.ceil(picture_wh[1] / _SCALE) + 1, 160) + _CAPTION_HEIGHT + _MARGIN
    columns = min(len(best), 2 if len(best) <= 8 else 3)
    width = max(_MARGIN + columns * cell_width, _LEAST_WIDTH)
    height = _HEADER_HEIGHT + math.ceil(len(best) / columns) * cell_height
    sheet = blank((math.ceil(width * _SCALE), math.ceil(height * _SCALE)), _SCALE, LIGHT.page)
    summary = scan_summary(result)
    if len(best) < len(segments):
        summary += f"  ·  the {len(best)} highest scores of {len(segments):,}"
        listener.note(f"The sheet shows the {len(best)} highest scores of {len(segments):,}.")
    _draw_header(sheet, legible(result.source.name), summary)

    marks = Marks(result, picture_wh)
    in_order, by_peak = sorted(best, key=lambda s: s.number), sorted(best, key=lambda s: s.peak_s)
    with closing(footage.frames_at(picture_wh, [s.peak_s for s in by_peak])) as frames:
        for done, (segment, frame) in enumerate(zip(by_peak, frames, strict=False), start=1):
            row, column = divmod(in_order.index(segment), columns)
            left, top = _MARGIN + column * cell_width, _HEADER_HEIGHT + row * cell_height
            cell = sheet.part(left, top, left + cell_width - _MARGIN, top + cell_height - _MARGIN)
            _draw_cell(cell, result, segment, _marked(marks, result, frame, heat))
            listener.progress("Drawing the contact sheet", done, len(best))
    Image.fromarray(sheet.pixels).save(path, quality=92, compress_level=3)


def _draw_header(sheet: Canvas, title: str, summary: str) -> None:
    lines = (
        (title, 28, Ink(18, LIGHT.ink, LIGHT.page, bold=True)),
        (summary, 52, Ink(11, LIGHT.muted, LIGHT.page)),
    )
    for text, y, ink in lines:
        sheet.text(sheet.shortened(text, ink, sheet.width - 2 * _MARGIN), _MARGIN, y, ink)


def _marked(marks: Marks, result: ScanResult, frame: Frame, heat: bool) -> Pixels:
    picture = frame.rgb.copy()  # two segments may be given the same frame
    marks.shade_unwatched(picture)
    if heat:
        marks.draw_heat(picture, frame.time_s)
    boxes = result.boxes(frame.index).astype(np.float64)
    boxes[:, 2:] += boxes[:, :2]
    marks.draw_boxes(picture, boxes)
    return picture


def _draw_cell(cell: Canvas, result: ScanResult, segment: Segment, picture: Pixels) -> None:
    cell.part(0, 0, 4, _CAPTION_HEIGHT - 8).fill(KIND_COLOURS[segment.kind])
    plain = Ink(11, LIGHT.muted, LIGHT.page)
    title = f"{segment.number}  {segment.kind.capitalize()}"
    cell.text(title, 12, 9, Ink(14, LIGHT.ink, LIGHT.page, bold=True))
    cell.text(clock(result.source, segment.start_s), cell.width, 10, plain, RIGHT)
    times = f"{timecode(segment.start_s, 1)} to {timecode(segment.end_s, 1)}"
    cell.text(f"{times}  ·  {spoken_duration(segment.duration_s)}", 12, 28, plain)
    cell.text(f"peak frame {segment.peak_frame}", cell.width, 28, plain, RIGHT)
    body = cell.part(0, _CAPTION_HEIGHT, cell.width, cell.height)
    body.pixels[: picture.shape[0], : picture.shape[1]] = picture
    chart = body.part(body.width - _CHART_WIDTH + 4, 0, body.width, body.height)
    draw_bars(chart, segment.peak_votes, result.settings.thresholds, LIGHT)
