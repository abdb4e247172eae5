"""The page as one file of HTML, with the styles and modules of page/ inside it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC
from functools import cache
from pathlib import Path
from typing import Any

from markupsafe import Markup

from videoscan.core.source import Coverage
from videoscan.core.spans import total_s
from videoscan.enrich import ATTRIBUTES
from videoscan.export.templating import link, template
from videoscan.render import theme
from videoscan.render.trace import TICK_STEPS_S, unseen_spans
from videoscan.review.details import as_base64
from videoscan.review.places import GRID_HW, heat_wash
from videoscan.search.filters import FILTERS
from videoscan.store.recordings import Listed, Recording
from videoscan.text.words import KIND_MEANINGS, TYPE_MEANINGS, UNSEEN_LABELS, legible

_FILES = Path(__file__).with_name("page")


def page_for(
    title: str, recordings: Sequence[Listed], more: Mapping[str, Any], nonce: str = ""
) -> str:
    """It is served if it has a `nonce`. `more` is for its scripts."""
    scanned = [recording for recording in recordings if isinstance(recording, Recording)]
    cameras = defaultdict(list)
    for recording in scanned:
        cameras[legible(recording.camera)].append(recording)
    washes = {name: heat_wash(own) for name, own in cameras.items()}
    data = {
        "title": legible(title),
        "recordings": list(map(_described, recordings)),
        "heat": {name: as_base64(wash) for name, wash in washes.items() if wash},
        "attributes": [attribute.wording() for attribute in ATTRIBUTES],
        "grid": GRID_HW,
        "tickSteps": TICK_STEPS_S,
        "words": {"kinds": KIND_MEANINGS, "types": TYPE_MEANINGS, "unseen": UNSEEN_LABELS},
    }
    return template(_FILES / "page.html").render(
        title=title,
        recordings=recordings,
        scanned=scanned,
        cameras=sorted(cameras),
        unseen_s={
            state: sum(total_s(unseen_spans(one.coverage)[state]) for one in scanned)
            for state in UNSEEN_LABELS
        },
        unseen_spans=unseen_spans,
        folder_of=_folder_of,
        filters={name: option for name, option in FILTERS.items() if option.label},
        data=data | dict(more),
        **_frame(nonce),
    )


def waiting_page(title: str, nonce: str) -> str:
    return template(_FILES / "waiting.html").render(title=title, **_frame(nonce))


def _frame(nonce: str) -> dict[str, Any]:
    return {"nonce": nonce, "theme": theme, "styles": _styles(), "modules": _modules()}


def _described(recording: Listed) -> dict[str, Any]:
    coverage = recording.coverage if isinstance(recording, Recording) else Coverage(0, 0, 0)
    moment = recording.start_time
    described = {
        "label": legible(recording.label),
        "camera": legible(recording.camera),
        # The camera's wall clock, read as UTC so that no browser shifts it.
        "clock": moment and moment.replace(tzinfo=UTC).timestamp(),
        "start": coverage.start_s,
        "end": coverage.end_s,
        "unseen": {
            state: [(span.start_s, span.end_s) for span in spans]
            for state, spans in unseen_spans(coverage).items()
        },
    }
    if not isinstance(recording, Recording):
        return described | {"failed": True}
    source = recording.source
    return described | {
        "folder": _folder_of(recording),
        "footage": source.parts[0].fingerprint,
        "clockChanges": source.clock_changes,
        "duration": source.duration_s,
        "fps": source.fps,
        "size": source.size_wh,
    }


def _folder_of(recording: Recording) -> str:
    """The address of its scan, from the page's."""
    if not recording.folder or not recording.home or recording.folder == recording.home:
        return ""
    return link(recording.folder.relative_to(recording.home).as_posix()) + "/"


@cache
def _styles() -> Markup:
    return Markup("\n".join(path.read_text("utf-8") for path in sorted(_FILES.glob("*.css"))))


@cache
def _modules() -> dict[str, str]:
    """An import map. A page on disk may import no file, so each module is its own address."""
    return {
        path.name: "data:text/javascript;base64,"
        + as_base64(path.read_bytes().replace(b' from "./', b' from "'))
        for path in sorted(_FILES.glob("*.js"))
    }
