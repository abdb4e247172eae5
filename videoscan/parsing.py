"""Reads our own files as if anyone had written them: with limits, and trusting no type."""

import json
import math
import zlib
from collections.abc import Container
from dataclasses import fields, is_dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from tokenize import TokenError
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints
from zipfile import BadZipFile, ZipFile

import numpy as np

from videoscan import limits
from videoscan.settings.moments import read_moment

Kind = TypeVar("Kind")

# What any bytes can lead to. Parsers raise nothing else, apart from OverLimit.
SIGNS_OF_DAMAGE = (OSError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def read_json(path: Path) -> Any:
    if (size := path.stat().st_size) > limits.JSON_BYTES:
        raise _over(path, size, limits.JSON_BYTES)
    try:
        return json.loads(path.read_bytes())
    except RecursionError:
        raise ValueError("nested too deeply") from None


def read_arrays(path: Path, most_bytes: int, only: Container[str] | None = None) -> dict[str, Any]:
    """The arrays in an .npz file. No memory is spent until each is known to fit."""
    try:
        with path.open("rb") as file, ZipFile(file) as archive:
            if (size := sum(entry.file_size for entry in archive.infolist())) > most_bytes:
                raise _over(path, size, most_bytes, " unpacked")
            names = {name.removesuffix(".npy"): name for name in archive.namelist()}
            return {
                key: _array(archive, name) for key, name in names.items() if key in (only or names)
            }
    except (BadZipFile, EOFError, RuntimeError, SyntaxError, TokenError, zlib.error) as error:
        raise ValueError(error) from error


def typed(kind: type[Kind], value: Any) -> Kind:
    """A dataclass, tuple or plain value from JSON, if every part is of its declared type.

    >>> typed(tuple[float, ...], [1, 2.5])
    (1, 2.5)
    """
    parts: Any = get_args(kind)
    found: Any = value
    if get_origin(kind) is UnionType:
        return None if value is None and NoneType in parts else typed(parts[0], value)  # type: ignore[return-value]
    if get_origin(kind) is tuple and isinstance(value, list):
        parts = [parts[0]] * len(value) if parts[-1] is ... else parts
        found = tuple(typed(part, item) for part, item in zip(parts, value, strict=True))
    elif is_dataclass(kind):
        given = {name: hint for name, hint in _hints(kind).items() if name in value}  # type: ignore[arg-type]
        found = kind(**{name: typed(hint, value[name]) for name, hint in given.items()})
    elif kind is datetime:
        found = read_moment(typed(str, value))
    elif kind is float and type(value) in (int, float):
        if not (math.isfinite(value) and abs(value) <= 10 * limits.LONGEST_S):
            raise ValueError(value)
    elif type(value) is not kind:
        raise TypeError(value)
    return found


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind)}


def _array(archive: ZipFile, name: str) -> Any:
    npy = np.lib.format
    with archive.open(name) as member:
        is_first_version = npy.read_magic(member) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, is_fortran, dtype = read_header(member)
        if math.prod(shape) * dtype.itemsize > archive.getinfo(name).file_size:
            raise ValueError(f"{name} is smaller than it says")
        array = np.frombuffer(bytearray(member.read()), dtype, math.prod(shape))  # refuses objects
        return array.reshape(shape, order="F" if is_fortran else "C")


def _over(path: Path, size: int, limit: int, how: str = "") -> limits.OverLimit:
    return limits.OverLimit(
        f"{path} is {size / limits.MB:,.0f} MB{how}, beyond the limit of "
        f"{limit / limits.MB:,.0f} MB; make it again from less footage or fewer --points."
    )
