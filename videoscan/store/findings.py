"""What `classify` has found so far in one scan, so that a run that was cut short resumes."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct, convert, to_builtins

from videoscan.core.colours import WHOLE
from videoscan.core.labels import WORDS
from videoscan.core.tracks import Tracks
from videoscan.disk.atomic import remove
from videoscan.disk.parsing import SIGNS_OF_DAMAGE
from videoscan.enrich.classify.looking import Finding
from videoscan.store.layout import FINDINGS

_Score = Annotated[int, Meta(ge=0, le=WHOLE)]


class _Line(Struct):
    """It names tracks by their ids, since the scan may be replaced meanwhile."""

    model: str
    track: str
    scores: Annotated[list[_Score], Meta(min_length=len(WORDS), max_length=len(WORDS))]
    same_as: str | None


class FindingsFile:
    """A line of JSON for each track. One that is torn or damaged is only looked at again."""

    def __init__(self, folder: Path, model: str) -> None:
        self._path, self._model = folder / FINDINGS, model

    def read(self, tracks: Tracks) -> dict[int, Finding]:
        places = {name: place for place, name in enumerate(tracks.values("id"))}
        found = {}
        for text in self._path.read_bytes().splitlines() if self._path.is_file() else ():
            with suppress(*SIGNS_OF_DAMAGE):
                line = convert(json.loads(text), _Line)
                if line.model == self._model and (track := places.get(line.track)) is not None:
                    found[track] = Finding(track, line.scores, places.get(line.same_as))
        return found

    def keeping(self, findings: Iterable[Finding], tracks: Tracks) -> Iterator[Finding]:
        """The same findings, each once it is written."""
        ids = tracks.values("id")
        if self._path.is_symlink():  # a folder from elsewhere must not make us write outside it
            self.remove()
        for one in findings:
            same_as = None if one.same_as is None else ids[one.same_as]
            line = _Line(self._model, ids[one.track], one.scores, same_as)
            with self._path.open("a", encoding="utf-8") as file:
                file.write(f"\n{json.dumps(to_builtins(line))}")
            yield one

    def remove(self) -> None:
        remove(self._path)
