"""Small videos made on the spot."""

from fractions import Fraction
from itertools import chain, count
from pathlib import Path

import av

from videoscan.decode.opening import open_footage

_QUICK = {
    "libx264": {"preset": "ultrafast", "crf": "18"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "crf": "10", "b": "0"},
    "libx265": {"preset": "ultrafast", "x265-params": "log-level=none:pools=1:frame-threads=1"},
}


def write_video(
    path, frames, fps=25, codec="libx264", *, format=None, pix_fmt=None, times_s=None, **options
):
    """Encode RGB arrays and return the path. `options` go to the encoder, as in `g=10, bf=2`."""
    frames = iter(frames)
    first = next(frames)
    height, width = first.shape[:2]
    rate = Fraction(fps).limit_denominator(1001)
    tick = 1 / rate if times_s is None else Fraction(1, 1000)
    ticks = count() if times_s is None else (round(time_s * 1000) for time_s in times_s)
    usual = "yuv444p" if width % 2 or height % 2 else "yuv420p"
    options = _QUICK.get(codec, {"qmax": "3"}) | {key: str(v) for key, v in options.items()}
    with av.open(f"file:{path}", "w", format=format) as container:
        stream = container.add_stream(codec, rate, options, width=width, height=height)
        stream.codec_context.pix_fmt = pix_fmt or (
            usual.replace("yuv", "yuvj") if codec == "mjpeg" else usual
        )
        stream.codec_context.time_base = tick
        stream.codec_context.thread_count = 1
        for rgb, pts in zip(chain([first], frames), ticks, strict=False):
            frame = av.VideoFrame.from_ndarray(rgb, format="rgb24")
            frame.pts, frame.time_base = pts, tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return Path(path)


def someone_at_the_window(folder):
    """Two seconds of the sample, throughout which someone stands there."""
    sample = open_footage(Path(__file__).parents[1] / "sample_videos" / "sample.mp4")
    frames = sample.frames(sample.source.size_wh, 45, 47)
    return write_video(folder / "window.mp4", (frame.rgb for frame in frames))
