"""Sources for the watcher: scripted packets, and servers on loopback."""

import math
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import av

from sample_videos.scene import Scene
from tests.system import require
from tests.videos import write_video
from videoscan.live.address import Address
from videoscan.live.alerts import Wanted
from videoscan.live.receiver import TICKS_PER_S, Arrival, Closed, Opened
from videoscan.live.recorder import Saving
from videoscan.live.watch import Watch
from videoscan.search.filters import Filters
from videoscan.settings import Settings

FPS = 10
END = Closed(None, None)
SYSTEM_PYTHON = "/usr/bin/python3"


def film(path, seconds, layers, size_wh=(192, 144), **options):
    frames = Scene(seconds, layers, fps=FPS, size_wh=size_wh, noise=1.5).frames()
    return write_video(path, frames, FPS, **{"g": FPS} | options)


def arrivals(path, start_s=0.0):
    """A file's packets, as one connection would deliver them."""
    with av.open(str(path)) as container:
        video = container.streams.video[0]
        opened = Opened(video, None, in_decode_order=False)
        packets = [packet for packet in container.demux(video) if packet.size]
    first, timed = packets[0].pts, []
    for packet in packets:
        time_s = start_s + float((packet.pts - first) * packet.time_base)
        packet.pts = packet.dts = round(time_s * TICKS_PER_S)
        timed.append(Arrival(packet, time_s, opened, 1.7e9 + time_s, math.inf))
    return timed


class Script:
    def __init__(self, items):
        self._items = iter(items)

    def take(self, _patience_s):
        return next(self._items, END)


def watch(items, saving=None, timeout_s=10, filters=None, model=None, couriers=(), **settings):
    """The lines that come of these arrivals."""
    lines, settings = [], Settings.of(settings)
    saving, address = saving or Saving(Path()), Address("door", "-")
    wanted = Wanted(Filters.of(filters or {}), model).resolved(settings)
    Watch(address, settings, saving, timeout_s, lines.append, wanted, couriers).follow(
        Script(items)
    )
    return lines


def of_type(lines, name):
    return [line for line in lines if line["type"] == name]


@contextmanager
def web_server(respond, tls=None):
    """`respond(request)` answers each GET or POST. Yields the server's address."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            try:
                respond(self)
            except ConnectionError:
                self.close_connection = True

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}"
        server.shutdown()


def reply(request, body, status=200, **headers):
    request.send_response(status)
    for name, value in headers.items():
        request.send_header(name.replace("_", "-"), str(value))
    request.end_headers()
    request.wfile.write(body)


def reply_in_chunks(request, body):
    reply(request, b"%x\r\n%b\r\n0\r\n\r\n" % (len(body), body), Transfer_Encoding="chunked")


@contextmanager
def rtsp_camera(video, *login, port=0):
    """GStreamer's RTSP server, playing an MPEG-TS file. Yields its port, and is then killed."""
    typelibs = Path("/usr/lib").glob("*/girepository-1.0/GstRtspServer-1.0.typelib")
    require(next(typelibs, None), "gir1.2-gst-rtsp-server-1.0")
    packets = video.with_suffix(".hex")
    packets.write_text("\n".join(bytes(arrival.packet).hex() for arrival in arrivals(video)))
    script = Path(__file__).with_name("rtsp_server.py")
    command = [SYSTEM_PYTHON, script, packets, str(FPS), str(port), *login]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            yield int(require(server.stdout.readline(), "python3-gi"))
        finally:
            server.kill()
