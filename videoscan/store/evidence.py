"""Saves clips that a new scan would delete, but that could never be made again."""

import json
import shutil
from pathlib import Path

from videoscan.decode.fingerprint import measure
from videoscan.progress import Listener
from videoscan.store.folder import OutputFolder


def keep_irreplaceable_clips(folder: OutputFolder, listener: Listener) -> None:
    """Recorders overwrite old footage, so a clip may be all that is left of it."""
    clips = sorted(name for name in folder.ours() if name.startswith("clips/"))
    if len(clips) < 2:  # the manifest alone
        return
    try:
        parts = json.loads((folder.path / "scan.json").read_bytes())["source"]["parts"]
        if all(measure(Path(p["path"])) == (p["size_bytes"], p["fingerprint"]) for p in parts):
            return
    except (OSError, LookupError, TypeError, ValueError):
        pass  # then nothing shows that their footage is still there
    number = 1
    while (shelter := folder.path / f"earlier-clips-{number}").exists():
        number += 1
    with OutputFolder(shelter).writing() as staging:
        for name in clips:
            shutil.copy2(folder.path / name, staging)
    listener.note(f"The footage of earlier clips has gone or changed; they are kept in {shelter}.")
