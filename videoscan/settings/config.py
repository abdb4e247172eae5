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
from videoscan.settings.values import NAMED, Settings, read_setting, require_known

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
            if isinstance(value, dict) and name not in NAMED:
                raise UsageError(f"settings go at the top level; remove the line [{key}].")
            require_known(
                name, (field.name for field in fields(Settings) if field.name != "config")
            )
            if name in values:
                raise UsageError(f"{key!r} is set twice; remove one.")
            values[name] = read_setting(name, value)
        except UsageError as error:
            raise UsageError(f"{path}: {str(error).removeprefix('--')}") from None
    zones = {name: _placed(path, area) for name, area in values.get("zones", ())}
    if misplaced := sorted(
        {*zones, *dict(values.get("lines", ()))} & {field.name for field in fields(Settings)}
    ):
        raise UsageError(f"{path}: {misplaced[0]} is a setting; move it above [zones] and [lines].")
    if zones:
        values["zones"] = tuple(zones.items())
    for name in {"region", "ignore"} & values.keys():
        values[name] = [zones.get(area) or _placed(path, area) for area in values[name]]
    if "baseline" in values:
        values["baseline"] = _beside(path, values["baseline"])
    return values


def with_place(path: Path, kind: str, name: str, shape: str) -> str:
    """The config's text with this zone or line added. Its comments and layout stay."""
    import tomlkit

    if (
        name in {field.name for field in fields(Settings)}
        or not re.fullmatch(r"\w[\w -]{0,39}", name)
        or not names_a_file(name)
        or name == "none"
    ):
        raise UsageError(f"{name!r} cannot name a place; use a word or two of your own.")
    text = ""
    if path.exists():
        read_config(path)  # only a config may be changed
        text = read_text(path, "config file", limits.CONFIG_BYTES)
    document: Any = tomlkit.parse(text)
    document.setdefault(kind, tomlkit.table())[name] = shape
    return tomlkit.dumps(document)


def _placed(config: Path, area: str) -> str:
    return _beside(config, area) if names_a_file(area) else area


def _beside(config: Path, name: str) -> str:
    """A config travels between systems, so either slash divides folders."""
    as_written = config.parent / name
    exists = os.path.lexists(as_written)
    return str(as_written if exists else config.parent / name.replace("\\", "/"))
