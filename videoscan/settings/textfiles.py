"""The one place that reads the text files people write for us, however they were saved."""

import codecs
import locale
from dataclasses import dataclass
from pathlib import Path

from charset_normalizer import CharsetMatch, from_bytes

from videoscan.errors import UsageError
from videoscan.settings.limits import MB

_UNICODE = ["utf_8", "utf_16", "utf_32"]  # the last two need a byte order mark
_UNMARKED_UTF_16 = ["utf_16_le", "utf_16_be"]  # most short runs of bytes would pass for these
_WINDOWS_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_MOST_CHAOS = 3.0  # the library's usual 0.2 is meant for prose, and rules out a short config


@dataclass(frozen=True)
class TextFile:
    text: str = ""  # with plain newlines and spaces
    encoding: str = "utf_8"
    newline: str = "\n"


def read_text_file(path: Path, what: str, most_bytes: int) -> TextFile:
    """`what` names the file in errors."""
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
    matches = from_bytes(
        data,
        cp_isolation=_UNICODE + (_UNMARKED_UTF_16 if b"\0" in data else _WINDOWS_CODE_PAGES),
        threshold=_MOST_CHAOS,
        preemptive_behaviour=False,
    )
    match = min(matches, key=_rank, default=None)
    if match is None or "\0" in (saved := str(match)):
        raise UsageError(f"the {what} {path} is not text; save it as plain text in UTF-8.")
    text = saved.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return TextFile(
        text.replace("\ufeff", "").rstrip("\x1a"),
        "utf_8_sig" if match.bom and match.encoding == "utf_8" else match.encoding,
        "\r\n" if "\r\n" in saved else "\n",
    )


def _rank(match: CharsetMatch) -> tuple[bool, float, bool]:
    """Valid UTF-8 comes first. A few words fit many code pages, so ties go to this system's."""
    own = locale.getencoding()
    usual = codecs.lookup(own).name if own in _WINDOWS_CODE_PAGES else "cp1252"
    fitting = match.could_be_from_charset
    return "utf_8" not in fitting, round(match.chaos, 2), usual not in fitting
