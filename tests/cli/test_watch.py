import io
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import av
import pytest
from PIL import Image

from tests.live.cameras import film, of_type, reply, reply_in_chunks, rtsp_camera, web_server
from tests.scenes import visitor, walker
from videoscan.live import feed

PASSWORD = "Qz#x/7@Zq"


@pytest.fixture
def piped(monkeypatch):
    """Makes standard input a pipe, and writes these pieces to it."""

    def pipe(pieces):
        reading, writing = os.pipe()

        def write():
            with suppress(BrokenPipeError), os.fdopen(writing, "wb") as file:
                for piece in pieces:
                    file.write(piece)
                    file.flush()

        monkeypatch.setattr(sys, "stdin", os.fdopen(reading))
        threading.Thread(target=write, daemon=True).start()

    return pipe


def lines_of(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.parametrize("name", ["a.ts", "index-last.mp4", "raw.h264"])
def test_a_piped_file_loses_no_frame_however_slow_the_machine(
    cli, piped, tmp_path, monkeypatch, name
):
    monkeypatch.setattr(feed, "THIN_OUT_S", -60)
    piped([film(tmp_path / name, 9, [walker(6, 2)], bf=2).read_bytes()])
    done = cli("watch", "-", "-o", tmp_path / "out", "--quiet")
    lines = lines_of(done.out)
    if name == "raw.h264":
        assert "was assumed" in lines.pop(1)["message"]
    assert (done.code, bool(done.err)) == (0, name == "raw.h264")
    types = ["connected", "start", "track", "track_end", "end", "stopped"]
    assert [line["type"] for line in lines] == types
    assert lines[1]["start_s"] == pytest.approx(6.2, abs=0.3)
    assert lines[-1]["frames"] == 90
    assert (tmp_path / "out/events.jsonl").read_text() == done.out


def test_files_laid_end_to_end_play_on(cli, piped, tmp_path):
    piped([film(tmp_path / "a.ts", 2.1, []).read_bytes()] * 3)
    done = cli("watch", "-", "--duration", "6")
    assert (done.code, lines_of(done.out)[-1]["frames"]) == (0, 60)


def test_a_live_pipe_drops_frames_rather_than_fall_behind(cli, piped, tmp_path, monkeypatch):
    monkeypatch.setattr(feed, "THIN_OUT_S", -60)
    body = film(tmp_path / "a.ts", 3, [], g=1).read_bytes()
    size = len(body) // 30 + 1
    piped(time.sleep(0.1) or body[at : at + size] for at in range(0, len(body), size))
    done = cli("watch", "-")
    summary = lines_of(done.out)[-1]
    assert (done.code, summary["frames"] + summary["dropped_frames"]) == (3, 30)
    assert "frames to keep up" in done.err


def test_a_baseline_finds_someone_who_is_there_from_the_start(cli, piped, tmp_path):
    cli("fit", film(tmp_path / "empty.ts", 4, []), "-o", tmp_path / "door.npz")
    piped([film(tmp_path / "a.ts", 3, [visitor(-5, 99)]).read_bytes()])
    (start,) = of_type(
        lines_of(cli("watch", "-", "--baseline", tmp_path / "door.npz").out), "start"
    )
    assert start["stream_s"] <= 2


def test_a_stalled_pipe_ends_its_event(cli, piped, tmp_path):
    journal = tmp_path / "events.jsonl"

    def stalling():
        yield film(tmp_path / "a.ts", 8, [visitor(6, 99)]).read_bytes()
        for _ in range(600):
            time.sleep(0.05)
            if journal.exists() and '"lost"' in journal.read_text():
                break

    piped(stalling())
    done = cli("watch", "-", "--timeout", "0.2", "-o", tmp_path)
    lines = lines_of(done.out)
    types = ["connected", "start", "track", "track_end", "end", "lost"]
    assert [line["type"] for line in lines[:6]] == types
    assert lines[3]["reason"] == lines[4]["reason"] == "stalled"
    assert done.code == 3


@pytest.mark.parametrize(("share", "code"), [(1, 0), (0.6, 3)])
def test_a_file_on_a_web_server_is_read_once(cli, tmp_path, share, code):
    body = film(tmp_path / "a.mkv", 4, []).read_bytes()
    sent = body[: int(share * len(body))]
    with web_server(lambda request: reply(request, sent, Content_Length=len(body))) as url:
        done = cli("watch", url)
    lines = lines_of(done.out)
    assert (done.code, len(of_type(lines, "connected"))) == (code, 1)
    assert lines[-1]["frames"] / 10 + lines[-1]["gap_s"] == pytest.approx(4, abs=0.3)


def test_so_is_a_file_of_unstated_length(cli, tmp_path):
    body = film(tmp_path / "a.ts", 4, []).read_bytes()
    with web_server(lambda request: reply_in_chunks(request, body)) as url:
        done = cli("watch", url, "--duration", "6")
    assert (done.code, lines_of(done.out)[-1]["frames"]) == (0, 40)


def jpeg():
    Image.effect_noise((96, 72), 9).convert("RGB").save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


def test_mjpeg_is_timed_by_its_arrival(cli):
    def camera(request):
        reply(request, b"", Content_Type="multipart/x-mixed-replace; boundary=f")
        for _ in range(200):
            head = f"--f\r\nContent-Type: image/jpeg\r\nContent-Length: {len(body := jpeg())}"
            request.wfile.write(f"{head}\r\n\r\n".encode() + body + b"\r\n")
            time.sleep(0.1)

    with web_server(camera) as url:
        lines = lines_of(cli("watch", url, "--duration", "1.5").out)
    assert lines[0]["codec"] == "mjpeg"
    assert 5 <= lines[-1]["frames"] < 30  # FFmpeg's own timestamps would make it 38


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (401, b"", "the login was refused"),
        (404, b"", "no stream at that path"),
        (200, b"<html>Welcome</html>", "does not send video"),
        (200, jpeg(), "not a still picture"),
    ],
    ids=["login", "path", "page", "still"],
)
def test_a_first_connection_that_fails_gives_one_line(cli, status, body, cause):
    with web_server(lambda request: reply(request, body, status, Content_Length=len(body))) as url:
        done = cli("watch", f"{url}/video?pwd=Qz7", "--quiet")
    assert (done.code, done.err.count("\n")) == (1, 1)
    assert cause in done.err
    assert "Qz" not in done.out + done.err


