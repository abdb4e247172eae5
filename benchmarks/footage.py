"""Generated footage for the speed benchmark, made once and kept under build/."""

from collections.abc import Sequence
from pathlib import Path

import av

from benchmarks.running import WORK
from sample_videos.actors import Person
from sample_videos.generate import sample_scene
from sample_videos.scene import Scene
from tests.videos import write_video
from videoscan.decode.opening import open_footage
from videoscan.disk.atomic import atomic_path

TINY, SUBSTREAM, SMALL, HD = (96, 72), (360, 240), (384, 288), (1920, 1080)
_SETTLING_S = 4
_H264 = {"preset": "veryfast", "g": 50, "sc_threshold": 0}
_BIT_RATES = {TINY: "40k", SUBSTREAM: "300k", SMALL: "400k", HD: "4M"}


def paper_size() -> Path:
    """As the paper's clip: 2,359 frames of MPEG-1, about a third with people in them."""
    path = WORK / "paper-size.mpg"
    if not path.exists():
        scene = sample_scene(2359 / 25)
        scene.layers.insert(0, Person([(66, 1.06, 0.8), (72, 0.5, 0.75), (84, -0.06, 0.9)]))
        with atomic_path(path) as unfinished:
            scene.write(unfinished, "mpeg1video", b="1150k", g=15)
    return path


def piece(size_wh: tuple[int, int], busy: bool, lead_s: int = 0) -> Path:
    """Ten seconds of H.264 after `lead_s`: empty, or with someone crossing throughout."""
    path = WORK / f"{'busy' if busy else 'quiet'}-{size_wh[1]}-{lead_s}.mp4"
    if not path.exists():
        people = [Person([(lead_s + 0.2, -0.06, 0.85), (lead_s + 9.8, 1.06, 0.8)])] * busy
        scene = Scene(lead_s + 10, people, size_wh=size_wh)
        with atomic_path(path) as unfinished:
            scene.write(unfinished, b=_BIT_RATES[size_wh], **_H264)
    return path


def pieces(size_wh: tuple[int, int], count: int, busy_one_in: int) -> list[Path]:
    return [piece(size_wh, n % busy_one_in == busy_one_in // 2) for n in range(count)]


def recording(size_wh: tuple[int, int], seconds: int, busy_one_in: int) -> Path:
    path = WORK / f"{size_wh[1]}p-{seconds}s-1in{busy_one_in}.mp4"
    if not path.exists():
        with atomic_path(path) as unfinished:
            _splice(pieces(size_wh, seconds // 10, busy_one_in), unfinished)
    return path


def mostly_quiet() -> Path:
    """Ten minutes of 1080p with three events of ten seconds.

    --fast reads packet sizes, so each piece drops the seconds in which the encoder was still
    finding its rate. A recorder's encoder starts once, not every ten seconds. Two quiet pieces
    take turns, since one alone has so few keyframes that they look like a frozen camera's.
    """
    path = WORK / "mostly-quiet.mp4"
    if not path.exists():
        busy = piece(HD, True, _SETTLING_S)
        quiet = [piece(HD, False, _SETTLING_S + later_s) for later_s in (0, 10)]
        with atomic_path(path) as unfinished:
            _splice([busy if n % 20 == 10 else quiet[n % 2] for n in range(60)], unfinished)
    return path


def as_1080p(clip: Path) -> Path:
    """A real clip, encoded again with a keyframe every 50 frames."""
    path = WORK / f"{clip.stem}-1080p.mp4"
    if not path.exists():
        original = open_footage(clip)
        pictures = (frame.rgb for frame in original.frames(HD))
        with atomic_path(path) as unfinished:
            write_video(unfinished, pictures, original.source.fps, crf=23, **_H264)
    return path


def _splice(paths: Sequence[Path], path: Path) -> None:
    """Copies each one's last ten seconds, since encoding hours would outlast the benchmark."""
    with av.open(str(path), "w") as output:
        for number, piece_path in enumerate(paths):
            with av.open(str(piece_path)) as source:
                video = source.streams.video[0]
                stream = output.streams[0] if number else output.add_stream_from_template(video)
                skip_s = round(video.duration * video.time_base) - 10
                offset = round((10 * number - skip_s) / video.time_base)
                for packet in source.demux(video):
                    if packet.size and packet.pts * video.time_base >= skip_s:
                        packet.pts, packet.dts = packet.pts + offset, packet.dts + offset
                        packet.stream = stream
                        output.mux(packet)
