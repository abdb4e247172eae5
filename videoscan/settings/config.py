"""A camera's settings in a TOML file."""

import os
import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

from videoscan import limits
from videoscan.errors import UsageError
from videoscan.settings.regions import names_a_file
from videoscan.settings.textfiles import read_text
from videoscan.settings.values import Settings, read_setting, require_known

_DEEP = re.compile(
    rf"(\[\s*){{{limits.NESTING + 1}}}|^([^=#.\n]*\.){{{limits.NESTING}}}", re.MULTILINE
)


def read_config(path: Path) -> dict[str, Any]:
    """The settings that the file gives. Files that it names are looked for beside it."""
    text = read_text(path, "config file", limits.CONFIG_BYTES)
    # The parser recurses on brackets, and takes ever longer over each further dot in a key.
    if _DEEP.search(text):
        raise UsageError(f"{path} is nested more than {limits.NESTING} deep; write plain settings.")
    try:
        entries = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UsageError(
            f"{path} is not valid TOML: {error}. Write lines such as sensitivity = 6 or "
            "ignore = 'masks\\road.png', with text in straight quotes."
        ) from None
    values: dict[str, Any] = {}
    for key, value in entries.items():
        name = key.strip().lower().replace("-", "_")
        try:
            if isinstance(value, dict):
                raise UsageError(f"settings go at the top level; remove the line [{key}].")
            require_known(name, (field.name for field in fields(Settings)))
            if name in values:
                raise UsageError(f"{key!r} is set twice; remove one.")
            values[name] = read_setting(name, value)
        except UsageError as error:
            raise UsageError(f"{path}: {str(error).removeprefix('--')}") from None
    for name in {"region", "ignore"} & values.keys():
        values[name] = [_beside(path, a) if names_a_file(a) else a for a in values[name]]
    if "baseline" in values:
        values["baseline"] = _beside(path, values["baseline"])
    return values


def _beside(config: Path, name: str) -> str:
    """A config travels between systems, so either slash divides folders."""
    as_written = config.parent / name
    exists = os.path.lexists(as_written)
    return str(as_written if exists else config.parent / name.replace("\\", "/"))
