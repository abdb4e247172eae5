"""The system's Firefox, driven through Marionette, since Playwright drives only its own build."""

import base64
import json
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

from tests.archive.comparing import wait_for
from tests.system import require

_ELEMENT = "element-6066-11e4-a52e-4f735466cecf"  # as WebDriver names a reference to one
KEYS = {"Enter": "\ue006", "Escape": "\ue00c"}


@contextmanager
def firefox(folder):
    """Its profile is in `folder`, and so is whatever it downloads. It looks up no host."""
    path = require(shutil.which("firefox-esr") or shutil.which("firefox"), "firefox-esr")
    preferences = {
        "marionette.port": 0,
        "network.dns.disabled": True,
        "network.proxy.type": 0,
        "browser.download.folderList": 2,
        "browser.download.dir": str(folder),
        "browser.download.alwaysOpenPanel": False,
    }
    (profile := folder / "profile").mkdir(parents=True)
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(v)});" for name, v in preferences.items())
    (profile / "user.js").write_text("\n".join(lines))
    command = [path, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            port = profile / "MarionetteActivePort"
            wait_for(lambda: port.exists() and port.read_text())
            with socket.create_connection(("127.0.0.1", int(port.read_text())), 90) as connection:
                yield Driver(connection.makefile("rwb"))
        finally:
            process.terminate()


class Driver:
    """Each message is its length, a colon and JSON."""

    def __init__(self, stream):
        self._stream = stream
        self._receive()
        self.call("NewSession")

    def call(self, command, **values):
        message = json.dumps([0, 1, f"WebDriver:{command}", values]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        *_, error, result = self._receive()
        assert not error, error
        return result.get("value", result) if isinstance(result, dict) else result

    def evaluate(self, expression):
        return self.call("ExecuteScript", script=f"return {expression}", args=[], sandbox=None)

    def until(self, expression, timeout_s=40):
        deadline = time.monotonic() + timeout_s
        while not (value := self.evaluate(expression)):
            assert time.monotonic() < deadline, (
                expression,
                self.evaluate("document.body.innerText"),
            )
            time.sleep(0.05)
        return value

    def until_text(self, selector, text):
        self.until(f"document.querySelector({selector!r})?.textContent.includes({text!r})")

    def click(self, selector):
        """As soon as it can take a click."""
        self.until(
            f"document.querySelector({selector!r})?.matches(':not(:disabled, [inert] *)') === true"
        )
        self.call("ElementClick", id=self._find(selector))

    def screenshot(self, selector):
        return base64.b64decode(self.call("TakeScreenshot", id=self._find(selector), full=False))

    def press(self, *keys):
        kinds = ("keyDown", "keyUp")
        actions = [{"type": kind, "value": KEYS.get(key, key)} for key in keys for kind in kinds]
        self.call("PerformActions", actions=[{"type": "key", "id": "keys", "actions": actions}])

    def drag(self, selector, start, end):
        box = self.evaluate(
            f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()"
        )
        moves = [
            {
                "type": "pointerMove",
                "x": int(box["x"] + x * box["width"]),
                "y": int(box["y"] + y * box["height"]),
            }
            for x, y in (start, end)
        ]
        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        actions = [moves[0], down, moves[1], up]
        self.call(
            "PerformActions", actions=[{"type": "pointer", "id": "mouse", "actions": actions}]
        )

    def _find(self, selector):
        return self.call("FindElement", using="css selector", value=selector)[_ELEMENT]

    def _receive(self):
        length = b""
        while (letter := self._stream.read(1)) != b":":
            assert letter, "Firefox has stopped"
            length += letter
        return json.loads(self._stream.read(int(length)))
