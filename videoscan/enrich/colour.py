"""What colours someone might call a track."""

import numpy as np
from numpy.typing import NDArray

from videoscan.core.colours import COLOURS, GREYS, WHOLE
from videoscan.core.tracks import Tracks

_LEAST_HUE = 0.13  # of its pixels: a coat is only part of a person
# Anything has shadows, windows or tyres, but little is white unless it is painted so.
_LEAST_GREYS = {"black": 0.34, "grey": 0.34, "white": 0.2}
_HUE_TELLS = 1.5  # times as much as a grey does, in choosing its one name


def colour(tracks: Tracks) -> NDArray[np.uint16] | None:
    """By how far each share passes what it needs. In grey footage it has none."""
    if "colour_shares" not in tracks.columns:
        return None
    shares, colourless = tracks["colour_shares"][:, :-1], tracks["colour_shares"][:, -1]
    is_hue = np.arange(len(COLOURS)) >= len(GREYS)
    weights = shares / [_LEAST_GREYS.get(name, _LEAST_HUE) for name in COLOURS]
    shows = weights >= WHOLE
    shows[np.arange(len(tracks)), weights.argmax(axis=1)] = True
    shows[(colourless > WHOLE / 2) & ~shows[:, is_hue].any(axis=1)] = False
    return (shows * np.ceil(weights * np.where(is_hue, _HUE_TELLS, 1))).astype(np.uint16)