def test_nothing_listening(cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{deaf.getsockname()[1]}"
        done = cli("watch", f"rtsp://admin:{PASSWORD}@{host}/door")
    assert done.code == 1
    assert f"cannot watch rtsp://{host}: nothing is listening there;" in done.err


@pytest.mark.parametrize(
    "typed",
    [
        "URL",
        "wacth URL",
        "watch - URL",
        "watch --timeout URL -",
        "watch - --password Qz7",
        "watch xURL",
        "watch - --timeout 0",
    ],
)
def test_a_mistyped_command_shows_no_password(cli, piped, typed):
    piped([])
    done = cli(*typed.replace("URL", f"rtsp://admin:{PASSWORD}@127.0.0.1/door").split())
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert "Qz" not in done.err
    assert "Zq" not in done.err


@contextmanager
def watching(*arguments):
    command = [sys.executable, "-m", "videoscan", "watch", *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        (deadline := threading.Timer(180, run.kill)).start()
        try:
            yield run
        finally:
            deadline.cancel()
            run.kill()


def read_until(process, name):
    lines = []
    while not lines or lines[-1]["type"] != name:
        lines.append(json.loads(process.stdout.readline() or pytest.fail(process.stderr.read())))
    return lines


@pytest.mark.slow
def test_rtsp_with_a_password_through_a_restart_until_sigterm(cli, tmp_path):
    before = film(tmp_path / "before.ts", 12, [visitor(5.5, 99)])
    after = film(tmp_path / "after.ts", 8, [visitor(1.5, 99, x=0.6)])
    out, first_run = tmp_path / "out", rtsp_camera(before, "admin", PASSWORD)
    with ExitStack() as camera:
        port = camera.enter_context(first_run)
        refused = cli("watch", f"rtsp://admin:Qz-wrong@127.0.0.1:{port}/door")
        url = f"rtsp://admin:{PASSWORD}@127.0.0.1:{port}/door"
        with watching(url, "-o", out, "--clips", "--snapshots") as process:
            lines = read_until(process, "start")
            camera.close()
            lines += read_until(process, "lost") + read_until(process, "lost")
            camera.enter_context(rtsp_camera(after, "admin", PASSWORD, port=port))
            lines += read_until(process, "start")
            process.send_signal(signal.SIGTERM)
            lines += read_until(process, "stopped")
            assert process.wait() == 3
            said = process.stderr.read()

    assert refused.code == 1
    assert "the login was refused" in refused.err
    assert [line["reason"] for line in of_type(lines, "end")] == ["disconnected", "stopped"]
    assert [line["retry_s"] for line in of_type(lines, "lost")][:2] == [0.5, 1]
    (gap,) = (line for line in of_type(lines, "gap") if line["reason"] == "disconnected")
    assert gap["duration_s"] > 1
    assert all(line["stream_s"] - line["start_s"] <= 2 for line in of_type(lines, "start"))
    saved = sorted(path.suffix for path in out.iterdir() if "_track_" not in path.name)
    assert saved == [".jpg", ".jpg", ".jsonl", ".mp4", ".mp4"]
    for clip in of_type(lines, "clip"):
        with av.open(clip["path"]) as container:
            assert sum(1 for _ in container.decode()) > 10
    assert "Qz" not in refused.err + said + json.dumps(lines)
    assert not any(PASSWORD.encode() in path.read_bytes() for path in out.iterdir())
