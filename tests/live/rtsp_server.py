"""A camera for the tests: rtsp_server.py PACKETS FPS PORT [USER PASSWORD [CERTIFICATE]]

Run by the system's Python, which has GStreamer. PACKETS holds H.264 frames in hexadecimal, one to
a line; each client gets them from the first on, in real time. Prints the port once it listens.
"""

import sys
from itertools import count
from pathlib import Path


def serve(packets_path, fps, port, user=None, password=None, certificate=None):
    import gi

    gi.require_version("Gst", "1.0")
    gi.require_version("GstRtspServer", "1.0")
    from gi.repository import Gio, GLib, Gst
    from gi.repository import GstRtspServer as Rtsp

    Gst.init(None)
    packets = [bytes.fromhex(line) for line in Path(packets_path).read_text().split()]
    step = round(Gst.SECOND / float(fps))

    def feed(_factory, media):
        numbers = count()

        def push(source, _length):
            number = next(numbers)
            buffer = Gst.Buffer.new_wrapped(packets[number % len(packets)])
            buffer.pts = buffer.dts = number * step
            source.emit("push-buffer", buffer)

        media.get_element().get_by_name("camera").connect("need-data", push)

    factory = Rtsp.RTSPMediaFactory()
    factory.set_launch(
        "( appsrc name=camera format=time caps=video/x-h264,stream-format=byte-stream,alignment=au"
        " ! rtph264pay name=pay0 pt=96 )"
    )
    factory.connect("media-configure", feed)
    server = Rtsp.RTSPServer(address="127.0.0.1", service=port)
    server.get_mount_points().add_factory("/door", factory)
    if user:
        token, auth, rights = Rtsp.RTSPToken(), Rtsp.RTSPAuth(), Rtsp.RTSPPermissions()
        token.set_string("media.factory.role", "viewer")
        auth.add_basic(Rtsp.RTSPAuth.make_basic(user, password), token)
        if certificate:
            auth.set_tls_certificate(Gio.TlsCertificate.new_from_file(certificate))
        server.set_auth(auth)
        for right in ("access", "construct"):
            rights.add_permission_for_role("viewer", f"media.factory.{right}", True)
        factory.set_permissions(rights)
    server.attach(None)
    print(server.get_bound_port(), flush=True)
    GLib.MainLoop().run()


if __name__ == "__main__":
    serve(*sys.argv[1:])
