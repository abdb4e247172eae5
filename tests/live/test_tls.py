"""Cameras on loopback that sign their own certificates."""

import base64
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from unittest.mock import Mock

import pytest

from tests.decode.samples import COUNT, remux, write_sample
from tests.live.cameras import film, reply, web_server
from tests.system import require
from videoscan.live.address import Address
from videoscan.live.connection import connect
from videoscan.live.faults import StreamError, diagnosis
from videoscan.live.receiver import Closed, Receiver
from videoscan.live.trust import SYSTEM, Trust

ANYONE = Trust(verify=False)


def certificate(folder, name="own", names="IP:127.0.0.1"):
    pem, openssl = folder / f"{name}.pem", require(shutil.which("openssl"), "openssl")
    key = "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", pem
    subject = "-subj", f"/CN={name}", "-addext", f"subjectAltName={names}"
    made = subprocess.run(
        [openssl, "req", "-x509", *key, *subject], capture_output=True, check=True
    )
    pem.write_bytes(pem.read_bytes() + made.stdout)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    return pem, context


def packets(url, trust=SYSTEM):
    with connect(url, 5, trust) as connection:
        return len(list(connection.packets()))


@contextmanager
def listener(tls=None, answer=""):
    """Answers any request alike. Yields its port, and the requests that it has heard."""
    heard = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                client = tls.wrap_socket(self.request, server_side=True) if tls else self.request
                with client:
                    heard.extend(filter(None, [client.recv(4096)]))
                    client.sendall(answer.encode())

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server.server_address[1], heard
        finally:
            server.shutdown()


def is_spoken_to(url, trust, heard):
    heard.clear()
    with pytest.raises(StreamError):
        packets(url, trust)
    return bool(heard)


def files_in(folder):
    def respond(request):
        if request.path == "/moved/list":
            return reply(request, b"", 302, Location="/v.m3u8", Content_Length=0)
        if not (file := folder / request.path[1:]).exists():
            return reply(request, b"", 404, Content_Length=0)
        return reply(request, file.read_bytes(), Content_Length=file.stat().st_size)

    return respond


