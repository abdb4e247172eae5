"""What the inputs of a scan mean, if they are one recording."""

import re
from collections.abc import Container, Sequence
from pathlib import Path
from typing import NamedTuple

from videoscan.archive.finding import find_recordings, is_one_recording, root_of
from videoscan.archive.wishes import Wishes
from videoscan.decode.recording import absolute
from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.store.layout import SUFFIX


class OneRecording(NamedTuple):
    paths: list[Path]
    doubtful: set[Path]  # those that may be no video at all
    settings: Settings  # of its camera


def require_files(inputs: Sequence[str]) -> None:
    if not inputs:
        raise UsageError("there is nothing to scan; give a video, a folder or a pattern.")
    if any(text == "-" or re.match(r"\w{3,}://", text) for text in inputs):
        raise UsageError("scan reads files; for an address or standard input, use videoscan watch.")


def one_recording(
    inputs: Sequence[str], wishes: Wishes, listener: Listener, known: Container[str] = ()
) -> OneRecording | None:
    """A file, a folder of numbered images, or files to join. None for an archive.

    Files that are `known` to be videos are not opened.
    """
    require_files(inputs)
    if is_one_recording(inputs):
        paths, doubtful = [absolute(inputs[0])], set[Path]()
    elif wishes.join:
        found = find_recordings(inputs, wishes.settings.exclude, known, joins=True)
        for note in found.notes:
            listener.warn(note)
        for failure in found.failures.values():  # a joined timeline has no place to show these
            raise VideoscanError(failure)
        outside = found.outside(wishes.settings)
        paths, doubtful = [Path(p) for p in found.files if p not in outside], found.doubtful
    else:
        return None
    camera = wishes.camera_of(str(paths[0].absolute()))
    return OneRecording(paths, doubtful, wishes.of_camera(camera)[0])


def default_folder(inputs: Sequence[str]) -> Path:
    path = Path(inputs[0]) if is_one_recording(inputs) else root_of(inputs)
    name = path.resolve().name if path.is_dir() else path.stem
    return Path(f"{name or 'recordings'}{SUFFIX}")
