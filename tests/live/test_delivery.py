"""Webhooks and brokers on loopback, alive, slow and dead."""

import json
import queue
import shutil
import socket
import subprocess
import threading
import time
from contextlib import closing, contextmanager

import jinja2
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.archive.comparing import wait_for
from tests.live.cameras import arrivals, film, of_type, reply, watch, web_server
from tests.live.test_tls import certificate
from tests.scenes import walker
from tests.system import require
from videoscan.errors import UsageError
from videoscan.live.address import redact
from videoscan.live.delivery import courier
from videoscan.live.delivery.courier import Courier, Parcel, Undelivered
from videoscan.live.delivery.mqtt import Broker
from videoscan.live.delivery.webhook import Webhook

SECRET = "hunter2"


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return film(tmp_path_factory.mktemp("live") / "walk.ts", 9, [walker(5.5, 3)])


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr(courier, "_FIRST_RETRY_S", 0.005)
    monkeypatch.setattr(courier, "_LONGEST_RETRY_S", 0.05)
    monkeypatch.setenv("no_proxy", "*")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def receiver(heard, statuses=()):
    statuses = iter(statuses)

    def respond(request):
        line = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        if (status := next(statuses, 204)) == 204:
            heard.append((request.path, request.headers["Authorization"], line))
        reply(request, b"", status, Location="/elsewhere")

    return respond


def delivered(destination, *lines):
    """The warnings that come of it."""
    with closing(Courier(destination)) as carrier:
        for line in lines:
            carrier.add(Parcel(line))
        carrier.flush(time.monotonic() + 30)
        return carrier.warnings()


def test_a_webhook_gets_every_line_in_order_after_a_stumble(walk):
    heard = []
    with web_server(receiver(heard, [503, 500])) as url:
        hook = Webhook(url.replace("://", "://me:p%40ss@") + "/in/tökén?a=b")
        with closing(Courier(hook)) as carrier:
            lines = watch(arrivals(walk), couriers=[carrier])
    assert [line for *_, line in heard] == lines
    assert heard[0][:2] == ("/in/t%C3%B6k%C3%A9n?a=b", "Basic bWU6cEBzcw==")
    assert len(of_type(lines, "warning")) == 1


def test_a_line_that_is_refused_keeps_back_no_other_and_no_redirect_is_followed():
    heard = []
    with web_server(receiver(heard, [307] * 4)) as url, closing(Courier(Webhook(url))) as carrier:
        for number in range(2):
            carrier.add(Parcel({"n": number}))
        wait_for(lambda: heard)
        carrier.flush(time.monotonic() + 30)
        assert heard == [("/", None, {"n": 1})]
        assert "dropped 1 line " in carrier.warnings()[-1]


def test_a_dead_receiver_costs_no_frame_and_shows_no_secret(walk, cli, monkeypatch):
    place = f"me:{SECRET}@127.0.0.1:{free_port()}"
    monkeypatch.setattr("videoscan.live.delivery.mqtt._PATIENCE_S", 0.05)
    monkeypatch.setenv("VIDEOSCAN_MQTT", f"mqtt://{place}")
    with web_server(lambda request: reply(request, walk.read_bytes())) as url:
        run = cli("watch", url, "-v", "--duration", 8, "--webhook", f"http://{place}/{SECRET}")
    lines = [json.loads(text) for text in run.out.splitlines()]
    assert (run.code, lines[-1]["frames"], lines[-1]["tracks"]) == (0, 80, 1)
    assert run.err.count("connection refused") == run.err.count("did not take") == 2
    assert SECRET not in run.out + run.err


def test_the_queue_of_a_stuck_receiver_is_bounded_and_keeps_the_newest(monkeypatch):
    monkeypatch.setattr(courier, "MOST_WAITING", 10)
    heard, released = [], threading.Event()

    class Stuck:
        name = "it"

        def deliver(self, parcel):
            released.wait(30)
            heard.append(parcel.line)

        def close(self):
            pass

    with closing(Courier(Stuck())) as carrier:
        for number in range(100):
            carrier.add(Parcel(number))
        assert carrier.warnings() == ["dropping lines for it: too many lines are waiting."]
        released.set()
        carrier.flush(time.monotonic() + 30)
        assert heard == [0, *range(91, 100)]
        assert carrier.warnings() == ["dropped 90 lines that it did not take."]


def test_a_webhooks_certificate_is_verified(tmp_path):
    heard, (pem, tls) = [], certificate(tmp_path)
    with web_server(receiver(heard), tls) as url:
        with pytest.raises(Undelivered, match=r"not trusted .*--ca-file"):
            Webhook(url).deliver(Parcel({}))
        assert not heard
        assert delivered(Webhook(url, pem), {"n": 1}) == []
    assert len(heard) == 1