@pytest.fixture
def playlist(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = getattr(request, "param", {}) | {"hls_time": "0.8", "hls_list_size": "0"}
    path = tmp_path / remux(
        write_sample(tmp_path / "a.mp4"), "v.m3u8", format="hls", options=options
    )
    path.write_text(path.read_text().replace("file:", ""))
    return path


@pytest.mark.parametrize("scheme", ["https", "rtsps"])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
@pytest.mark.parametrize("names", ["IP:127.0.0.1", "DNS:localhost", "IP:127.0.0.2,DNS:door.test"])
def test_a_certificate_must_be_trusted_and_name_the_host(tmp_path, scheme, host, names):
    pem, tls = certificate(tmp_path, names=names)
    with listener(tls) as (port, heard):
        url = f"{scheme}://admin:secret@{host}:{port}/"
        assert not is_spoken_to(url, SYSTEM, heard)
        assert is_spoken_to(url, Trust(ca_file=pem), heard) == names.endswith(host)
        assert is_spoken_to(url, ANYONE, heard)


@pytest.mark.parametrize("scheme", ["http", "https", "rtsp", "rtsps"])
def test_so_must_one_that_a_redirect_leads_to(tmp_path, scheme):
    (pem, tls), (other, other_tls) = certificate(tmp_path), certificate(tmp_path, "other")
    (both := tmp_path / "both.pem").write_text(pem.read_text() + other.read_text())
    version = "HTTP/1.1" if "http" in scheme else "RTSP/1.0"
    with listener(other_tls) as (elsewhere, heard):
        target = f"{scheme[:4]}s://127.0.0.1:{elsewhere}/"
        answer = f"{version} 302 Found\r\nCSeq: 1\r\nLocation: {target}\r\n\r\n"
        with listener(tls if scheme.endswith("s") else None, answer) as (port, _):
            url = f"{scheme}://admin:secret@127.0.0.1:{port}/"
            assert not is_spoken_to(url, SYSTEM, heard)
            assert not is_spoken_to(url, Trust(ca_file=pem), heard)
            assert is_spoken_to(url, Trust(ca_file=both), heard)
            assert is_spoken_to(url, ANYONE, heard)


@pytest.mark.parametrize(
    "playlist", [{}, {"hls_enc": "1"}, {"hls_segment_type": "fmp4"}], indirect=True
)
@pytest.mark.slow
def test_so_must_those_of_a_playlist_and_its_pieces(tmp_path, playlist):
    (pem, tls), (other, other_tls) = certificate(tmp_path), certificate(tmp_path, "other")
    respond = files_in(tmp_path)
    with (
        web_server(respond) as plain,
        web_server(respond, tls) as address,
        web_server(respond, other_tls) as elsewhere,
    ):
        url = f"{address}/v.m3u8"
        assert packets(url, ANYONE) == packets(url, Trust(ca_file=pem)) == COUNT
        assert packets(f"{plain}/v.m3u8") == packets(f"{plain}/moved/list") == COUNT
        for trust in (SYSTEM, Trust(ca_file=other)):
            with pytest.raises(StreamError, match="certificate is not trusted"):
                packets(url, trust)
        playlist.write_text(playlist.read_text().replace("\nv", f"\n{elsewhere}/v"))
        (tmp_path / "main.m3u8").write_text("#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nv.m3u8\n")
        for place in (url, f"{plain}/v.m3u8", f"{plain}/main.m3u8"):
            with pytest.raises(StreamError, match="certificate is not trusted"):
                packets(place, Trust(ca_file=pem))
            assert packets(place, ANYONE) == COUNT


def test_a_missing_piece_is_not_taken_for_a_bad_certificate(tmp_path, playlist):
    pem, tls = certificate(tmp_path)
    (tmp_path / "v0.ts").unlink()
    with web_server(files_in(tmp_path), tls) as address:
        assert 0 < packets(f"{address}/v.m3u8", Trust(ca_file=pem)) < COUNT


def test_so_must_the_server_that_answers_on_reconnecting(tmp_path):
    (pem, tls), (other, _) = certificate(tmp_path), certificate(tmp_path, "other")
    body, asked = film(tmp_path / "a.ts", 1, []).read_bytes(), []

    def respond(request):
        asked.append(request.path)
        tls.load_cert_chain(other)
        reply(request, body)

    with (
        web_server(respond, tls) as url,
        Receiver(Address.parse(url), 5, None, Trust(ca_file=pem)) as receiver,
    ):
        losses = (
            item for item in iter(lambda: receiver.take(20), None) if isinstance(item, Closed)
        )
        next(losses)
        assert "certificate is not trusted" in next(losses).error.cause
    assert len(asked) == 1


@pytest.mark.parametrize("scheme", ["https", "rtsps"])
def test_one_line_says_how_to_trust_a_camera(cli, tmp_path, scheme):
    pem, tls = certificate(tmp_path, names="DNS:door.test")
    causes = {(): "self", ("--verify-tls",): "self", ("--ca-file", pem): "for another name"}
    with listener(tls) as (port, heard):
        url = f"{scheme}://admin:secret@127.0.0.1:{port}/"
        for flags, cause in causes.items():
            done = cli("watch", url, "-q", *flags)
            assert (done.code, done.err.count("\n"), heard) == (1, 1, [])
            assert all(words in done.err for words in (cause, "--ca-file", "--no-verify-tls"))
        assert cli("watch", url, "--no-verify-tls", "--ca-file", pem).code == 2
        cli("watch", url, "--no-verify-tls")
        assert heard


def test_an_unknown_host_is_not_blamed_on_a_certificate(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", Mock(side_effect=socket.gaierror))
    assert "no host of that name" in diagnosis(SYSTEM.objection("rtsp://localhost/")).cause


@pytest.mark.parametrize(
    ("login", "sent"), [("admin@", "admin:Qz +%41@/#é:"), ("admin:own@", "admin:own"), ("", None)]
)
def test_the_password_can_come_from_the_environment(cli, monkeypatch, login, sent):
    monkeypatch.setenv("VIDEOSCAN_PASSWORD", "Qz +%41@/#é:")
    logins = set()

    def respond(request):
        if header := request.headers["Authorization"]:
            logins.add(base64.b64decode(header.split()[1]).decode())
        reply(request, b"", 401, WWW_Authenticate='Basic realm="door"', Content_Length=0)

    with web_server(respond) as url:
        done = cli("watch", url.replace("//", f"//{login}"), "--verbose")
    assert logins == {sent} - {None}
    assert "Qz" not in done.out + done.err
