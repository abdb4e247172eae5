"""Cameras on loopback that sign their own certificates, or bend the rules."""

import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import suppress

import av
import pytest

from tests.decode.samples import COUNT, pictures, remux, write_sample
from tests.live.cameras import reply, web_server
from tests.system import require
from videoscan.live.faults import StreamError
from videoscan.live.opening import connect
from videoscan.live.trust import ANYONE, Trust


def certificate(folder, name):
    pem, openssl = folder / f"{name}.pem", require(shutil.which("openssl"), "openssl")
    key = "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", pem
    subject = "-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"
    made = subprocess.run(
        [openssl, "req", "-x509", *key, *subject], capture_output=True, check=True
    )
    pem.write_bytes(pem.read_bytes() + made.stdout)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    return pem, context


def packets(url, trust=ANYONE):
    with connect(url, 5, trust) as connection:
        return len(list(connection.packets()))


@pytest.mark.parametrize("options", [{}, {"hls_enc": "1"}, {"hls_segment_type": "fmp4"}])
def test_hls_over_https_is_checked_only_on_request(tmp_path, options, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = options | {"hls_time": "0.8", "hls_list_size": "0"}
    playlist = remux(write_sample(tmp_path / "a.mp4"), "v.m3u8", format="hls", options=options)
    playlist = tmp_path / playlist
    playlist.write_text(playlist.read_text().replace("file:", ""))
    (pem, tls), (other, other_tls) = certificate(tmp_path, "own"), certificate(tmp_path, "other")

    def respond(request):
        body = (tmp_path / request.path[1:]).read_bytes()
        reply(request, body, Content_Length=len(body))

    with web_server(respond, tls) as address, web_server(respond, other_tls) as elsewhere:
        url = f"{address}/v.m3u8"
        assert packets(url) == packets(url, Trust(ca_file=pem)) == COUNT
        for trust in (Trust(verify=True), Trust(ca_file=other)):
            with pytest.raises(StreamError, match="certificate"):
                packets(url, trust)
        playlist.write_text(playlist.read_text().replace("\nv", f"\n{elsewhere}/v"))
        with pytest.raises(StreamError, match="certificate"):
            packets(url, Trust(ca_file=pem))


def test_rtsps_says_nothing_to_a_server_that_is_not_trusted(tmp_path):
    (pem, tls), heard = certificate(tmp_path, "own"), []

    def listen():
        with suppress(OSError), tls.wrap_socket(server.accept()[0], server_side=True) as client:
            heard.append(client.recv(7))

    with socket.create_server(("127.0.0.1", 0)) as server:
        for trust in (ANYONE, Trust(verify=True), Trust(ca_file=pem)):
            (listener := threading.Thread(target=listen)).start()
            with pytest.raises(StreamError):
                packets(f"rtsps://127.0.0.1:{server.getsockname()[1]}/", trust)
            listener.join()
    assert list(filter(None, heard)) == [b"OPTIONS"] * 2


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
    with web_server(
        lambda r: reply(r, body, Content_Type=kind, Content_Length=len(body))
    ) as address:
        assert packets(address) == 20
