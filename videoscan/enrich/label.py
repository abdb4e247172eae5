"""What a track is: from a detector's scores, its neighbours', or a user's correction.

`videoscan classify` stores `label_scores`, and `label_model`, which is 0 until it has looked.
`label_given` has the corrections that the scan's marks held when it was written.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import middles_of, sizes_of
from videoscan.core.colours import WHOLE
from videoscan.core.labels import (
    LABEL_OF,
    LABELS,
    NO_LABEL,
    PERSON,
    RIDDEN,
    VEHICLE,
    WORDS,
    in_words,
)
from videoscan.core.tracks import Tracks
from videoscan.enrich.attribute import Category

# For each of WORDS, which of LABELS it has.
WORDS_BY_LABEL = np.array([[LABEL_OF[word] == each for each in LABELS] for word in WORDS])

# A card has little room. An animal's detail is too often wrong to stand alone.
BRIEFLY = {
    in_words(each, word): word if each == VEHICLE else each for word, each in LABEL_OF.items()
}
BRIEFLY |= {in_words(PERSON, word): "rider" for word in RIDDEN}

_LEAST_SCORE = 0.2
# Calling a person something else would hide them, so other labels need more.
_PRIORS = np.array([1, 0.8, 0.5])  # of LABELS
_LEAST_UNDERDOG = 0.35  # a person's score, to win against a higher one
_DOUBT = 0.5  # of the winner's score: with this much for a person, there is no label
_RIDER = 0.4  # of the score of what is ridden, for the person on it
_LEAST_DETAIL = 0.45  # a score
_IS_RIDDEN = np.isin(WORDS, RIDDEN)

_AGREEMENT = 0.9  # among the neighbours that have a label, for them to lend it
_NEAREST_IN_TIME = 200  # tracks on each side
_FEWEST_NEIGHBOURS = 2
_LEAST_TRAVEL = 1.5  # of its own size, so that leaves and shadows borrow nothing
_SAME_SIZE = np.log(1.5)
_SAME_SHAPE = np.log(1.35)
_SAME_SPEED = np.log(1.8)


@dataclass(frozen=True, eq=False, kw_only=True)
class LabelAttribute(Category):
    """`measure` gives the label's place in WORDS, the detail's, and a confidence out of WHOLE."""

    @property
    def names(self) -> tuple[str, ...]:
        return "label", "label_detail", "label_confidence"

    def shape(self, rows: int) -> tuple[int, ...]:
        return rows, 3

    def columns(self, measured: NDArray[Any] | None, rows: int) -> dict[str, NDArray[Any]]:
        assert measured is not None
        confidence = (measured[:, 2].clip(0, WHOLE) / WHOLE).round(2).astype(object)
        return super().columns(measured, rows) | {
            "label_detail": _words(measured[:, 1]),
            "label_confidence": np.where(measured[:, 0] >= 0, confidence, ""),
        }

    def shown(self, measured: NDArray[Any]) -> NDArray[Any]:
        return _words(measured[:, 0])

    def passes(self, tracks: Tracks, name: str, value: str) -> NDArray[np.bool_]:
        word = "" if value == NO_LABEL else value
        return tracks["label_detail" if word not in ("", *LABELS) else "label"] == word


def label(tracks: Tracks) -> NDArray[np.int16]:
    """Rows of a label, a detail and a confidence. A word that it lacks is -1."""
    measured = np.tile(np.array([-1, -1, 0], np.int16), (len(tracks), 1))
    if "label_scores" in tracks.columns:
        measured[:] = _with_lent_labels(_decided(tracks["label_scores"] / WHOLE), tracks)
    given = tracks.columns.get("label_given", np.array([], str))
    for track in np.flatnonzero(given != ""):
        measured[track] = _as_given(str(given[track]))
    return measured


def _as_given(word: str) -> tuple[int, int, int]:
    if word == NO_LABEL:
        return -1, -1, 0
    return WORDS.index(LABEL_OF[word]), -1 if word in LABELS else WORDS.index(word), WHOLE


def _decided(scores: NDArray[np.float64]) -> NDArray[np.int64]:
    rows, person, ridden = np.arange(len(scores)), scores[:, 0], scores * _IS_RIDDEN
    rides = person >= _RIDER * ridden.sum(axis=1)
    totals = (scores - ridden * rides[:, None]) @ WORDS_BY_LABEL
    labels = (totals * _PRIORS).argmax(axis=1)
    best = totals[rows, labels]
    is_person = (person >= totals.max(axis=1)) | (person >= _LEAST_UNDERDOG)
    is_told = (best >= _LEAST_SCORE) & np.where(labels == 0, is_person, person < _DOUBT * best)
    # Far people pass for horses too often for a rider to be given that detail.
    cycles = ridden * WORDS_BY_LABEL[:, LABELS.index(VEHICLE)]
    candidates = np.where(labels[:, None] == 0, cycles, scores * WORDS_BY_LABEL.T[labels])
    details = candidates.argmax(axis=1)
    details[(candidates.max(axis=1) < _LEAST_DETAIL) | (details < len(LABELS))] = -1
    told = np.column_stack([labels, details, (WHOLE * best.clip(max=1)).round().astype(int)])
    return np.where(is_told[:, None], told, [-1, -1, 0])


def _with_lent_labels(told: NDArray[np.int64], tracks: Tracks) -> NDArray[np.int64]:
    """Label propagation: a fixed camera sees one kind of thing at one size, shape and speed."""
    boxes, times_s = tracks.points.boxes, tracks.points.times_s
    sums = [np.bincount(tracks.owners, side, len(tracks)) for side in sizes_of(boxes).clip(1).T]
    width, height = sums / tracks.lengths
    size = np.sqrt(width * height)
    travel = np.hypot(*(middles_of(boxes[tracks.last]) - middles_of(boxes[tracks.first])).T)
    speed = travel / (times_s[tracks.last] - times_s[tracks.first] + 1 / tracks.fps)
    movers = np.flatnonzero((tracks["label_model"] > 0) & (travel >= _LEAST_TRAVEL * size))
    traits = np.log(np.column_stack([size, width / height, speed])[movers])
    traits /= _SAME_SIZE, _SAME_SHAPE, _SAME_SPEED
    lent = told.copy()
    for place in np.flatnonzero(told[movers, 0] < 0):
        near = slice(max(place - _NEAREST_IN_TIME, 0), place + _NEAREST_IN_TIME)
        alike = told[movers[near][(abs(traits[near] - traits[place]) <= 1).all(axis=1)]]
        votes = np.bincount(alike[:, 0] + 1, minlength=1 + len(LABELS))[1:]
        if votes.max() >= max(_FEWEST_NEIGHBOURS, _AGREEMENT * votes.sum(), len(alike) / 3):
            lent[movers[place]] = votes.argmax(), -1, WHOLE * _LEAST_SCORE
    return lent


def _words(places: NDArray[Any]) -> NDArray[np.str_]:
    return np.array([*WORDS, ""])[places]
