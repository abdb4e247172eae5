"""Encodes one clip on a thread of its own, so that watching goes on meanwhile."""

import math
import threading
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from queue import Queue

from videoscan.atomic import atomic_path
from videoscan.decode.picture import Converter, Orientation, displayed_size
from videoscan.errors import VideoscanError
from videoscan.export.encoder import H264Writer
from videoscan.live.pictures import ResyncDecoder, Timed
from videoscan.live.receiver import Arrival
from videoscan.source import fit_points

_MOST_POINTS = 1920 * 1080
_MOST_WAITING_PACKETS = 250


class Clip:
    """Times are by the packets' clock. Packets must begin at a keyframe before `start_s`."""

    def __init__(self, path: Path, start_s: float, fps: float, lead_in: list[Arrival]) -> None:
        self.path, self.start_s, self._fps = path, start_s, fps
        self.end_s = math.inf
        self.written_s: tuple[float, float] | None = None
        self.error: Exception | None = None
        self._waiting: Queue[Arrival | None] = Queue(_MOST_WAITING_PACKETS)
        self._arrivals = chain(iter(lead_in), iter(self._waiting.get, None))
        self._thread = threading.Thread(target=self._run, name="clip", daemon=True)
        self._thread.start()

    def add(self, arrival: Arrival) -> None:
        """Waits if the encoder is far behind, which makes a live feed drop frames and say so."""
        self._waiting.put(arrival)

    def finish(self, end_s: float) -> None:
        self.end_s = end_s
        self._waiting.put(None)

    def is_done(self, wait: bool) -> bool:
        self._thread.join(None if wait else 0)
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            self._encode()
        except Exception as error:
            self.error = error
            for _ in self._arrivals:  # so that `add` never waits for ever
                pass

    def _encode(self) -> None:
        pictures = (p for p in self._pictures() if self.start_s <= p[0] <= self.end_s)
        if (first := next(pictures, None)) is None:
            raise VideoscanError(f"no pictures were left for {self.path}; lower --pad.")
        size_wh = fit_points(displayed_size(first[1], self._pixel_aspect), _MOST_POINTS)
        convert = Converter(size_wh, Orientation.of(first[1]))
        with atomic_path(self.path) as path, H264Writer(path, size_wh, self._fps) as writer:
            for time_s, frame in chain([first], pictures):
                writer.write(convert(frame), time_s)
        self.written_s = first[0], time_s

    def _pictures(self) -> Iterator[Timed]:
        decoder = None
        for arrival in self._arrivals:
            if decoder is None or decoder.opened is not arrival.opened:
                decoder = ResyncDecoder(arrival.opened)
                self._pixel_aspect = arrival.opened.pixel_aspect
            yield from decoder.decode(arrival.packet)
        if decoder:
            yield from decoder.drain()
