"""Files that appear whole or not at all."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from videoscan.errors import VideoscanError

UNFINISHED_PREFIX = ".videoscan-unfinished-"


def cannot_write(path: Path, error: OSError) -> VideoscanError:
    return VideoscanError(
        f"cannot write {path}: {error.strerror or error}. "
        "Use a folder that you can write to, with enough room."
    )


def cannot_replace(path: Path, error: OSError) -> VideoscanError:
    return VideoscanError(
        f"cannot replace {path}: {error.strerror or error}. Nothing was changed; "
        "close any program that has it open, and run this again."
    )


def unfinished_beside(path: Path) -> Path:
    return path.with_name(f"{UNFINISHED_PREFIX}{secrets.token_hex(4)}{path.suffix}")


@contextmanager
def atomic_path(path: Path, unfinished: Path | None = None) -> Iterator[Path]:
    """Yield an empty file beside `path`, with its suffix, that replaces it if the block ends."""
    unfinished = unfinished or unfinished_beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.touch()
        yield unfinished
        unfinished.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            unfinished.unlink()
