"""A camera's settings in a TOML file."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from videoscan.errors import UsageError
from videoscan.settings import limits
from videoscan.settings.area import names_a_file
from videoscan.settings.names import cleaned, is_word_character, path_matcher
from videoscan.settings.readers import NAME, PATTERNS, Reader, require_known
from videoscan.settings.textfiles import TextFile, read_text_file
from videoscan.settings.values import NAMED, RANGE, SETTINGS, Settings

_IN_NAMES = "_ -'\u2019"  # beside letters and digits
_DEEP = re.compile(
    rf"(\[\s*){{{limits.NESTING + 1}}}|^([^=#.\n]*\.){{{limits.NESTING}}}", re.MULTILINE
)
_TOP_KEYS = {n: option.reader for n, option in SETTINGS.items() if n not in ("config", "camera")}
_CAMERA_KEYS = {n: reader for n, reader in _TOP_KEYS.items() if n not in (*RANGE, "exclude")}
_CAMERA_KEYS["match"] = PATTERNS


def settings_from(given: Mapping[str, Any]) -> Settings:
    """Flags or keywords, over whatever their `config` says, for their `camera` if they have one."""
    if not given.get("config"):
        return Settings.of(given)
    path = Path(SETTINGS["config"].reader("config", given["config"]))
    values = read_config(path, given.get("camera"))
    if given.keys() & {"end", "duration"}:  # two ways to say one thing
        values |= {"end": None, "duration": None}
    return Settings.of(values | dict(given) | {"config": path.absolute()})


def cameras_in_config(path: Path) -> dict[str, dict[str, Any]]:
    return _parsed(path)[1]


def camera_namer(config: str | None) -> Callable[[str], str | None]:
    """From a file's path to the first camera of a config whose patterns fit it."""
    cameras = cameras_in_config(Path(config)) if config else {}
    matchers = {name: path_matcher(own["match"]) for name, own in cameras.items()}
    return lambda path: next((name for name, fits in matchers.items() if fits(path)), None)


def read_config(path: Path, camera: str | None = None) -> dict[str, Any]:
    """The settings that the file gives. Files that it names are looked for beside it."""
    values, cameras = _parsed(path)
    for name, value in cameras.get(camera or "", {}).items():
        if name != "match":
            values[name] = (*values.get(name, ()), *value) if name in NAMED else value
    zones = {name: _placed(path, area) for name, area in values.get("zones", ())}
    if misplaced := sorted({*zones, *dict(values.get("lines", ()))} & _TOP_KEYS.keys()):
        raise UsageError(f"{path}: {misplaced[0]} is a setting; move it above [zones] and [lines].")
    if zones:
        values["zones"] = tuple(zones.items())
    for name in {"region", "ignore"} & values.keys():
        values[name] = [zones.get(area) or _placed(path, area) for area in values[name]]
    for name in {"baseline", "reference"} & values.keys():
        values[name] = _beside(path, values[name])
    return values


