"""An animated GIF from a rendered video, in two passes so that memory stays flat."""

from collections.abc import Generator, Iterator
from contextlib import closing
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
from av.filter import Graph
from av.filter.context import FilterContext
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray

from videoscan.progress import SILENT, Listener

_TICK = Fraction(1, 100)  # GIF counts in hundredths of a second
_LEAST_TICKS = 7  # between frames: every other one at 25 fps is smooth enough, at half the size
_LONGEST_TICKS = 500  # a hold for longer would look like the end
_NOISE_LEVELS = 10.0  # of 255


def write_gif(video: Path, path: Path, listener: Listener = SILENT) -> None:
    """One palette serves every frame, so still areas neither flicker nor take up room."""
    palette = _palette(video, listener)
    with av.open(str(path.absolute()), "w", "gif") as file, closing(_thinned(video)) as frames:
        first = next(frames)
        stream = file.add_stream("gif", rate=1 / (_LEAST_TICKS * _TICK))
        stream.width, stream.height, stream.pix_fmt = first.width, first.height, "pal8"
        stream.codec_context.time_base = _TICK
        graph = Graph()
        pictures, colours = _inlet(graph, first), _inlet(graph, palette)
        mapper = graph.add("paletteuse", "dither=none:diff_mode=rectangle")
        pictures.link_to(mapper, 0, 0)
        colours.link_to(mapper, 0, 1)
        mapper.link_to(graph.add("buffersink"))
        graph.configure()
        colours.push(palette)
        colours.push(None)
        earlier = -_LEAST_TICKS
        for frame in chain([first], frames, [None]):
            pictures.push(frame)
            for mapped in _ready(graph):
                for packet in stream.encode(mapped):
                    # Counts only for the last frame, which stays as long as the one before it.
                    packet.duration, earlier = (packet.pts or 0) - earlier, packet.pts or 0
                    file.mux(packet)
                listener.progress("Writing the GIF", mapped.time or 0, None)
        file.mux(stream.encode(None))


def _palette(video: Path, listener: Listener) -> av.VideoFrame:
    with closing(_thinned(video)) as frames:
        first = next(frames)
        graph = Graph()
        pictures = _inlet(graph, first)
        graph.link_nodes(pictures, graph.add("palettegen"), graph.add("buffersink")).configure()
        for done, frame in enumerate(chain([first], frames, [None])):
            pictures.push(frame)
            ready = list(_ready(graph))
            listener.progress("Choosing colours", done, None)
    ready[0].pts = 0
    return ready[0]


def _thinned(video: Path) -> Generator[av.VideoFrame, None, None]:
    """Drops frames rather than retiming them, so that the GIF plays at the true speed."""
    reformatter, held = VideoReformatter(), None
    with av.open(str(video.absolute())) as file:
        kept_at, skipped = -_LEAST_TICKS, 0
        for frame in file.decode(video=0):
            ticks = round((frame.time or 0) / _TICK)
            if ticks - kept_at < _LEAST_TICKS:
                continue
            skipped += max(0, ticks - kept_at - _LONGEST_TICKS)
            kept_at = ticks
            fresh = reformatter.reformat(frame, format="rgb24").to_ndarray()
            held = fresh if held is None else _hold_noise(held, fresh)
            kept = av.VideoFrame.from_ndarray(held, format="rgb24")
            kept.pts, kept.time_base = ticks - skipped, _TICK
            yield kept


def _hold_noise(held: NDArray[Any], fresh: NDArray[Any]) -> NDArray[Any]:
    """A GIF stores only the pixels that changed, and sensor noise would change them all."""
    still = cv2.inRange(cv2.absdiff(held, fresh), np.zeros(3), np.full(3, _NOISE_LEVELS))
    return cv2.copyTo(held, still, fresh.copy())


def _inlet(graph: Graph, like: av.VideoFrame) -> FilterContext:
    size = f"{like.width}x{like.height}"
    return graph.add(
        "buffer", video_size=size, pix_fmt=like.format.name, time_base=str(_TICK), pixel_aspect="1"
    )


def _ready(graph: Graph) -> Iterator[av.VideoFrame]:
    try:
        while True:
            yield graph.vpull()
    except (BlockingIOError, EOFError):
        return
