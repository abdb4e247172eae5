"""The one place that reads the text files people write for us, however they were saved."""

import codecs
from pathlib import Path

from videoscan.errors import UsageError
from videoscan.limits import MB

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, what: str, most_bytes: int, *, ascii_suffices: bool = False) -> str:
    """The file's text with plain newlines and spaces. `what` names it in errors.

    A legacy code page cannot be told from its bytes, so it is refused unless nothing outside
    ASCII matters to the caller.
    """
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise UsageError(
            f"cannot read the {what} {path}: {error.strerror}; check the path."
        ) from None
    if len(data) > most_bytes:
        raise UsageError(
            f"the {what} {path} is larger than the limit of {most_bytes // MB} MB; check the path."
        )
    try:
        text = data.decode(_encoding(data), "replace" if ascii_suffices else "strict")
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise UsageError(f"the {what} {path} is not Unicode text; save it as plain text in UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:  # UTF-16 without its mark
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"
