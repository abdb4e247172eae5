"""annotated.mp4, and reels of its events."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from videoscan.core.scan import Scan, Segment
from videoscan.core.spans import Span, bridged
from videoscan.decode.footage import Footage, Frame
from videoscan.decode.joined import gone_from
from videoscan.errors import VideoscanError
from videoscan.export.encoder import H264Writer
from videoscan.progress import SILENT, Listener
from videoscan.render.overlay import GONE, UNREADABLE, UNRECORDED, Look, Overlay, Status
from videoscan.render.paint import Pixels, fit_into
from videoscan.text.words import timecode

_LEAST_LOSS_S = 0.5  # a notice for less would only flicker; the strip still shows it
_MOST_NOTICES = 100  # for one loss: enough to keep the cursor moving
_LONGEST_PHOTO_S = 1.0  # at their own times, a card's photos would play for days


class Placement(NamedTuple):
    """Where a stretch of the source stands in a rendered video."""

    start_s: float
    end_s: float
    video_s: float


class _Notice(NamedTuple):
    time_s: float
    status: Status


class Reel(NamedTuple):
    scan: Scan
    footage: Footage
    spans: Sequence[Span]


def write_annotated(
    scan: Scan,
    footage: Footage,
    path: Path,
    *,
    spans: Sequence[Span] | None = None,
    heat: bool = False,
    height: int | None = None,
    listener: Listener = SILENT,
) -> list[Placement]:
    """Render all that was scanned, or only `spans`, one straight after another."""
    reel = Reel(scan, footage, [scanned_span(scan)] if spans is None else spans)
    return write_reels([reel], path, Look(heat, height), listener)


def write_reels(
    reels: Iterable[Reel], path: Path, look: Look, listener: Listener
) -> list[Placement]:
    """The first sets the size, and the others are fitted to it."""
    placed: list[Placement] = []
    done_s, writer, asked_s = 0.0, None, 0.0
    with ExitStack() as stack:
        for scan, footage, spans in reels:
            overlay, asked_s = Overlay(scan, look), spans[0].start_s if spans else 0.0
            if writer is None:
                writer = stack.enter_context(H264Writer(path, overlay.size_wh, 1 / _frame_s(scan)))
                screen = np.empty((*overlay.size_wh[::-1], 3), np.uint8)
            total_s = done_s + sum(min(s.end_s, scan.coverage.end_s) - s.start_s for s in spans)
            for span in spans:
                for number, (time_s, pixels) in enumerate(_pictures(scan, footage, overlay, span)):
                    if pixels.shape != screen.shape:
                        fit_into(screen, pixels)
                        pixels = screen
                    writer.write(pixels, _place(placed, scan, time_s, after_cut=number == 0))
                    listener.progress("Rendering", done_s + time_s - span.start_s, total_s)
                done_s += min(span.end_s, scan.coverage.end_s) - span.start_s
    if not placed:
        raise VideoscanError(
            f"there is no frame to render from {timecode(asked_s)}; choose a longer range."
        )
    return placed


def _place(placed: list[Placement], scan: Scan, time_s: float, after_cut: bool) -> float:
    """Adds a picture to the placements, and says when the video shows it."""
    last = placed[-1] if placed else Placement(0.0, 0.0, 0.0)
    if after_cut or (scan.source.has_photos and time_s - last.end_s > _LONGEST_PHOTO_S):
        placed.append(Placement(time_s, time_s, last.video_s + last.end_s - last.start_s))
    placed[-1] = last = placed[-1]._replace(end_s=time_s + _frame_s(scan))
    return last.video_s + time_s - last.start_s


def _frame_s(scan: Scan) -> float:
    return min(1 / scan.source.fps, _LONGEST_PHOTO_S if scan.source.has_photos else math.inf)


def _pictures(
    scan: Scan, footage: Footage, overlay: Overlay, span: Span
) -> Iterator[tuple[float, Pixels]]:
    with closing(footage.frames(overlay.picture_wh, span.start_s, span.end_s)) as frames:
        notices: Iterable[Frame | _Notice] = _notices(scan, span, gone_from(footage))
        for shown in heapq.merge(frames, notices, key=attrgetter("time_s")):
            if isinstance(shown, Frame):
                yield shown.time_s, overlay.of_frame(shown)
            else:
                yield shown.time_s, overlay.of_loss(shown.status, shown.time_s)


def scanned_span(scan: Scan) -> Span:
    """The range that the scan asked for, which gives the very frames that it was given."""
    return Span(scan.settings.start, scan.settings.stop_s)


def whole_placements(scan: Scan) -> list[Placement]:
    """Those of the whole annotated video, without rendering it."""
    notices_s = [notice.time_s for notice in _notices(scan, scanned_span(scan))]
    if not scan.source.has_photos:
        return [Placement(min([float(scan.times_s[0]), *notices_s]), scan.coverage.end_s, 0.0)]
    placed: list[Placement] = []
    for time_s in heapq.merge(scan.times_s.tolist(), notices_s):
        _place(placed, scan, time_s, after_cut=not placed)
    return placed


def padded_spans(scan: Scan, segments: Iterable[Segment], pad_s: float) -> list[Span]:
    """Within the scan, and joined where they meet, so that no frame is shown twice."""
    scanned, half_frame_s = scanned_span(scan), 0.5 / scan.source.fps
    # Cutting between frames keeps rounding from losing the first or the last.
    return bridged(
        Span(
            max(segment.start_s - pad_s - half_frame_s, scanned.start_s),
            min(segment.end_s + pad_s + half_frame_s, scanned.end_s),
        )
        for segment in segments
    )


def _notices(scan: Scan, within: Span, gone: Sequence[Span] = ()) -> list[_Notice]:
    """About one a second for as long as footage is missing."""
    notices = []
    coverage, frame_s = scan.coverage, 1 / scan.source.fps
    missing = {UNREADABLE: coverage.unreadable, UNRECORDED: coverage.gaps, GONE: gone}
    # A card of photos may have a thousand gaps.
    most = 1 if scan.source.has_photos else _MOST_NOTICES
    for status, losses in missing.items():
        for loss in losses:
            start_s, end_s = max(loss.start_s, within.start_s), min(loss.end_s, within.end_s)
            if end_s - start_s >= _LEAST_LOSS_S:
                count = min(math.ceil(end_s - start_s) + 1, most)
                times_s = np.unique(np.linspace(start_s, max(start_s, end_s - frame_s), count))
                notices += [_Notice(time_s, status) for time_s in times_s.tolist()]
    return sorted(notices, key=lambda notice: notice.time_s)
