"""Plain names for colours, and how much of a thing goes by each."""

import numpy as np
from numpy.typing import NDArray

GREYS = ("black", "grey", "white")
COLOURS = (*GREYS, "red", "orange", "yellow", "green", "blue", "purple", "pink", "brown")
# A track keeps the share of its pixels that has each colour, out of WHOLE. One more column says
# how much of it was seen in a scene with no colour, as under infrared.
COLUMNS, WHOLE = len(COLOURS) + 1, 255
_HUE_SHOWS, _GREY_SHOWS = 0.15, 0.38  # a coat is only part of a person; anything has shadows


def colours_shown(shares: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """(tracks, COLOURS): what someone might call each. Nothing, for one in grey footage."""
    own = shares[:, :-1] / WHOLE
    shown = own >= np.where(np.arange(len(COLOURS)) < len(GREYS), _GREY_SHOWS, _HUE_SHOWS)
    shown[np.arange(len(own)), own.argmax(axis=1)] = True
    is_unknown = (shares[:, -1] > WHOLE / 2) & ~shown[:, len(GREYS) :].any(axis=1)
    return np.asarray(shown & ~is_unknown[:, None])


def main_colours(shares: NDArray[np.uint8]) -> list[str]:
    """Each track's most telling name, which is a hue if it shows one; empty in grey footage."""
    shown = colours_shown(shares)
    telling = shown * (shares[:, :-1] + WHOLE * (np.arange(len(COLOURS)) >= len(GREYS)))
    return np.where(shown.any(axis=1), np.array(COLOURS)[telling.argmax(axis=1)], "").tolist()
