"""What the inputs of a scan mean: one recording, or an archive of them."""

import re
from collections.abc import Sequence
from pathlib import Path

from videoscan.archive.finding import Found, find_recordings, is_one_recording
from videoscan.decode.footage import Footage
from videoscan.decode.joined import open_joined
from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import Listener
from videoscan.settings import Settings


def open_inputs(
    inputs: Sequence[str],
    settings: Settings,
    listener: Listener,
    *,
    join: bool = False,
    as_archive: bool = False,
    pad_s: float = 0.0,
) -> tuple[Footage | Found, Path]:
    """With the default folder for the results. With `as_archive`, even one file is an archive."""
    if not inputs:
        raise UsageError("there is nothing to scan; give a video, a folder or a pattern.")
    if any(text == "-" or re.match(r"\w{3,}://", text) for text in inputs):
        raise UsageError("scan reads files; for an address or standard input, use videoscan watch.")
    if is_one_recording(inputs) and not as_archive:
        return open_joined(inputs, settings, listener, pad_s), _default_folder(Path(inputs[0]))
    found = find_recordings(inputs).within(settings)
    for note in found.notes:
        listener.warn(note)
    if not join:
        return found, _default_folder(found.root)
    for failure in found.failures.values():  # a joined timeline has no place to show these
        raise VideoscanError(failure)
    footage = open_joined(found.recordings, settings, listener, pad_s, found.doubtful)
    return footage, _default_folder(found.root)


def _default_folder(path: Path) -> Path:
    name = path.resolve().name if path.is_dir() else path.stem
    return Path(f"{name or 'recordings'}.videoscan")
