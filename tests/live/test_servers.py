"""Cameras on loopback that bend the rules."""

import av
import pytest

from tests.decode.samples import pictures, write_sample
from tests.live.cameras import reply, web_server
from videoscan.live.connection import connect


@pytest.mark.parametrize(
    "header",
    [
        b"--frame\r\nContent-Type: image/jpeg; charset=UTF-8\r\n\r\n",
        b"--frame\r\nContent-Type: image/jpg\r\nContent-Length: 1\r\n\r\n",
        b"frame\n\n",
    ],
)
def test_mjpeg_with_loose_headers(tmp_path, header):
    with av.open(str(write_sample(tmp_path / "a.avi", "mjpeg", pictures(20)))) as file:
        body = b"".join(header + bytes(packet) + b"\r\n" for packet in file.demux() if packet.size)
    kind = "multipart/x-mixed-replace; boundary=frame"
    with (
        web_server(
            lambda r: reply(r, body, Content_Type=kind, Content_Length=len(body))
        ) as address,
        connect(address, 5) as connection,
    ):
        assert len(list(connection.packets())) == 20
