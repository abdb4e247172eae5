"""The attributes of a track, which are measured after tracking.

Each declaration here gives a column in tracks.csv, `find` and Python; a filter with its flag and
its field on the page; and a place on the card.
"""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from videoscan.core.colours import COLOURS
from videoscan.core.labels import NO_LABEL, SYNONYMS, WORDS
from videoscan.core.motion import REASONS
from videoscan.core.tracks import CHANGES, Tracks
from videoscan.enrich import change, colour, geometry, label
from videoscan.enrich.attribute import Attribute, Category, Instant, Outlyingness, Quantity, TrackId

# This and its reason come from the paths of tiles, by unusual/judging.py, and not from the table.
UNUSUAL = Outlyingness(
    name="unusual",
    measure=lambda _: None,
    version=1,
    help="moved unlike what this camera usually sees; lists the most unusual first",
    unknown="There is too little history of motion, or too few frames a second,",
    on_card=False,
)
LABEL = label.LabelAttribute(
    name="label",
    measure=label.label,
    version=1,
    choices=(*WORDS, NO_LABEL),
    synonyms=SYNONYMS,
    symbols=label.BRIEFLY,
    help="person, vehicle, animal, none, or a detail such as bicycle; see videoscan classify",
)
ATTRIBUTES: tuple[Attribute, ...] = (
    LABEL,
    Quantity(
        name="height",
        measure=geometry.median_height,
        version=1,
        unit="pixels",
        whole=lambda tracks: tracks.size_wh[1],
        example="20%",
        on_card=False,
    ),
    Category(
        name="heading",
        measure=geometry.heading,
        version=None,
        choices=geometry.HEADINGS,
        help="went this way; with a line, across it",
        symbols=dict(zip(geometry.HEADINGS, "←→↑↓", strict=True)),
    ),
    Category(
        name="colour",
        measure=colour.colour,
        version=2,
        choices=COLOURS,
        synonyms={"gray": "grey", "silver": "grey", "violet": "purple", "beige": "brown"},
        unknown="The footage is grey",
    ),
    UNUSUAL,
    Category(
        name="unusual_reason",
        measure=lambda _: None,
        version=1,
        choices=REASONS,
        leads=True,
    ),
    Category(
        name="change",
        measure=change.change,
        version=1,
        choices=CHANGES,
        help="came to rest for good (left), or had stayed and went (taken)",
        symbols={"left": "left here", "taken": "taken away"},  # so that it is no heading
        leads=True,
    ),
    Instant(name="change_s", measure=change.time_s, version=1, title="Changed at"),
    TrackId(name="beside", measure=change.beside, version=1, title="Beside it"),
)
ATTRIBUTE_FILTERS = {name: each for each in ATTRIBUTES for name in each.filters()}


def enriched(tracks: Tracks, stored: Mapping[str, NDArray[Any]] | None = None) -> Tracks:
    """With every attribute's columns. What is `stored` is not measured again."""
    for attribute in ATTRIBUTES:
        measured = (stored or {}).get(attribute.name)
        if measured is None:
            measured = attribute.measure(tracks)
        tracks = tracks.with_columns(**attribute.columns(measured, len(tracks)))
    return tracks


def measurements(tracks: Tracks) -> dict[str, NDArray[Any]]:
    """What `enriched` can take as stored: those that hold in any area."""
    lasting = (each for each in ATTRIBUTES if each.version and each.is_known(tracks))
    return {attribute.name: tracks[attribute.measurement] for attribute in lasting}


def remeasured(tracks: Tracks, *names: str) -> Tracks:
    """With these attributes measured again, after what they come from has changed."""
    return enriched(tracks, {n: each for n, each in measurements(tracks).items() if n not in names})
