"""A beep and a picture that coincide in the source do so in every copy."""

import struct
from fractions import Fraction

import av
import numpy as np
import pytest

from tests.decode.samples import COUNT, pictures, write_sample
from tests.export.test_clips import cut
from videoscan.core.spans import Span
from videoscan.decode.joined import open_joined
from videoscan.decode.opening import open_footage
from videoscan.export.clips import reencoded

BEEP_S = 1.6


def sound_frames(rate, samples, start_s=0.0, end_s=COUNT / 25, dropout_s=(0, 0)):
    for first in range(0, round((end_s - start_s) * rate), samples):
        times_s = start_s + np.arange(first, first + samples) / rate
        if not dropout_s[0] <= times_s[0] < dropout_s[1]:
            wave = 20_000 * np.sin(5000 * times_s) * (times_s >= BEEP_S)
            frame = av.AudioFrame.from_ndarray(wave.astype(np.int16)[None], "s16", "mono")
            frame.sample_rate, frame.pts, frame.time_base = rate, first, Fraction(1, rate)
            yield frame


def with_sound(path, frames=None, codec="pcm_alaw", rate=8000, **when):
    silent = write_sample(path.with_name("silent.mp4"), frames=frames)
    with av.open(silent) as source, av.open(path, "w") as file:
        video = file.add_stream_from_template(source.streams.video[0])
        audio = file.add_stream(codec, rate, layout="mono")
        for frame in (*sound_frames(rate, rate // 25, **when), None):
            file.mux(audio.encode(frame))
        for packet in filter(lambda packet: packet.size, source.demux()):
            packet.stream = video
            file.mux(packet)
    return path


def beep_in(path):
    """Only in Matroska do players go by each packet's time; elsewhere, by counting samples."""
    with av.open(path) as file:
        time_s = None
        for frame in file.decode(audio=0):
            time_s = frame.time if time_s is None or path.suffix == ".mkv" else time_s
            full = 32768 if frame.format.name.startswith("s16") else 1
            if len(loud := np.flatnonzero(abs(frame.to_ndarray()[0] / full) > 0.2)):
                return time_s + loud[0] / frame.sample_rate
            time_s += frame.samples / frame.sample_rate
    return None


def assert_in_step(footage, folder, suffix, sound="copied", within_s=0.03):
    (row,) = cut(footage, folder, events=[(15, 49)], reencode=sound != "copied")
    assert (row["path"].suffix, row["sound"]) == (suffix, sound)
    assert row["start_s"] + beep_in(row["path"]) == pytest.approx(BEEP_S, abs=within_s)
    copy = reencoded(folder / "h264", footage, Span(0.3, 2.2), "", portable=True)
    assert (copy.path.suffix, copy.sound) == (".mp4", "re-encoded")
    assert copy.start_s + beep_in(copy.path) == pytest.approx(BEEP_S, abs=within_s)


@pytest.mark.parametrize(
    ("codec", "dropout_s", "suffix"),
    [
        ("pcm_alaw", (0.8, 1.3), ".mov"),
        ("pcm_alaw", (0, 1), ".mov"),
        ("pcm_s16le", (0.8, 1.3), ".mkv"),
    ],
)
def test_after_a_dropout(tmp_path, codec, dropout_s, suffix):
    footage = open_footage(with_sound(tmp_path / "a.nut", codec=codec, dropout_s=dropout_s))
    assert_in_step(footage, tmp_path, suffix)


@pytest.mark.parametrize(
    ("second", "suffix", "sound"),
    [({}, ".mov", "copied"), ({"codec": "pcm_s16le", "rate": 16_000}, ".mp4", "re-encoded")],
)
def test_across_files_of_which_the_first_falls_silent_early(tmp_path, second, suffix, sound):
    paths = (
        with_sound(tmp_path / "1.mov", pictures(30), end_s=0.8),
        with_sound(tmp_path / "2.mov", pictures(COUNT, 30), start_s=1.2, **second),
    )
    assert_in_step(open_joined(paths), tmp_path, suffix, sound)


def test_sound_that_stopped_before_the_clip_is_not_claimed(tmp_path):
    footage = open_footage(with_sound(tmp_path / "a.mov", end_s=0.4))
    for reencode in (False, True):
        (row,) = cut(footage, tmp_path, reencode=reencode)
        with av.open(row["path"]) as file:
            assert (row["sound"], file.streams.audio) == ("none", ())


@pytest.mark.parametrize(("rate", "rate_code"), [(8000, 2), (16_000, 4)])
def test_dahuas_aac_whose_stamps_step_back_each_second(tmp_path, rate, rate_code):
    with av.open(tmp_path / "a.aac", "w", "adts") as file:
        audio = file.add_stream("aac", rate, layout="mono")
        packets = [p for frame in (*sound_frames(rate, 1024), None) for p in audio.encode(frame)]
        file.mux(packets[1:])  # the first only primes the decoder
    with av.open(tmp_path / "a.aac") as file:
        sounds = [bytes(packet) for packet in file.demux() if packet.size]
    with av.open(write_sample(tmp_path / "a.h264", bf=0)) as file:
        video = [(bytes(packet), packet.is_keyframe) for packet in file.demux() if packet.size]
    about_video, about_sound = bytes([0x80, 0, 16, 12, 0x81, 0, 8, 25]), [0x83, 1, 0x1A, rate_code]
    chunks = [(40 * n, 0xFC + key, about_video * key, data) for n, (data, key) in enumerate(video)]
    chunks += [(1_024_000 * n // rate, 0xF0, bytes(about_sound), s) for n, s in enumerate(sounds)]
    with (tmp_path / "a.dav").open("wb") as file:
        for n, (ms, kind, extra, data) in enumerate(sorted(chunks, key=lambda chunk: chunk[0])):
            size, date = 32 + len(extra) + len(data), 24 << 26 | 5 << 22 | 31 << 17 | ms // 1000
            file.write(struct.pack("<4sB3xIIIHBx", b"DHAV", kind, n, size, date, ms, len(extra)))
            file.write(extra + data + struct.pack("<4sI", b"dhav", size))
    assert_in_step(open_footage(tmp_path / "a.dav"), tmp_path, ".mp4", within_s=0.05)
