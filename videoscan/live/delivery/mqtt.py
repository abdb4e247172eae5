"""Publishes each line to an MQTT broker, with the picture and the camera's state."""

import json
import sys
import threading
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from videoscan.errors import UsageError, VideoscanError
from videoscan.live.delivery.courier import Parcel, Undelivered
from videoscan.live.delivery.discovery import ACTIVITY, AVAILABILITY, PICTURE, discovery_messages
from videoscan.live.delivery.endpoint import Endpoint, cause_of, verifying

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_DEFAULT_PREFIX = "videoscan"
_AT_LEAST_ONCE = 1  # the quality of service
_KEEP_ALIVE_S = 30
_PATIENCE_S = 2.0  # for a connection, or for the broker to acknowledge a line
_LONGEST_RETRY_S = 5
_UNSEEN = ("lost", "stopped")  # after these lines, the camera must not look quiet


class Broker:
    """The client reconnects by itself, and then sends again what was not acknowledged."""

    def __init__(self, url: str, camera: str, ca_file: Path | None = None) -> None:
        endpoint = Endpoint.parse(url, "--mqtt", tuple(_PORTS))
        self.name, self._topic = endpoint.name, f"{_prefix_of(endpoint)}/{topic_level(camera)}"
        # Retained, and published at each connection, as a restarted broker may have forgotten it.
        self._state = discovery_messages(camera, self._topic)
        self._state |= {self._below(AVAILABILITY): "offline", self._below(ACTIVITY): "OFF"}
        self._state_lock, self._is_connected = threading.Lock(), threading.Event()
        self._cause = "it does not answer in time"
        self._under_way: tuple[Parcel, Any] | None = None  # with the client's receipt for it
        self._client = client = _new_client()
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_connect_fail = self._on_connect_fail
        if endpoint.user:
            client.username_pw_set(endpoint.user, endpoint.password or None)
        if endpoint.scheme == "mqtts":
            client.tls_set_context(verifying(ca_file))
        client.will_set(self._below(AVAILABILITY), "offline", _AT_LEAST_ONCE, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.connect_async(endpoint.host, endpoint.port or _PORTS[endpoint.scheme], _KEEP_ALIVE_S)
        client.loop_start()

    def deliver(self, parcel: Parcel) -> None:
        if not self._is_connected.wait(_PATIENCE_S):
            raise Undelivered(self._cause)
        if not self._under_way or self._under_way[0] is not parcel:
            self._under_way = parcel, self._publish(parcel)
        receipt = self._under_way[1]
        receipt.rc = 0  # it is queued even if the connection has just been lost
        receipt.wait_for_publish(_PATIENCE_S)
        if not receipt.is_published():
            raise Undelivered("it does not answer in time")

    def close(self) -> None:
        """Without a goodbye, the broker publishes the will, which says `offline`."""
        if self._state[self._below(AVAILABILITY)] == "offline":
            self._client.disconnect()

    def _publish(self, parcel: Parcel) -> Any:
        """The line goes last, so that whatever it sets off finds the picture and the state."""
        line = parcel.line
        if line["type"] == "connected" or line["type"] in _UNSEEN:
            self._retain(AVAILABILITY, "offline" if line["type"] in _UNSEEN else "online")
        if line.get("kind") == "activity":
            self._retain(ACTIVITY, "ON" if line["type"] == "start" else "OFF")
        if parcel.picture:
            self._retain(PICTURE, parcel.picture)
        return self._client.publish(self._below(line["type"]), json.dumps(line), _AT_LEAST_ONCE)

    def _retain(self, name: str, payload: str | bytes) -> None:
        with self._state_lock:
            self._state[self._below(name)] = payload
        self._client.publish(self._below(name), payload, _AT_LEAST_ONCE, retain=True)

    def _below(self, name: str) -> str:
        return f"{self._topic}/{name}"

    def _on_connect(self, client: Any, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        if reason.is_failure:
            self._cause = f"it refuses to connect ({str(reason).lower()}); check the password"
            return
        with self._state_lock:
            state = dict(self._state)
        for topic, payload in state.items():
            client.publish(topic, payload, _AT_LEAST_ONCE, retain=True)
        self._cause = "the connection was lost"
        self._is_connected.set()

    def _on_connect_fail(self, *_: Any) -> None:
        """The client calls it while it handles the error, which it does not pass."""
        self._cause = cause_of(sys.exception() or OSError())

    def _on_disconnect(self, *_: Any) -> None:
        self._is_connected.clear()


def topic_level(name: str) -> str:
    """The name as one level of a topic: no wildcard, no separator, nothing that brokers reject.

    >>> topic_level("Tür #1/a+b")
    'Tür %231%2Fa%2Bb'
    """
    return "".join(
        c if c.isprintable() and c not in "/+#$%" else quote(c, "", errors="surrogatepass")
        for c in name
    )


def _prefix_of(endpoint: Endpoint) -> str:
    prefix = unquote(endpoint.path).strip("/")
    if "?" in prefix or any(topic_level(level) != level for level in prefix.split("/")):
        raise UsageError("the path of --mqtt begins its topics; leave out +, #, $, % and ?.")
    return prefix or _DEFAULT_PREFIX


def _new_client() -> Any:
    try:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion
    except ImportError:
        raise VideoscanError(
            '--mqtt needs an extra; run pip install ".[mqtt]" in videoscan\'s folder.'
        ) from None
    return Client(CallbackAPIVersion.VERSION2)
