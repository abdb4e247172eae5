"""Videos in which every frame can be told from every other, and ways to spoil them."""

from fractions import Fraction
from functools import cache

import av
import cv2
import numpy as np

from tests.videos import write_video

SIZE_WH = (128, 96)
SMALL_WH = (32, 24)
COUNT = 60
GROUP = 10
B_FRAMES = {
    "libx264": {"preset": "veryfast", "x264-params": "bframes=3:b-adapt=0:scenecut=0"},
    "libx265": {"x265-params": "log-level=none:pools=1:frame-threads=1:bframes=3:scenecut=0:qp=20"},
}
OPEN_GROUPS = {"preset": "veryfast", "x264-params": "bframes=3:b-adapt=0:scenecut=0:open-gop=1"}


@cache
def picture(number):
    """Drifting texture, noise, and the frame's number in binary along the top."""
    width, height = SIZE_WH
    coarse = np.random.default_rng(0).integers(60, 200, (8, 10, 3), np.uint8)
    scene = np.roll(cv2.resize(coarse, SIZE_WH, interpolation=cv2.INTER_LINEAR), number, axis=1)
    scene += np.random.default_rng(number).integers(0, 16, (height, width, 1), np.uint8)
    bits = number >> np.arange(8) & 1
    scene[:16] = np.repeat(40 + 170 * bits, width // 8)[:, None]
    return scene


def pictures(stop=COUNT, start=0):
    return [picture(number) for number in range(start, stop)]


def number_in(rgb):
    """The number that a picture shows, after checking that the rest belongs to it too."""
    small = cv2.resize(rgb, (16, 12), interpolation=cv2.INTER_AREA).astype(int)
    number = int((small[0, ::2, 1] > 125) @ (1 << np.arange(8)))
    true = cv2.resize(picture(number), (16, 12), interpolation=cv2.INTER_AREA)
    assert abs(small - true).max() < 22, f"picture {number} is smeared"
    return number


def write_sample(path, codec="libx264", frames=None, b_frames=False, **options):
    usual = {"g": GROUP, "sc_threshold": 10**9} if codec.startswith("mpeg") else {"g": GROUP}
    if b_frames:
        usual |= B_FRAMES.get(codec, {"bf": 2})
    return write_video(path, frames or pictures(), codec=codec, **usual | options)


def remux(source, target, *, retime=None, keep=None, sound=None, prepare=None, **opening):
    """Copy the video. `retime(seconds)` moves packets, `keep(n)` drops some, and `sound` names
    a codec for a tone whose pitch is 300 Hz, plus 300 for each whole second gone by."""
    with av.open(f"file:{source}") as original, av.open(f"file:{target}", "w", **opening) as copy:
        video = original.streams.video[0]
        stream = copy.add_stream_from_template(video, opaque=True)
        if prepare:
            prepare(copy, stream)
        audio = sound and copy.add_stream(sound, 8000 if "pcm" in sound else 32_000, layout="mono")
        packets = [packet for packet in original.demux(video) if packet.size]
        seconds = round(len(packets) / 25 + 0.49)
        for second in range(seconds if audio else 0):
            copy.mux(audio.encode(_tone(second, audio.codec_context.sample_rate)))
        if audio:
            copy.mux(audio.encode())
        for dec_idx, packet in enumerate(packets):
            if retime:
                tick = Fraction(packet.time_base.numerator, packet.time_base.denominator)
                packet.pts, packet.dts = (
                    None if stamp is None else round(retime(float(stamp * tick)) / tick)
                    for stamp in (packet.pts, packet.dts)
                )
            if not keep or keep(dec_idx):
                packet.stream = stream
                copy.mux(packet)
    return target


def _tone(second, rate):
    wave = 8000 * np.sin(2 * np.pi * 300 * (1 + second) * np.arange(rate) / rate)
    frame = av.AudioFrame.from_ndarray(wave.astype(np.int16)[None], "s16", "mono")
    frame.sample_rate, frame.pts, frame.time_base = rate, second * rate, Fraction(1, rate)
    return frame


def position_of(path, dec_idx):
    """Roughly where in the file that packet starts."""
    with av.open(f"file:{path}") as container:
        positions = [packet.pos for packet in container.demux(video=0) if packet.size]
    return max(position or 0 for position in positions[: dec_idx + 1])


def overwrite(path, start, filling):
    spoiled = bytearray(path.read_bytes())
    spoiled[start : start + len(filling)] = filling
    path.write_bytes(spoiled)


def read(footage, *times_s):
    """(frame number, time, the number in the picture) for each frame."""
    return [seen(frame) for frame in footage.frames(SMALL_WH, *times_s)]


def seen(frame):
    return frame.index, round(frame.time_s, 3), number_in(frame.rgb)


def evenly(numbers, fps=25):
    return [(number, round(number / fps, 3), number) for number in numbers]
