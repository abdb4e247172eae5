"""A camera's named zones and lines, as the page lists and saves them."""

from typing import Any

from videoscan.errors import UsageError
from videoscan.search.filters import Filters
from videoscan.search.places import Places, config_of
from videoscan.settings import Settings
from videoscan.settings.area import area_of, line_of, names_a_file
from videoscan.settings.config import read_config, write_with_place
from videoscan.settings.values import NAMED
from videoscan.store.lock import editing
from videoscan.store.recordings import Recording
from videoscan.text.words import legible


class _Taken(Exception):
    """Leaves the edit of a config with nothing changed."""


def places_of(recording: Recording) -> dict[str, dict[str, str]]:
    """The shape of one that is a file stays private."""
    named = {kind: Places(Filters()).named(kind, recording) for kind in NAMED}
    return {
        kind: {name: "" if names_a_file(shape) else shape for name, shape in own.items()}
        for kind, own in named.items()
    }


def save_place(
    recording: Recording, kind: str, name: str, shape: str, replaces: bool
) -> dict[str, Any]:
    """The "file" that it is in; or, if the name is "taken", a question on replacing it."""
    path, size_wh, name = config_of(recording), recording.source.size_wh, name.strip()
    if kind not in NAMED or names_a_file(shape) or not path:
        raise UsageError("draw one zone or one line, and then save it.")
    if kind == "lines":
        line_of(shape, size_wh)
    else:
        area_of(Settings(region=(shape,)), size_wh)
    try:
        with editing(path) as unfinished:
            earlier = Places(Filters()).named(kind, recording).get(name, shape)
            if earlier != shape and not replaces:
                raise _Taken
            write_with_place(path, unfinished, kind, name, shape)
    except _Taken:
        config = read_config(path) if path.exists() else {}
        uses = {"ignore": " Scans ignore it.", "region": " Scans watch only there."}
        used = "".join(said for key, said in uses.items() if earlier in config.get(key, ()))
        is_shared = str(path) == recording.settings.config
        shared = f" Any other camera that is scanned with {path.name} has it too." * is_shared
        taken = f"{recording.camera} already has a {kind[:-1]} called “{name}”.{used}{shared}"
        return {"taken": legible(taken)}
    return {"file": legible(path.name)}
