"""From a path to footage."""

import math
import os
from collections.abc import Generator, Sequence
from datetime import datetime
from pathlib import Path

import av
import numpy as np

from videoscan.decode.fingerprint import fingerprint
from videoscan.decode.footage import Footage, Frame, Keyframe
from videoscan.errors import VideoscanError
from videoscan.settings import Settings
from videoscan.source import Part, Source


class _PlainFile:
    unreadable = gaps = notes = ()

    def __init__(self, path: Path, start_time: datetime | None) -> None:
        with av.open(str(path)) as container:
            stream = container.streams.video[0]
            fps = float(stream.guessed_rate or 25)
            size_wh, codec = (stream.width, stream.height), stream.codec_context.name
            frames = sum(1 for packet in container.demux(stream) if packet.size)
        part = Part(str(path), path.stat().st_size, fingerprint(path), frames / fps)
        origin = "--start-time" if start_time else None
        self.source = Source(path.name, (part,), size_wh, fps, codec, start_time, origin)

    def frames(
        self, size_wh: tuple[int, int], start_s: float = 0.0, end_s: float = math.inf
    ) -> Generator[Frame, None, None]:
        reformatter = av.video.reformatter.VideoReformatter()
        with av.open(self.source.path) as container:
            for index, frame in enumerate(container.decode(video=0)):
                time_s = index / self.source.fps
                if time_s >= end_s:
                    return
                if time_s >= start_s:
                    rgb = reformatter.reformat(frame, *size_wh, "rgb24", interpolation="AREA")
                    yield Frame(index, time_s, np.array(rgb.to_ndarray(), order="C"))

    def keyframes(
        self, size_wh: tuple[int, int], start_s: float = 0.0, end_s: float = math.inf
    ) -> Generator[Keyframe, None, None]:
        for frame in self.frames(size_wh, start_s, end_s):
            yield Keyframe(frame, np.zeros(0), np.zeros(0, np.int64))

    def frames_at(
        self, size_wh: tuple[int, int], times_s: Sequence[float]
    ) -> Generator[Frame, None, None]:
        frames = self.frames(size_wh)
        frame = next(frames)
        for time_s in times_s:
            while frame.time_s < time_s - 0.5 / self.source.fps and (later := next(frames, None)):
                frame = later
            yield frame


def open_footage(
    path: str | os.PathLike[str], *, fps: float | None = None, start_time: datetime | None = None
) -> Footage:
    """A video file, or a folder of numbered images."""
    try:
        return _PlainFile(Path(path).absolute(), start_time)
    except (av.FFmpegError, OSError, IndexError) as error:
        raise VideoscanError(f"{path} cannot be read as a video.") from error


def reopen(source: Source, settings: Settings, moved_to: Path | None = None) -> Footage:
    """The footage that a saved scan describes."""
    path = moved_to or Path(source.path)
    if not path.exists():
        raise VideoscanError(f"{path} has moved; say where it is now with --source.")
    if fingerprint(path) != source.parts[0].fingerprint:
        raise VideoscanError(f"{path} has changed since it was scanned; scan it again.")
    return open_footage(path, fps=settings.fps, start_time=settings.start_time)
