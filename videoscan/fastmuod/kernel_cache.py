"""Numba's cache on disk, with checksums. Whatever goes wrong there costs only a recompile."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

_HERE = Path(__file__).parent


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba looks only at the date of a kernel's own file, not at what it calls or reads.
        home = Path(function.__code__.co_filename).parent
        package = next((p for p in (home, *home.parents) if p.parent == _HERE.parent), home)
        stamp = _sources_in(package), _sources_in(_HERE)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Skips setting up Numba's compiler, which is slow and which cached code does not need."""
        with suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


class _CheckedFiles(IndexDataCacheFile):
    """Damaged machine code would crash, and two processes may give one file to different code."""

    def save(self, key: Any, data: Any) -> None:
        packed = self._dump((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(packed).digest(), packed))

    def load(self, key: Any) -> Any:
        digest, packed = super().load(key) or (None, b"")
        if digest != hashlib.sha256(packed).digest():
            return None
        stamp, own_key, data = pickle.loads(packed)
        return data if (stamp, own_key) == (self._source_stamp, key) else None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}


@cache
def _sources_in(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()
