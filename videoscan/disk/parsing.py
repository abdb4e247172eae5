"""Reads our own files as if anyone had written them: with limits, and trusting no size."""

import json
import math
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np

from videoscan.settings import limits

# What any bytes can lead to. Parsers raise nothing else, apart from OverLimit.
SIGNS_OF_DAMAGE = (OSError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def read_json(path: Path, most_bytes: int = limits.JSON_BYTES) -> Any:
    if (size := path.stat().st_size) > most_bytes:
        raise _over(path, size, most_bytes)
    try:
        return json.loads(path.read_bytes(), parse_float=_number, parse_constant=_number)
    except RecursionError:
        raise ValueError("nested too deeply") from None


def read_arrays(path: Path, most_bytes: int) -> dict[str, Any]:
    """The arrays in an .npz file. No memory is spent until each is known to fit."""
    try:
        with path.open("rb") as file, ZipFile(file) as archive:
            if (size := sum(entry.file_size for entry in archive.infolist())) > most_bytes:
                raise _over(path, size, most_bytes, " unpacked")
            return {name.removesuffix(".npy"): _array(archive, name) for name in archive.namelist()}
    except (BadZipFile, EOFError, RuntimeError, SyntaxError, TokenError, zlib.error) as error:
        raise ValueError(error) from error


def _number(text: str) -> float:
    """Python's own parser takes NaN and Infinity, and makes the latter of 1e999."""
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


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
