"""videoscan watch"""

import json
import os
import signal
import threading
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from videoscan.cli.classify import add_model, check_model
from videoscan.cli.options import add_filters, add_pad, add_settings, filters_from, given
from videoscan.cli.terminal import Terminal
from videoscan.errors import PARTLY_UNREADABLE, UsageError, VideoscanError
from videoscan.live.address import PASSWORD_VARIABLE, Address
from videoscan.live.delivery.courier import Courier, Destination
from videoscan.live.journal import Journal
from videoscan.live.trust import Trust
from videoscan.settings.config import settings_from
from videoscan.settings.readers import parse_seconds

_DEFAULT_FOLDER = Path("live.videoscan")
_SETTINGS = (
    "config",
    *("sensitivity", "region", "ignore", "baseline", "merge_gap", "min_length", "duration"),
    *("fps", "timezone", "projections", "thresholds", "seed", "points"),
)
# Those that can be known while it happens. Zones and the sensitivity are among the settings.
_FILTERS = (
    *("label", "crossing", "heading", "min_height", "max_height", "min_dwell", "colour"),
    *("after", "before"),
)
_WEBHOOK_VARIABLE, _MQTT_VARIABLE = "VIDEOSCAN_WEBHOOK", "VIDEOSCAN_MQTT"
_WARNINGS = {
    "gap": "{duration_s:.1f} s of footage was missed ({reason}).",
    "dropped": "dropped {frames} frames to keep up; try the camera's smaller stream.",
    "warning": "{message}",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", help="an rtsp(s):// or http(s):// address, or - for a pipe"
    )
    parser.add_argument("--camera", metavar="NAME", help="what to call it (default: its host)")
    parser.add_argument(
        "--timeout",
        metavar="TIME",
        default="10",
        help="take the stream for lost after this long without video (default: %(default)s)",
    )
    parser.add_argument(
        "--verify-tls",
        action=BooleanOptionalAction,
        default=True,
        help="refuse a certificate that is not trusted (the default), or accept any",
    )
    parser.add_argument(
        "--ca-file", type=Path, metavar="FILE.pem", help="trust only these certificates"
    )
    group = parser.add_argument_group("outputs")
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help=f"keep events.jsonl, snapshots and clips here (default with those: {_DEFAULT_FOLDER})",
    )
    group.add_argument(
        "--snapshots", action="store_true", help="save a JPEG of each event and track"
    )
    group.add_argument("--clips", action="store_true", help="save a clip of each event")
    add_pad(group)
    group.add_argument(
        "--webhook",
        metavar="URL",
        default=os.environ.get(_WEBHOOK_VARIABLE) or None,
        help=f"post each line here, as JSON (default: ${_WEBHOOK_VARIABLE})",
    )
    group.add_argument(
        "--mqtt",
        metavar="URL",
        default=os.environ.get(_MQTT_VARIABLE) or None,
        help=f"publish to this broker, also for Home Assistant (default: ${_MQTT_VARIABLE})",
    )
    group = add_filters(parser, _FILTERS, "which tracks to tell of")
    group.add_argument("--classify", action="store_true", help="label tracks; needs an extra")
    add_model(group)
    add_settings(parser, *_SETTINGS)
    parser.epilog = (
        f"For an address like rtsp://USER@HOST/PATH, the password is ${PASSWORD_VARIABLE}."
    )


def run(arguments: Namespace, terminal: Terminal) -> int:
    address = Address.parse(arguments.source, os.environ.get(PASSWORD_VARIABLE, ""))
    values = {name: value for name, value in given(arguments).items() if name not in _FILTERS}
    settings, filters = settings_from(values), filters_from(arguments, _FILTERS)
    check_model(arguments)
    if "label" in filters.attributes and not arguments.classify:
        raise UsageError("--label needs labels; add --classify.")
    timeout_s, pad_s = parse_seconds(arguments.timeout), parse_seconds(arguments.pad)
    if not timeout_s:
        raise UsageError("--timeout must be more than 0; try 10.")
    trust = Trust(arguments.verify_tls, arguments.ca_file)
    folder = arguments.output or _DEFAULT_FOLDER
    saves = arguments.output or arguments.snapshots or arguments.clips
    printer = _Printer(terminal, folder if saves else None)

    from videoscan.live.alerts import Wanted
    from videoscan.live.labelling import warm_model
    from videoscan.live.recorder import Saving
    from videoscan.live.watch import Watch, prepare

    wanted = Wanted(filters).resolved(settings)
    with _couriers(arguments, settings.camera or address.camera) as couriers:
        prepare(settings, terminal)
        if arguments.classify:
            wanted = replace(wanted, model=warm_model(arguments.model, terminal))
        terminal.clear()
        saving = Saving(folder, arguments.snapshots, arguments.clips, pad_s)
        watch = Watch(address, settings, saving, timeout_s, printer.show, wanted, couriers)
        printer.on_closed_pipe = watch.stop
        with _stopping_on_signals(watch.stop):
            watch.run(trust)
    if printer.closed_pipe:
        raise printer.closed_pipe
    if watch.lines.unwritten or printer.journal_has_failed:
        raise VideoscanError(f"some files could not be saved in {folder}; check its free space.")
    return PARTLY_UNREADABLE if watch.lines.missed_footage else 0


@contextmanager
def _couriers(arguments: Namespace, camera: str) -> Iterator[list[Courier]]:
    from videoscan.live.delivery.mqtt import Broker
    from videoscan.live.delivery.webhook import Webhook

    destinations: list[Destination] = []
    if arguments.webhook is not None:
        destinations.append(Webhook(arguments.webhook, arguments.ca_file))
    if arguments.mqtt is not None:
        destinations.append(Broker(arguments.mqtt, camera, arguments.ca_file))
    with ExitStack() as stack:
        yield [stack.enter_context(closing(Courier(each))) for each in destinations]


class _Printer:
    """Each line goes to stdout and the journal; what a person should know, to stderr too."""

    def __init__(self, terminal: Terminal, folder: Path | None) -> None:
        self._terminal, self._journal = terminal, Journal(folder) if folder else None
        self.on_closed_pipe: Callable[[], None] = lambda: None
        self.closed_pipe: BrokenPipeError | None = None
        self.journal_has_failed = False

    def show(self, line: dict[str, Any]) -> None:
        text = f"{json.dumps(line)}\n"
        try:
            if self._journal:
                self._journal.add(text)
        except VideoscanError as error:  # a full disk must not silence the alarm
            if not self.journal_has_failed:
                self._terminal.warn(str(error))
            self.journal_has_failed = True
        try:
            print(text, end="", flush=True)
        except BrokenPipeError as error:  # raised once the clips are closed
            self.closed_pipe = error
            self.on_closed_pipe()
        self._say(line)

    def _say(self, line: dict[str, Any]) -> None:
        if line["type"] == "connected":
            self._terminal.note("Watching {source} ({codec}, {width} x {height}).".format(**line))
        elif line["type"] == "lost":
            retry = f"; trying again in {line['retry_s']:g} s" if line["retry_s"] else ""
            self._terminal.warn(f"the stream is lost: {line['cause']}{retry}.")
        elif line["type"] in _WARNINGS:
            self._terminal.warn(_WARNINGS[line["type"]].format(**line))


@contextmanager
def _stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM ends the watch in good order; a second interrupts that."""
    with ExitStack() as old_handlers:

        def on_signal(*_: object) -> None:
            old_handlers.close()
            stop()

        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                old_handlers.callback(signal.signal, number, signal.signal(number, on_signal))
        yield
