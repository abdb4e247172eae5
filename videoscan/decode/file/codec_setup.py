"""FFmpeg's decoders, set up to admit to damage."""

import os
from contextlib import suppress
from typing import Any

import av
import numpy as np
from av.video.frame import PictureType

from videoscan.decode.file.container import pixels_of

# These conceal errors without flagging the picture, unless they are told to fail on them.
CONCEALING = ("hevc", "mjpeg")
_THREADED_PIXELS = 2**26  # each thread keeps pictures of its own
_WORTH_THREADS_PIXELS = 2**17  # a smaller picture takes less to decode than to hand over
_MAX_THREADS = 8


def new_decoder(video: av.VideoStream, strict: bool, threads: int = 1) -> Any:
    """A decoder that remembers nothing. Its threads work on whole frames, which keeps it exact."""
    model = video.codec_context
    decoder: Any = av.CodecContext.create(model.codec)
    for name in ("extradata", "width", "height", "pix_fmt", "codec_tag", "bits_per_coded_sample"):
        with suppress(ValueError):
            if value := getattr(model, name):
                setattr(decoder, name, value)
    decoder.color_range, decoder.colorspace = model.color_range, model.colorspace
    decoder.reorder_depth = model.reorder_depth
    # On threads, MPEG-4 loses its flags at random. It is quick enough without.
    decoder.thread_type, decoder.thread_count = "FRAME", 1 if model.name == "mpeg4" else threads
    # On threads, H.264 may give out a picture before it has flagged it.
    if strict and (model.name in CONCEALING or (model.name == "h264" and threads > 1)):
        decoder.options = {"err_detect": "explode"}
    return decoder


def unhidden(packet: Any) -> Any:
    """Decoders drop what an edit list hides, which would look like damage."""
    if not packet.is_discard:
        return packet
    copy = av.Packet(bytes(packet))
    copy.is_keyframe = packet.is_keyframe
    return copy


def decode_alone(decoder: Any, keyframe: Any) -> av.VideoFrame | None:
    """The picture in one packet, leaving the decoder ready for another."""
    try:
        frames = decoder.decode(keyframe) + decoder.decode(None)
    except av.FFmpegError:
        frames = []
    decoder.flush_buffers()
    return frames[0] if frames else None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(video: av.VideoStream, skips: bool = False) -> int:
    """More than there are cores, since each waits for the frames that its own depends on.

    If the decoder `skips` pictures it needs yet more, since each of those takes a thread's turn.
    """
    cores, pixels = usable_cores(), pixels_of(video)
    if cores == 1 or pixels < _WORTH_THREADS_PIXELS:
        return 1
    most = min(_MAX_THREADS, _THREADED_PIXELS // pixels)
    return max(1, min(3 * cores if skips else cores + 1, most))


def is_unfinished(frame: av.VideoFrame) -> bool:
    """Garbage mostly makes HEVC stop early without a word. A new decoder's first picture then
    ends in zeros, which are no real colour."""
    if "yuv" not in frame.format.name:
        return False
    planes: Any = frame.planes
    sample = 1 + (frame.format.components[0].bits > 8)
    ends = (
        (plane, (plane.height - 1) * plane.line_size + plane.width * sample) for plane in planes
    )
    return not any(np.frombuffer(plane, np.uint8)[end - 2 : end].any() for plane, end in ends)


def is_unfinished_keyframe(video: av.VideoStream, packet: Any) -> bool:
    """Only a new decoder shows it. Keyframes hold most of the bytes, so they are worth one."""
    if not packet.is_keyframe or video.codec_context.name != "hevc":
        return False
    decoder = new_decoder(video, strict=False)
    decoder.options = {"skip_loop_filter": "all"}
    frame = decode_alone(decoder, packet)
    return frame is not None and is_unfinished(frame)


def stands_alone(frame: av.VideoFrame) -> bool:
    """Whether a fresh decoder's first picture is whole, and not changes painted onto grey."""
    return not frame.is_corrupt and (frame.key_frame or frame.pict_type <= PictureType.I)
