"""What a file says of itself, any of which may be wrong."""

from dataclasses import dataclass

import av
from av.container import InputContainer

from videoscan.decode.file.container import DEFAULT_FPS, RAW_FORMATS, format_of


@dataclass(frozen=True)
class Header:
    fps: float
    may_reorder: bool
    end_s: float  # on the clock of the timestamps
    start_s: float  # where a player's clock starts, which may be with the sound
    last_byte: int  # of the last picture, where there is an index to say so


def read_header(container: InputContainer, video: av.VideoStream) -> Header:
    """Best read after the packets, by when FFmpeg knows more."""
    kind, tick_s = format_of(container), float(video.time_base or 1)
    rates = [video.guessed_rate, video.average_rate]
    if kind in RAW_FORMATS:
        rates.insert(0, video.codec_context.framerate)
    fps = next((float(rate) for rate in rates if rate and 1e-4 <= rate <= 1000), DEFAULT_FPS)
    last_byte = 0
    if kind == "avi":
        end_s = video.frames * tick_s
    elif kind == "mov":
        end_s = ((video.start_time or 0) + (video.duration or 0)) * tick_s
        if entries := len(video.index_entries):
            last = video.index_entries[entries - 1]
            last_byte = last.pos + last.size
    else:
        start = 0 if kind == "matroska" else container.start_time or 0
        end_s = (start + (container.duration or 0)) / av.time_base
    start_s = (container.start_time or 0) / av.time_base
    return Header(fps, bool(video.codec_context.has_b_frames), end_s, start_s, last_byte)
