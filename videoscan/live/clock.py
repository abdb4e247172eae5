"""One timeline for a stream whose own timestamps restart, jump or are missing."""

from typing import Any

from videoscan.decode.file.container import UNTIMED_FORMATS

_LEAST_STEP_S = 0.001
_MOST_REORDERED_FRAMES = 16
_MOST_AHEAD_OF_THE_WALL_S = 10.0
_METER_HALF_LIFE_S = 5.0


class RealTimeMeter:
    """Tells a camera from a file: only a camera makes its reader wait as long as it shows."""

    def __init__(self) -> None:
        self._waited_s = self._shown_s = 0.0

    def add(self, waited_s: float, shown_s: float) -> None:
        kept = 0.5 ** (shown_s / _METER_HALF_LIFE_S)
        # One long stall says nothing of the pace.
        self._waited_s = self._waited_s * kept + min(waited_s, shown_s + 2)
        self._shown_s = self._shown_s * kept + shown_s

    @property
    def is_live(self) -> bool:
        return self._shown_s > 1 and self._waited_s > 0.6 * self._shown_s


class Clock:
    """Times one connection's packets, in seconds from `start_s`."""

    def __init__(self, form: str, usual_fps: float, start_s: float, fps: float | None) -> None:
        self.latest_s = start_s
        self._fixed_rate = fps is not None
        self._step_s = 1 / (fps or usual_fps)
        # Such packets are timed in decode order, which need not be presentation order.
        self.counts = self._fixed_rate or form in (*UNTIMED_FORMATS, "avi")
        self._untimed, self._stamp = form in UNTIMED_FORMATS, "dts" if form == "avi" else "pts"
        self._offset_s: float | None = None
        self._arrival: float | None = None

    def time_of(self, packet: Any, arrival: float, live: bool) -> float:
        """`arrival` is by the monotonic clock."""
        first, elapsed_s = self._arrival is None, arrival - (self._arrival or arrival)
        self._arrival = arrival
        time_s = self.latest_s + (0 if first else self._step_s)
        if self._fixed_rate:
            pass
        elif self._untimed:
            if live and not first:
                time_s = self.latest_s + max(elapsed_s, _LEAST_STEP_S)
        elif (ticks := getattr(packet, self._stamp)) is not None:
            stamp_s = float(ticks * packet.time_base)
            if self._offset_s is None:
                self._offset_s = time_s - stamp_s
            elif self._has_jumped(stamp_s + self._offset_s, elapsed_s, live):
                self._offset_s = max(time_s, self.latest_s + elapsed_s * live) - stamp_s
            time_s = stamp_s + self._offset_s
        self.latest_s = max(self.latest_s, time_s)
        return time_s

    def _has_jumped(self, time_s: float, elapsed_s: float, live: bool) -> bool:
        step_s = time_s - self.latest_s
        if live and step_s > elapsed_s + _MOST_AHEAD_OF_THE_WALL_S:
            return True
        return step_s < -_MOST_REORDERED_FRAMES * self._step_s
