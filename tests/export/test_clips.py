import hashlib
import json
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from tests.decode.samples import (
    COUNT,
    OPEN_GROUPS,
    SIZE_WH,
    number_in,
    overwrite,
    pictures,
    position_of,
    read,
    remux,
    write_sample,
)  # fmt: skip
from tests.results import make_result
from videoscan.decode.joined import open_joined
from videoscan.decode.opening import open_footage
from videoscan.export.clips import write_clips
from videoscan.progress import Listener

EVENT = (30, 39)
PAD_S = 0.2  # which makes frames 25 to 44; the keyframe before is 20


class Notes(Listener, list):
    def note(self, message):
        self.append(message)


def cut(footage, folder, events=(EVENT,), reencode=False, listener=None, pad_s=PAD_S, **scan):
    """The manifest's rows, each with the `path` of its clip."""
    frames = round(footage.source.duration_s * footage.source.fps)
    result = make_result(
        frames, events, source=footage.source, unreadable=footage.unreadable, merge_gap=0, **scan
    )
    listener = Listener() if listener is None else listener
    written = write_clips(
        result, footage, folder, pad_s=pad_s, reencode=reencode, listener=listener
    )
    rows = json.loads((folder / "clips/manifest.json").read_text())["clips"]
    assert [(n, name) for n, names in written.items() for name in names] == [
        (row["segment"], f"clips/{row['file']}") for row in rows
    ]
    names = {path.name for path in (folder / "clips").iterdir()}
    assert names == {"manifest.json", *(row["file"] for row in rows)}
    return [row | {"path": folder / "clips" / row["file"]} for row in rows]


def played(path):
    """As any player would see it: (time, picture) for each frame."""
    with av.open(str(path)) as container:
        return [(f.time, f.to_ndarray(format="rgb24")) for f in container.decode(video=0)]


def assert_manifest_is_true(row, numbers=None):
    frames = played(row["path"])
    numbers = numbers or range(row["start_frame"], row["end_frame"] + 1)
    assert [number_in(rgb) for _, rgb in frames] == list(numbers)
    times_s = [row["start_s"] + time_s for time_s, _ in frames]
    assert times_s == pytest.approx([number / 25 for number in numbers], abs=2e-3)
    assert row["end_s"] == pytest.approx((numbers[-1] + 1) / 25)
    assert row["sha256"] == hashlib.sha256(row["path"].read_bytes()).hexdigest()