@pytest.mark.parametrize(
    "url",
    [
        f"file:///{SECRET}",
        f"http://me:12/{SECRET}@127.0.0.1",
        f"http://me:{SECRET}#1@127.0.0.1",
        f"127.0.0.1/{SECRET}",
        "",
    ],
)
def test_an_address_that_could_be_misread_is_refused(url):
    with pytest.raises(UsageError, match="takes an address like") as caught:
        Webhook(url)
    assert SECRET not in str(caught.value)
    assert redact(str(caught.value)) == str(caught.value)  # or the cure is taken for a password


def test_a_mistyped_flag_shows_no_token(cli):
    run = cli("watch", "-", "--webhok", f"http://127.0.0.1/api/{SECRET}")
    assert (run.code, SECRET in run.err) == (2, False)


@contextmanager
def mosquitto(folder, port, *settings):
    command = require(shutil.which("mosquitto") or shutil.which("/usr/sbin/mosquitto"), "mosquitto")
    lines = f"listener {port} 127.0.0.1", "user root", *(settings or ["allow_anonymous true"])
    (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def is_listening():
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([command, "-c", folder / "mosquitto.conf"]) as broker:
        try:
            wait_for(is_listening)
            yield
        finally:
            broker.kill()


@contextmanager
def subscriber(port):
    """Yields a function that waits for a message on a topic, and returns all so far."""
    messages, heard, ready = queue.Queue(), [], threading.Event()
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: messages.put((message.topic, message.payload))
    client.on_subscribe = lambda *_: ready.set()
    client.connect("127.0.0.1", port)
    client.subscribe("#", 1)
    client.loop_start()
    assert ready.wait(30)

    def until(topic, payload=None):
        while not any(t == topic and payload in (None, p) for t, p in heard):
            heard.append(messages.get(timeout=30))
        return heard

    try:
        yield until
    finally:
        client.disconnect()


def test_a_broker_gets_lines_picture_state_and_discovery(walk, tmp_path):
    port, name, topic = free_port(), "Tür #1/+", "home/Tür %231%2F%2B"
    with mosquitto(tmp_path, port), subscriber(port) as until:
        with closing(Courier(Broker(f"mqtt://127.0.0.1:{port}/home", name))) as carrier:
            lines = watch(arrivals(walk), couriers=[carrier], camera=name)
        heard = until(f"{topic}/stopped")
    own = [(t.removeprefix(f"{topic}/"), p) for t, p in heard if t.startswith(topic)]
    assert [json.loads(p) for t, p in own if p.startswith(b"{")] == lines
    assert [p for t, p in own if t == "availability"] == [b"offline", b"online", b"offline"]
    assert [p for t, p in own if t == "activity"] == [b"OFF", b"ON", b"OFF"]
    before_the_track = own[[t for t, _ in own].index("track") - 1]
    assert (before_the_track[0], before_the_track[1][:2]) == ("picture", b"\xff\xd8")
    configs = {t.split("/")[1]: json.loads(p) for t, p in heard if t.startswith("homeassistant/")}
    assert configs["image"]["image_topic"] == f"{topic}/picture"
    assert {config["device"]["name"] for config in configs.values()} == {name}
    (track,), event = of_type(lines, "track"), configs["event"]
    told = json.loads(jinja2.Template(event["value_template"]).render(value_json=track))
    assert told == track | {"event_type": event["event_types"][-1]}


def test_a_broker_that_restarts_gets_what_waited_and_the_state_again(tmp_path):
    port = free_port()
    with closing(Courier(broker := Broker(f"mqtt://127.0.0.1:{port}", "door"))) as carrier:
        with mosquitto(tmp_path, port), subscriber(port) as until:
            carrier.add(Parcel({"type": "connected"}))
            until("videoscan/door/availability", b"online")
            carrier.flush(time.monotonic() + 30)
        carrier.add(Parcel({"type": "track"}, b"JPEG"))
        with mosquitto(tmp_path, port), subscriber(port) as until:
            until("videoscan/door/picture", b"JPEG")
            assert sum("config" in t for t, _ in until("videoscan/door/availability")) == 3
            carrier.flush(time.monotonic() + 30)
            assert not any("dropp" in warning for warning in carrier.warnings())
            broker._client.socket().shutdown(socket.SHUT_RDWR)  # as if the watch were killed
            until("videoscan/door/availability", b"offline")


def test_a_brokers_certificate_and_password_are_checked(tmp_path, monkeypatch):
    port, (pem, _) = free_port(), certificate(tmp_path)
    (users := tmp_path / "users").write_text(f"me:{SECRET}\n")
    subprocess.run(
        [require(shutil.which("mosquitto_passwd"), "mosquitto"), "-U", users], check=True
    )
    settings = f"certfile {pem}", f"keyfile {pem}", f"password_file {users}"

    def warnings(password, ca_file):
        broker = Broker(f"mqtts://me:{password}@127.0.0.1:{port}", "door", ca_file)
        return " ".join(delivered(broker, {"type": "connected"}))

    with mosquitto(tmp_path, port, *settings):
        assert warnings(SECRET, pem) == ""
        monkeypatch.setattr("videoscan.live.delivery.mqtt._PATIENCE_S", 0.5)
        assert "not trusted" in warnings(SECRET, None)
        assert "not authorized" in warnings("wrong", pem)
