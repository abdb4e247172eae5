"""One camera's files as one lasting scan."""

from collections.abc import Container, Sequence
from pathlib import Path

from videoscan.archive.outputs import Outputs, scan_into
from videoscan.core.scan import Scan
from videoscan.decode.joined import open_joined
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.store.folder import OutputFolder
from videoscan.workers.runner import Runner


def scan_joined(
    paths: Sequence[Path],
    doubtful: Container[Path],
    settings: Settings,
    folder: OutputFolder,
    outputs: Outputs,
    listener: Listener,
    runner: Runner,
    salt: str = "",
) -> Scan:
    footage = open_joined(paths, settings, listener, outputs.pad_s, doubtful)
    return scan_into(footage, settings, folder, outputs, listener, runner, salt)
