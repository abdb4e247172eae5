"""What users give by name. One declaration serves the flag, keyword, config key and form field."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from datetime import date, time
from difflib import get_close_matches
from typing import Any

from videoscan.errors import UsageError
from videoscan.settings.time_words import Unclear


@dataclass(frozen=True)
class Reader:
    """Takes text as it is typed, or Python's own value. It raises ValueError for anything else."""

    read: Callable[[Any], Any]
    expected: str  # follows "takes" in the error
    metavar: str | None  # stands for the value in --help; a switch has none
    choices: tuple[str, ...] = ()
    is_list: bool = False  # its flag may be repeated

    def __call__(self, name: str, value: Any) -> Any:
        """The value in its proper type, or an error that says what the option takes."""
        flag = flag_for(name)
        try:
            return self.read(value)
        except Unclear as reason:
            raise UsageError(f"{flag} {_briefly(value)} {reason}; give {self.expected}.") from None
        except UsageError as error:
            raise UsageError(f"{flag} {error}") from None
        except (TypeError, ValueError, OverflowError):
            raise UsageError(f"{flag} takes {self.expected}, not {_briefly(value)}.") from None


@dataclass(frozen=True)
class Option:
    reader: Reader
    help: str = ""  # without it, there is no flag
    label: str = ""  # without it, the page's form has no field
    example: str = ""  # shown in that field


def declared(default: Any, option: Option, compare: bool = True, **more: Any) -> Any:
    """A field of a dataclass that users may give."""
    return field(default=default, compare=compare, metadata={"option": option, **more})


def options_of(kind: Any) -> dict[str, Option]:
    return {each.name: each.metadata["option"] for each in fields(kind) if each.metadata}


def flag_for(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def require_known(name: str, known: Iterable[str], what: str = "setting") -> None:
    names = sorted(known)
    if name not in names:
        close = get_close_matches(name, names, n=1)
        cure = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}."
        raise UsageError(f"unknown {what} {name!r}; {cure}")


def _briefly(value: Any) -> str:
    try:
        text = repr(value.isoformat() if isinstance(value, date | time) else value)
    except ValueError:  # Python will not spell out thousands of digits
        return "so long a number"
    return text if len(text) <= 80 else f"{text[:77]}..."
