r"""Names in any script. `\w` and `str.isalnum` leave out the vowel signs of Hindi and Thai."""

import fnmatch
import re
import unicodedata
from collections.abc import Callable, Iterable

JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in Persian and Indic scripts


def is_word_character(character: str) -> bool:
    """A letter or digit, a combining mark or a joiner."""
    is_mark = unicodedata.category(character).startswith("M")
    return character.isalnum() or is_mark or character in JOINERS


def cleaned(text: str, keep: str, filler: str) -> str:
    """With `filler` for each character that is neither part of a word nor in `keep`.

    >>> cleaned("द्वार/ประตู 1", keep=" ", filler="_")
    'द्वार_ประตู 1'
    """
    return "".join(c if is_word_character(c) or c in keep else filler for c in text)


def shortened(name: str, most_bytes: int) -> str:
    """File systems limit a name in bytes, and a letter may take four.

    >>> shortened("ประตู", 10)
    'ประ'
    """
    while len(name.encode(errors="replace")) > most_bytes:
        name = name[:-1]
    return name


def folded(name: str) -> str:
    """For comparing. A Mac stores an accent apart from its letter, where a keyboard does not."""
    return unicodedata.normalize("NFC", name.casefold())


def has_words(text: str, words: str) -> bool:
    for match in re.finditer(f"(?={re.escape(words)})", text):
        before, after = text[: match.start()], text[match.start() + len(words) :]
        if not any(map(is_word_character, before[-1:] + after[:1])):
            return True
    return False


def path_matcher(patterns: Iterable[str]) -> Callable[[str], bool]:
    r"""Whether a pattern fits any run of whole names in a path, in either case and either slash.

    >>> fits = path_matcher(["*_sub.*", "Yard\\2023-*/"])
    >>> fits("door/a_SUB.mp4"), fits("/nvr/yard/2023-05/a.mp4"), fits("backyard/2023-05/a.mp4")
    (True, True, False)
    """

    def slashed(text: str) -> str:
        return folded(text).replace("\\", "/").removeprefix("./").strip("/")

    # A bracket is itself, as in Dahua's names.
    globs = [f"*/{slashed(pattern).replace('[', '[[]')}/*" for pattern in patterns]
    fits = re.compile("|".join(map(fnmatch.translate, globs))).match
    return lambda path: bool(globs and fits(f"/{slashed(path)}/"))
