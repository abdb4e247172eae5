"""All that one run of `videoscan review` holds: the results, and what is being made of them."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from videoscan.core.labels import AUTO
from videoscan.decode.joined import is_there
from videoscan.disk.atomic import atomic_path
from videoscan.errors import FootageGone, UsageError
from videoscan.progress import SILENT, Listener
from videoscan.review.server.jobs import Jobs, Progress
from videoscan.review.server.listing import FoundCard, Listing, Listings, for_page
from videoscan.review.server.packing import PackOrder, Packs, contents_for
from videoscan.review.server.pictures import Pictures
from videoscan.review.server.playback import Player
from videoscan.review.server.questions import ORDERS, TABS, Question
from videoscan.review.server.results import Results
from videoscan.search.filters import Filters
from videoscan.search.matches import Match
from videoscan.settings import limits
from videoscan.store.layout import SUFFIX
from videoscan.store.marks import DISMISS
from videoscan.text.words import counted

_PATH_POINTS = 200  # enough to tell who was clicked

_log = logging.getLogger(__name__)


class Site:
    def __init__(
        self,
        folder: Path,
        moved_to: Path | None = None,
        listener: Listener = SILENT,
        corrector: Callable[[Path, str, str], None] | None = None,
    ) -> None:
        """The `corrector` saves a track's label. That rewrites a scan, which is archive/'s job."""
        self._corrector, self._correcting = corrector, threading.Lock()
        self._folder, self._moved_to, self._listener = folder, moved_to, listener
        self._scratch = TemporaryDirectory(prefix="videoscan-", ignore_cleanup_errors=True)
        self.packs = Packs(folder, moved_to, listener)
        self.results: Results | None = None  # until the scan is done
        self.scanning, self.jobs = Progress(listener), Jobs()
        self.listings = Listings()
        self.synopsis = Path(self._scratch.name, "synopsis.mp4")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.jobs.cancel()
        if self.results:
            self.player.close()
            self.pictures.close()
        self._scratch.cleanup()

    @property
    def title(self) -> str:
        only = self.results and self.results.only()
        return only.label if only else self._folder.resolve().name.removesuffix(SUFFIX)

    def open(self) -> None:
        results = Results(self._folder, self._moved_to)
        if only := results.only():
            results.opinions(only)  # damage is better told in the terminal, and at once
        self.player, self.pictures = Player(results.footage_of), Pictures(results, self._listener)
        self.results = results
        latest = next(results.catalogue.summaries(backwards=True), None)
        if latest and results.is_gone(latest):
            self._listener.note(
                f"Not all the footage can be played, such as {latest.label}; "
                "if it has moved, give its folder with --source."
            )

    def correct(self, track: str, label: str) -> dict[str, Any]:
        """An empty label takes the correction back."""
        if not (self._corrector and (results := self.results)):
            raise UsageError("labels cannot be corrected here; use videoscan classify.")
        with self._correcting:
            self._corrector(self._folder, track, label or AUTO)
            results.reopen()
        match = next(iter(results.search(Question(), Filters.of({"track": track}))))
        attributes = list(match.attributes().values())
        return {
            "label": label,
            "relabelled": {"attributes": attributes, "edition": results.edition},
        }

    def start_synopsis(self, results: Results, question: Question, density: int) -> dict[str, Any]:
        """Of the tracks that the page lists, less the dismissed unless it lists only those."""
        if not 1 <= density <= 10:
            raise UsageError("a density is from 1 to 10.")

        def work(listener: Listener) -> dict[str, Any]:
            from videoscan.render.synopsis.writing import write_synopsis

            found = _for_a_synopsis(results, question)
            _log.info("Making a synopsis of %s", counted(len(found), "track"))
            parts = _with_footage(results, found, listener)
            matches = [part for part, _ in parts]
            with atomic_path(self.synopsis) as path:
                shown = write_synopsis(
                    matches, results.footage_of, path, density=density, listener=listener
                )
            # A track that is in several files appears once for each.
            owners = {part.id: one for part, one in parts}
            appearances = [
                {
                    "recording": results.described(each.match.recording.number),
                    "shift": each.shift_s,
                    "frame": each.frame,
                    "path": each.match.subject.thinned(_PATH_POINTS).round(4).tolist(),
                }
                for each in shown
            ]
            cards = for_page(results, [owners[each.match.id] for each in shown])
            return cards | {"appearances": appearances}

        return self.jobs.start("synopsis", work)

    def start_pack(self, results: Results, order: PackOrder) -> dict[str, Any]:
        contents = contents_for(results, order)
        return self.jobs.start("pack", partial(self.packs.make, contents, order))


def _with_footage(
    results: Results, found: list[FoundCard], listener: Listener
) -> list[tuple[Match, FoundCard]]:
    """The part of each track in each file. One deleted recording must not stop the rest."""
    parts = [(part, one) for one in found if one.match for part in one.match.by_file()]
    there = []
    for part, one in parts:
        with suppress(FootageGone):
            if is_there(results.footage_of(part.recording), part.subject.span):
                there.append((part, one))
    if not there:
        raise UsageError("the footage of these tracks is gone; if it has moved, give --source.")
    if left_out := len(found) - len({one.card.name for _, one in there}):
        listener.note(f"This leaves out {counted(left_out, 'track')} whose footage is gone.")
    return there


def _for_a_synopsis(results: Results, question: Question) -> list[FoundCard]:
    most = limits.TRACKS_IN_A_PAGES_SYNOPSIS
    listing = Listing(results, replace(question, order=ORDERS["time"]))
    wanted = (
        one
        for one in listing
        if one.match and (one.mark.verdict != DISMISS or question.tab is TABS["dismissed"])
    )
    if not (found := list(islice(wanted, most + 1))):
        raise UsageError("a synopsis is made of tracks, and none is shown.")
    if len(found) > most:
        raise UsageError(f"a synopsis here takes up to {most} tracks; add a filter.")
    return found