def _parsed(path: Path) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The settings for all, and those of each camera."""
    text = _read(path).text
    # The parser recurses on brackets, and takes ever longer over each further dot in a key.
    if _DEEP.search(text):
        raise UsageError(f"{path} is nested more than {limits.NESTING} deep; write plain settings.")
    try:
        entries = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UsageError(
            f"{path} is not valid TOML: {error}. Write lines such as sensitivity = 6 or "
            "ignore = 'masks\\road.png', with text, and names with spaces, in straight quotes."
        ) from None
    try:
        tables = [entries.pop(key) for key in list(entries) if _setting_name(key) == "cameras"]
        if not all(isinstance(table, dict) for table in tables):
            raise UsageError("give each camera a table of its own, such as [cameras.porch].")
        cameras = {NAME("camera", n): _camera(n, own) for t in tables for n, own in t.items()}
        return _values(entries, _TOP_KEYS), cameras
    except UsageError as error:
        raise UsageError(f"{path}: {str(error).removeprefix('--')}") from None


def _camera(name: str, entries: Any) -> dict[str, Any]:
    if not isinstance(entries, dict):
        raise UsageError(f"write {name} as a table, [cameras.{name}], with match = 'PATTERN'.")
    return {"match": (name, f"{name}_*", f"{name}-*", f"{name} *", f"{name}.*")} | _values(
        entries, _CAMERA_KEYS
    )


def _values(entries: Mapping[str, Any], readers: Mapping[str, Reader]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in entries.items():
        name = _setting_name(key)
        if isinstance(value, dict) and name not in NAMED:
            if readers is _CAMERA_KEYS:
                raise UsageError(
                    f'a camera has no table {key!r}; quote a name with dots, as in [cameras."a.b"].'
                )
            cure = "write [cameras.NAME]" if name == "camera" else f"remove the line [{key}]"
            raise UsageError(f"settings go at the top level; {cure}.")
        require_known(name, readers)
        if name in values:
            raise UsageError(f"{key!r} is set twice; remove one.")
        values[name] = readers[name](name, value)
    return values


def write_with_place(path: Path, copy: Path, kind: str, name: str, shape: str) -> None:
    """Write to `copy` the config with this zone or line added, saved as the config was."""
    _require_place_name(name)
    saved = TextFile()
    if path.exists():
        read_config(path)  # only a config may be changed
        saved = _read(path)
    text = _with_place(saved.text, kind, name, shape)
    # A code page may lack the name's letters, or be taken for another once it holds them.
    with suppress(UnicodeError, UsageError):
        copy.write_text(text, saved.encoding, newline=saved.newline)
        if _read(copy).text == text:
            return
    copy.write_text(text, "utf_8_sig", newline=saved.newline)
    if copy.stat().st_size > limits.CONFIG_BYTES:
        raise UsageError(
            f"{path} would pass the limit of {limits.CONFIG_BYTES // limits.MB} MB; shorten it."
        )


def _require_place_name(name: str) -> None:
    if len(name) > limits.NAME_LETTERS:
        raise UsageError(f"a name has a limit of {limits.NAME_LETTERS} letters; shorten it.")
    if not name.strip():
        raise UsageError("a place needs a name; give it a word or two.")
    if odd := [letter for letter in name if letter != cleaned(letter, _IN_NAMES, "")]:
        raise UsageError(f"a name cannot hold {odd[0]!r}; use letters, digits, spaces, - and '.")
    if name.startswith("-") or not any(map(is_word_character, name)):
        raise UsageError(f"the name {name!r} would pass for an option; begin it with a letter.")
    if not names_a_file(name):
        raise UsageError(f"the name {name!r} would pass for coordinates; add a word, as in gate 1.")
    if name in {"none", *_TOP_KEYS, "config"}:
        raise UsageError(f"{name!r} is the name of a setting; use a word or two of your own.")


def _with_place(text: str, kind: str, name: str, shape: str) -> str:
    """Comments and layout stay. The result is read back, so that nothing else can change."""
    import tomlkit

    entries = tomllib.loads(text)
    key = next((key for key in entries if _setting_name(key) == kind), kind)
    entries[key] = dict(entries.get(key, {})) | {name: shape}
    with suppress(ValueError, TypeError, tomlkit.exceptions.TOMLKitError):
        document: Any = tomlkit.parse(text)
        if isinstance(document.setdefault(key, tomlkit.table()), dict):
            _put(document[key], name, shape)
        else:  # a list of pairs
            document[key] = entries[key]
        if tomllib.loads(edited := tomlkit.dumps(document)) == entries:
            return edited
    raise UsageError(f"the config's layout cannot be kept; add {name!r} to its {kind} by hand.")


def _put(table: Any, name: str, shape: str) -> None:
    """After its last entry. tomlkit counts the comments above the next table as this one's."""
    body, trailing = getattr(getattr(table, "value", None), "body", []), list[Any]()
    while name not in table and table and body and body[-1][0] is None:
        trailing.insert(0, body.pop())
    table[name] = shape
    body += trailing


def _read(path: Path) -> TextFile:
    return read_text_file(path, "config file", limits.CONFIG_BYTES)


def _setting_name(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _placed(config: Path, area: str) -> str:
    return _beside(config, area) if names_a_file(area) else area


def _beside(config: Path, name: str) -> str:
    """A config travels between systems, so either slash divides folders."""
    as_written = config.parent / name
    exists = os.path.lexists(as_written)
    return str(as_written if exists else config.parent / name.replace("\\", "/"))
