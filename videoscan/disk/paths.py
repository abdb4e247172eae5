"""Paths as a folder of results stores them: relative to it, so that it moves with its footage.

From outside the home directory, a path in it begins with "~/", so that it names no user.
"""

# ruff: noqa: PTH100, PTH111, PTH117, PTH118 (text is many times quicker than Path)

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePath

_UPWARDS = re.compile(r"(?:\.\.(?:/|$))*")
_ON_WINDOWS = re.compile(r"[A-Za-z]:[/\\]|\\\\")


def stored_path(path: str | os.PathLike[str], folder: Path) -> str:
    return Paths(folder).stored(path)


class Paths:
    """For many paths: it works out each directory once. The results need not exist yet."""

    def __init__(self, folder: Path) -> None:
        self._typed, self._real = os.path.abspath(folder), os.path.realpath(folder)
        self._home = os.path.expanduser("~")
        self._stored_directory, self._above = cache(self._store_directory), cache(self._go_up)
        self._absolute_directory = cache(self._find_directory)

    def stored(self, path: str | os.PathLike[str]) -> str:
        """With forward slashes, on every system."""
        if _is_foreign(path := os.fspath(path)):
            return path
        directory, name = os.path.split(path)
        return self._stored_directory(directory) + name

    def absolute(self, stored: str) -> str:
        if os.path.isabs(stored) or _is_foreign(stored):
            return stored
        directory, slash, name = stored.rpartition("/")
        return self._absolute_directory(directory + slash) + name

    def elsewhere(self, stored: str) -> Iterator[str]:
        """Where it may be if the results were moved without it."""
        if os.path.isabs(stored) or _is_foreign(stored):
            return
        here, there = Path.cwd(), Path(self._real)
        for base in dict.fromkeys([*there.parents, here, *here.parents, Path(self._home)]):
            yield os.path.normpath(base / _split(stored)[1])

    def _store_directory(self, directory: str) -> str:
        """Ends in a slash, unless it is the folder itself."""
        is_plain = ".." not in PurePath(directory).parts
        path = PurePath(os.path.abspath(directory) if is_plain else os.path.realpath(directory))
        for home in map(PurePath, (self._home, os.path.realpath(self._home))):
            is_at_home = any(PurePath(f).is_relative_to(home) for f in (self._typed, self._real))
            if path.is_relative_to(home) and not is_at_home:
                return "/".join(["~", *path.relative_to(home).parts, ""])
        for folder in (self._typed, self._real):
            if PurePath(folder).anchor == path.anchor:  # Windows has no way between drives
                names = PurePath(os.path.relpath(path, folder)).parts
                stored = "./" * (names[:1] == ("~",)) + "/".join([*names, ""])
                if folder == self._real or PurePath(self.absolute(stored)) == path:
                    return stored
        return path.as_posix().rstrip("/") + "/"

    def _find_directory(self, stored: str) -> str:
        upwards, rest = _split(stored)
        base = self._home if upwards == "~/" else self._above(upwards)
        return os.path.join(os.path.normpath(os.path.join(base, rest)), "")

    def _go_up(self, upwards: str) -> str:
        """By the names that were typed, unless a link among them makes that lead elsewhere."""
        typed, real = (os.path.normpath(f"{f}/{upwards}") for f in (self._typed, self._real))
        return typed if os.path.realpath(typed) == real else real


def _split(stored: str) -> tuple[str, str]:
    """Into the way to where it starts, and the rest."""
    rest = stored[2:] if stored.startswith("~/") else _UPWARDS.sub("", stored, count=1)
    return stored[: len(stored) - len(rest)], rest


def _is_foreign(path: str) -> bool:
    """Whether it is a whole path on Windows, and this is another system."""
    return os.name != "nt" and bool(_ON_WINDOWS.match(path))
