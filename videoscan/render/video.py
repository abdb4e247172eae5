"""annotated.mp4, and shorter cuts of it."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from videoscan.decode.footage import Footage, Frame
from videoscan.decode.spans import bridged
from videoscan.errors import VideoscanError
from videoscan.export.encoder import H264Writer
from videoscan.progress import SILENT, Listener
from videoscan.render.overlay import Look, Overlay
from videoscan.render.paint import Pixels, fit_into
from videoscan.render.status import UNREADABLE, UNRECORDED, Status
from videoscan.result import ScanResult
from videoscan.segments import Segment
from videoscan.source import Span
from videoscan.timecode import timecode

_LEAST_LOSS_S = 0.5  # a notice for less would only flicker; the strip still shows it
_MOST_NOTICES = 100  # for one loss: enough to keep the cursor moving


class Cue(NamedTuple):
    """Where a stretch of the source stands in a rendered video."""

    start_s: float
    end_s: float
    video_s: float


class _Notice(NamedTuple):
    time_s: float
    status: Status


class Reel(NamedTuple):
    result: ScanResult
    footage: Footage
    spans: Sequence[Span]


def write_annotated(
    result: ScanResult,
    footage: Footage,
    path: Path,
    *,
    spans: Sequence[Span] | None = None,
    heat: bool = False,
    height: int | None = None,
    listener: Listener = SILENT,
) -> list[Cue]:
    """Render all that was scanned, or only `spans`, one straight after another."""
    reel = Reel(result, footage, [scanned_span(result)] if spans is None else spans)
    return write_reels([reel], path, Look(heat, height), listener)


def write_reels(reels: Iterable[Reel], path: Path, look: Look, listener: Listener) -> list[Cue]:
    """The first sets the size, and the others are fitted to it."""
    cues: list[Cue] = []
    video_s, writer, asked_s = 0.0, None, 0.0
    with ExitStack() as closing_writer:
        for result, footage, spans in reels:
            overlay, asked_s = Overlay(result, look), spans[0].start_s if spans else 0.0
            if writer is None:
                writer = closing_writer.enter_context(
                    H264Writer(path, overlay.size_wh, result.source.fps)
                )
                screen = np.empty((*overlay.size_wh[::-1], 3), np.uint8)
            total_s = video_s + sum(min(s.end_s, result.coverage.end_s) - s.start_s for s in spans)
            for span in spans:
                first_s = None
                for time_s, pixels in _pictures(result, footage, overlay, span):
                    first_s = time_s if first_s is None else first_s
                    if pixels.shape != screen.shape:
                        fit_into(screen, pixels)
                        pixels = screen
                    writer.write(pixels, video_s + time_s - first_s)
                    listener.progress("Rendering", video_s + time_s - first_s, total_s)
                if first_s is not None:
                    cues.append(Cue(first_s, time_s + 1 / result.source.fps, video_s))
                    video_s += cues[-1].end_s - first_s
    if not cues:
        raise VideoscanError(
            f"there is no frame to render from {timecode(asked_s)}; choose a longer range."
        )
    return cues


def _pictures(
    result: ScanResult, footage: Footage, overlay: Overlay, span: Span
) -> Iterator[tuple[float, Pixels]]:
    with closing(footage.frames(overlay.picture_wh, span.start_s, span.end_s)) as frames:
        for shown in _with_notices(frames, _notices(result, span)):
            if isinstance(shown, Frame):
                yield shown.time_s, overlay.of_frame(shown)
            else:
                yield shown.time_s, overlay.of_loss(shown.status, shown.time_s)


def scanned_span(result: ScanResult) -> Span:
    """The range that the scan asked for, which gives the very frames that it was given."""
    return Span(result.settings.start, result.settings.stop_s)


def whole_cue(result: ScanResult) -> Cue:
    """The cue of the whole annotated video, without rendering it."""
    notices = _notices(result, scanned_span(result))
    first_s = min([float(result.times_s[0]), *(notice.time_s for notice in notices[:1])])
    return Cue(first_s, result.coverage.end_s, 0.0)


def padded_spans(result: ScanResult, segments: Iterable[Segment], pad_s: float) -> list[Span]:
    """Within the scan, and joined where they meet, so that no frame is shown twice."""
    scanned, half_frame_s = scanned_span(result), 0.5 / result.source.fps
    # Cutting between frames keeps rounding from losing the first or the last.
    return bridged(
        Span(
            max(segment.start_s - pad_s - half_frame_s, scanned.start_s),
            min(segment.end_s + pad_s + half_frame_s, scanned.end_s),
        )
        for segment in segments
    )


def _with_notices(frames: Iterable[Frame], notices: list[_Notice]) -> Iterator[Frame | _Notice]:
    return heapq.merge(frames, notices, key=lambda shown: shown.time_s)


def _notices(result: ScanResult, within: Span) -> list[_Notice]:
    """About one a second for as long as footage is missing."""
    notices = []
    coverage, frame_s = result.coverage, 1 / result.source.fps
    for status, losses in ((UNREADABLE, coverage.unreadable), (UNRECORDED, coverage.gaps)):
        for loss in losses:
            start_s, end_s = max(loss.start_s, within.start_s), min(loss.end_s, within.end_s)
            if end_s - start_s >= _LEAST_LOSS_S:
                count = min(math.ceil(end_s - start_s) + 1, _MOST_NOTICES)
                times_s = np.unique(np.linspace(start_s, max(start_s, end_s - frame_s), count))
                notices += [_Notice(time_s, status) for time_s in times_s.tolist()]
    return sorted(notices, key=lambda notice: notice.time_s)