def pitch_at(path, time_s):
    with av.open(str(path)) as container:
        frames = list(container.decode(audio=0))
        wave, rate = np.concatenate([f.to_ndarray()[0] for f in frames]), frames[0].sample_rate
    start = round((time_s - frames[0].time) * rate)
    return 20 * abs(np.fft.rfft(wave[start : start + rate // 20])).argmax()


@pytest.mark.parametrize(
    ("suffix", "codec", "options"),
    [
        *((suffix, "libx264", {}) for suffix in ("mp4", "vob", "h264", "asf")),
        *((s, "libx264", {"b_frames": True}) for s in ("mp4", "mkv", "avi", "ts", "flv", "h264")),
        ("vob", "libx264", {"b_frames": True}),
        ("ts", "libx264", OPEN_GROUPS),
        *((suffix, "libx265", {"b_frames": True}) for suffix in ("mp4", "hevc")),
        ("avi", "mjpeg", {}),
        ("m1v", "mpeg1video", {}),
        ("mpg", "mpeg2video", {"b_frames": True}),
        ("avi", "mpeg4", {"b_frames": True}),
    ],
)
def test_a_copy_holds_the_very_pictures_of_the_source(tmp_path, suffix, codec, options):
    source = write_sample(tmp_path / f"source.{suffix}", codec, **options)
    (row,) = cut(open_footage(source), tmp_path)
    assert (row["video"], row["sound"]) == ("copied", "none")
    assert row["path"].suffix == ".mp4"
    assert 16 <= row["start_frame"] <= 25
    assert 44 <= row["end_frame"] <= 48
    assert_manifest_is_true(row)
    originals = played(source)[row["start_frame"] :]
    assert all((a[1] == b[1]).all() for a, b in zip(played(row["path"]), originals, strict=False))
    assert row["sources"] == [
        {
            "path": f"../{source.name}",
            "sha256": hashlib.sha256(source.read_bytes()).hexdigest(),
            "start_s": row["start_s"],
            "end_s": row["end_s"],
        }
    ]


@pytest.fixture(scope="module")
def silent(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("silent") / "silent.ts")


@pytest.mark.parametrize("reencode", [False, True])
@pytest.mark.parametrize(
    ("suffix", "sound", "clip_suffix"),
    [
        ("mp4", "aac", ".mp4"), ("ts", "aac", ".mp4"), ("vob", "mp2", ".mp4"),
        ("avi", "pcm_mulaw", ".mov"), ("mov", "pcm_alaw", ".mov"), ("flv", "pcm_alaw", ".mov"),
    ],
)  # fmt: skip
def test_sound_is_copied_in_step(tmp_path, silent, suffix, sound, clip_suffix, reencode):
    source = remux(silent, tmp_path / f"source.{suffix}", sound=sound)
    (row,) = cut(open_footage(source), tmp_path, events=[(25, 49)], reencode=reencode)
    assert (row["path"].suffix, row["sound"]) == (clip_suffix, "copied")
    assert_manifest_is_true(row)
    with av.open(str(row["path"])) as clip:
        assert clip.streams.audio[0].codec_context.codec.canonical_name in (sound, "mp3")
    pitches = [pitch_at(row["path"], time_s - row["start_s"]) for time_s in (0.9, 1.08, 1.9, 2.08)]
    assert pitches == [300, 600, 600, 900]


def test_sound_that_no_format_holds_is_reencoded(tmp_path, silent, monkeypatch):
    monkeypatch.setattr("videoscan.export.remux._FORMATS", {".mp4": "mp4"})
    (row,) = cut(open_footage(remux(silent, tmp_path / "a.mov", sound="pcm_alaw")), tmp_path)
    assert row["sound"] == "re-encoded"
    assert pitch_at(row["path"], 0.5) == 600


def test_sound_follows_a_restarted_clock(tmp_path):
    halves = [
        remux(
            write_sample(tmp_path / "a.ts", frames=run), tmp_path / "b.ts", sound="aac"
        ).read_bytes()
        for run in (pictures(50), pictures(100, 50))
    ]
    (tmp_path / "source.ts").write_bytes(b"".join(halves))
    (row,) = cut(open_footage(tmp_path / "source.ts"), tmp_path, events=[(65, 85)])
    assert_manifest_is_true(row)
    assert [pitch_at(row["path"], t - row["start_s"]) for t in (2.8, 3.2)] == [300, 600]


def test_reencoding_cuts_exactly(tmp_path, silent):
    (row,) = cut(open_footage(silent), tmp_path, reencode=True)
    assert (row["video"], row["why_reencoded"]) == ("re-encoded", "on request")
    assert_manifest_is_true(row, range(25, 45))


def test_padding_stops_at_the_ends_and_only_activity_is_cut(tmp_path, silent):
    rows = cut(open_footage(silent), tmp_path, events=[(0, 9), (50, 59)], lighting=[(20, 30)])
    assert [(r["file"], r["start_frame"], r["end_frame"]) for r in rows] == [
        ("segment-001.mp4", 0, 14),
        ("segment-003.mp4", 40, COUNT - 1),
    ]


def test_no_events_give_an_empty_manifest(tmp_path, silent):
    assert cut(open_footage(silent), tmp_path, events=()) == []


def test_the_same_clip_has_the_same_hash(tmp_path):
    footage = open_footage(write_sample(tmp_path / "source.mkv", "ffv1"))
    first, second = (cut(footage, tmp_path / name)[0]["sha256"] for name in "ab")
    assert first == second


def test_rotation_and_pixel_shape_survive(tmp_path):
    with av.open(str(tmp_path / "source.mp4"), "w") as container:
        stream = container.add_stream("mpeg4", 25, width=128, height=96)
        stream.codec_context.sample_aspect_ratio = Fraction(2)
        stream.set_display_rotation(90)
        for rgb in pictures():
            container.mux(stream.encode(av.VideoFrame.from_ndarray(rgb, format="rgb24")))
        container.mux(stream.encode())
    for reencode in (False, True):
        (row,) = cut(open_footage(tmp_path / "source.mp4"), tmp_path, reencode=reencode)
        assert open_footage(row["path"]).source.size_wh == (96, 256)


@pytest.mark.parametrize(
    ("suffix", "codec", "options"),
    [("asf", "wmv2", {}), ("ts", "libx264", {"x264-params": "intra-refresh=1"})],
)
def test_what_cannot_be_copied_is_reencoded_and_says_so(tmp_path, suffix, codec, options):
    source = write_sample(tmp_path / f"source.{suffix}", codec, **options)
    notes = Notes()
    (row,) = cut(open_footage(source), tmp_path, listener=notes)
    assert_manifest_is_true(row, range(25, 45))
    assert notes == [f"Some clips were re-encoded, because {row['why_reencoded']}."]


def test_images(tmp_path):
    (tmp_path / "frames").mkdir()
    paths = [tmp_path / "frames" / f"{number}.bmp" for number in range(COUNT)]
    for path, rgb in zip(paths, pictures(), strict=True):
        Image.fromarray(rgb).save(path)
    (row,) = cut(open_footage(tmp_path / "frames"), tmp_path)
    assert_manifest_is_true(row, range(25, 45))
    all_images = b"".join(path.read_bytes() for path in paths)
    assert row["sources"][0]["sha256"] == hashlib.sha256(all_images).hexdigest()


@pytest.mark.parametrize(
    ("damaged", "video", "numbers"),
    [(42, "copied", range(20, 41)), (35, "re-encoded", [*range(25, 34), *range(40, 45)])],
)
def test_damage_never_gets_into_a_clip(tmp_path, damaged, video, numbers):
    source = write_sample(tmp_path / "source.mp4")
    overwrite(source, position_of(source, damaged) + 200, bytes(500))
    read(footage := open_footage(source))
    (row,) = cut(footage, tmp_path)
    assert row["video"] == video
    assert_manifest_is_true(row, numbers)


def test_an_event_across_like_files_is_one_clip(tmp_path):
    paths = [
        remux(write_sample(tmp_path / "a.ts", frames=run), tmp_path / name, sound="pcm_alaw")
        for name, run in (("1.mov", pictures(50)), ("2.mov", pictures(100, 50)))
    ]
    for reencode in (False, True):
        (row,) = cut(open_joined(paths), tmp_path, events=[(45, 54)], reencode=reencode)
        assert_manifest_is_true(row, range(40, 60))
        sources = [(s["path"], s["start_s"], s["end_s"]) for s in row["sources"]]
        assert sources == [("../1.mov", 1.6, 2), ("../2.mov", 0, 0.4)]
        assert [pitch_at(row["path"], time_s) for time_s in (0.3, 0.45)] == [600, 300]


def test_an_event_across_unlike_files_is_a_clip_from_each(tmp_path):
    paths = [
        write_sample(tmp_path / "1.mp4", frames=pictures(35)),
        write_sample(tmp_path / "2.avi", "mpeg4", pictures(COUNT, 35)),
    ]
    first, second = cut(open_joined(paths), tmp_path)
    assert (first["file"], second["file"]) == ("segment-001-1.mp4", "segment-001-2.mp4")
    assert_manifest_is_true(first, range(20, 35))
    assert_manifest_is_true(second, range(35, 45))


@pytest.mark.parametrize(
    ("name", "event", "suffix"),
    [("A231126_181503_181517.265", (55, 60), ".mov"), ("ios9.mov", (3, 12), ".mp4")],
)
def test_real_files(shared, tmp_path, name, event, suffix):
    footage = open_footage(shared / "camera-files" / name)
    (row,) = cut(footage, tmp_path, events=[event])
    assert (row["video"], row["sound"], row["path"].suffix) == ("copied", "copied", suffix)
    clip = open_footage(row["path"])
    assert clip.source.size_wh == footage.source.size_wh
    assert len(list(clip.frames(SIZE_WH))) == row["end_frame"] - row["start_frame"] + 1


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_hevc_is_tagged_for_apples_players(tmp_path, suffix):
    (row,) = cut(open_footage(write_sample(tmp_path / f"a.{suffix}", "libx265")), tmp_path)
    with av.open(row["path"]) as clip:
        assert clip.streams.video[0].codec_context.codec_tag == "hvc1"
    assert_manifest_is_true(row)


def test_hevc_that_changes_its_settings_keeps_them(tmp_path):
    options = {"x265-params": "log-level=none:pools=1:bframes=0:ctu=16"}
    halves = (
        write_sample(tmp_path / "1.hevc", "libx265", pictures(30)),
        write_sample(tmp_path / "2.hevc", "libx265", pictures(COUNT, 30), **options),
    )
    (tmp_path / "a.hevc").write_bytes(b"".join(half.read_bytes() for half in halves))
    (row,) = cut(open_footage(tmp_path / "a.hevc"), tmp_path)
    assert (row["video"], row["path"].suffix) == ("copied", ".mkv")
    assert_manifest_is_true(row)


@pytest.mark.parametrize("suffix", ["ts", "mp4"])
def test_pictures_before_damage_are_copied_but_for_those_that_need_later_ones(tmp_path, suffix):
    source = write_sample(tmp_path / f"source.{suffix}", b_frames=True)
    start = position_of(source, 30) + 100
    overwrite(source, start, bytes(position_of(source, 36) - start))
    footage = open_footage(source)
    readable = [number for number, *_ in read(footage) if number < 30]
    (row,) = cut(footage, tmp_path, events=[(10, 20)], pad_s=2)
    assert (row["video"], readable[-1] - row["end_frame"]) == ("copied", 2)
    assert_manifest_is_true(row)
