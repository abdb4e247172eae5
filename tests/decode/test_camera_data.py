"""What a camera writes between its pictures is not damage, and damage is not taken for it."""

import av
import numpy as np
import pytest

from tests.decode.samples import COUNT, GROUP, evenly, read, write_sample
from tests.live.cameras import reply, web_server
from videoscan.decode.opening import open_footage
from videoscan.live.connection import connect
from videoscan.live.feed import ResyncDecoder
from videoscan.live.receiver import Opened
from videoscan.settings import Settings

HEADERS = {"libx264": (b"\x06", b"\x1c"), "libx265": (b"\x4e\x01", b"\x60\x01")}  # SEI, a vendor's
MESSAGE = b"\x05\x2e" + b"\xaa" * 46 + b"\x80"


def unit(payload, extra=0):
    return (len(payload) + extra).to_bytes(4) + payload


BLOCKS = {
    "SEI": lambda sei, vendor: unit(sei + MESSAGE),
    "SEI that counts its length": lambda sei, vendor: unit(sei + MESSAGE, 4),
    "SEI that overruns": lambda sei, vendor: unit(sei + b"\x05\xf0" + b"\xaa" * 30),
    "SEI of zeros": lambda sei, vendor: unit(sei + b"\x05\xc8" + bytes(199) + b"x\x80"),
    "a vendor's unit": lambda sei, vendor: unit(vendor + np.random.default_rng(0).bytes(20_000)),
    "text": lambda sei, vendor: b"$GPRMC,183005,A,4807.038,N,01131.000,E*6A",
}
PLACES = ("after", "before", "inside, first", "inside, last")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    codecs = (*HEADERS, "mjpeg", "mpeg4")
    return {c: write_sample(folder / f"{c}.mkv", c, b_frames=c in HEADERS) for c in codecs}


def rewritten(source, target, change):
    """`change(dec_idx, payload)` gives the payloads that take a packet's place, at its time."""
    with av.open(str(source)) as original, av.open(str(target), "w") as copy:
        stream = copy.add_stream_from_template(original.streams.video[0], opaque=True)
        for dec_idx, old in enumerate(p for p in original.demux(video=0) if p.size):
            for payload in change(dec_idx, bytes(old)):
                new = av.Packet(payload)
                new.pts, new.dts, new.time_base = old.pts, dec_idx * 40 - 200, old.time_base
                new.is_keyframe, new.stream = old.is_keyframe and bytes(old) in payload, stream
                copy.mux(new)
    return target


def with_block(block, place, every=GROUP, phase=2):
    def change(dec_idx, picture):
        placed = [picture, block], [block, picture], [block + picture], [picture + block]
        return placed[PLACES.index(place)] if dec_idx % every == phase else [picture]

    return change


def assert_whole(path, settings=None):
    footage = open_footage(path, settings or Settings())
    assert read(footage) == evenly(range(COUNT))
    assert read(footage, 1.5) == evenly(range(38, COUNT))
    assert (footage.unreadable, footage.unread, footage.notes) == ((), (), ())


@pytest.mark.parametrize("codec", HEADERS)
@pytest.mark.parametrize(
    ("kind", "place"), [(k, p) for k in BLOCKS for p in PLACES if k != "text" or "," not in p]
)
def test_every_picture_is_read(clean, tmp_path, codec, kind, place):
    change = with_block(BLOCKS[kind](*HEADERS[codec]), place, every=25)
    assert_whole(rewritten(clean[codec], tmp_path / "a.mkv", change))


@pytest.mark.parametrize("name", ["a.mkv", "a.flv"])
def test_also_after_every_keyframe(clean, tmp_path, name):
    change = with_block(unit(b"\x06" + MESSAGE, 4), "after", phase=0)
    assert_whole(rewritten(clean["libx264"], tmp_path / name, change))


@pytest.mark.parametrize("codec", ["mjpeg", "mpeg4"])
def test_also_in_other_codecs(clean, tmp_path, codec):
    change = with_block(BLOCKS["text"](b"", b""), "after")
    assert_whole(rewritten(clean[codec], tmp_path / "a.mkv", change))


def test_parameter_sets_that_come_alone_still_reach_the_decoder(tmp_path):
    options = {"x264-params": "repeat-headers=1:scenecut=0"}
    source = write_sample(tmp_path / "joined.mkv", **options)

    def split(_, payload):
        at = payload.find(b"\x65\x88") - 4 if payload[4] & 31 == 7 else 0
        return [payload[:at], payload[at:]] if at else [payload]

    path = rewritten(source, tmp_path / "a.mkv", split)
    with av.open(str(path)) as container:
        assert sum(bool(packet.size) for packet in container.demux()) >= COUNT + COUNT // GROUP - 1
    assert_whole(path)


@pytest.mark.parametrize("codec", HEADERS)
@pytest.mark.parametrize("dec_idx", [20, 23, 29])
def test_a_ruined_picture_is_still_damage(clean, tmp_path, codec, dec_idx):
    def ruin(number, payload):
        junk = unit(HEADERS[codec][0] + MESSAGE) + np.random.default_rng(0).bytes(len(payload))
        return [junk if number == dec_idx else payload]

    footage = open_footage(rewritten(clean[codec], tmp_path / "a.mkv", ruin))
    frames = read(footage)
    assert set(frames) < set(evenly(range(COUNT)))
    assert sum(span.duration_s for span in footage.unreadable) * 25 == pytest.approx(
        COUNT - len(frames)
    )


@pytest.mark.parametrize("codec", HEADERS)
def test_watch_decodes_every_picture_too(clean, tmp_path, codec):
    change = with_block(unit(HEADERS[codec][0] + MESSAGE, 4), "after")
    body = rewritten(clean[codec], tmp_path / "a.mkv", change).read_bytes()
    with (
        web_server(lambda request: reply(request, body, Content_Length=len(body))) as url,
        connect(url, 5) as connection,
    ):
        decoder = ResyncDecoder(Opened(connection.video, None, in_decode_order=False))
        pictures = [
            picture for packet in connection.packets() for picture in decoder.decode(packet)
        ]
        assert len(pictures + decoder.drain()) == COUNT
