"""What colours someone might call a track."""

import numpy as np
from numpy.typing import NDArray

from videoscan.core.colours import COLOURS, GREYS, WHOLE
from videoscan.core.tracks import Tracks

_LEAST_HUE = 0.15  # of its pixels: a coat is only part of a person
_LEAST_GREY = 0.38  # anything has shadows


def colour(tracks: Tracks) -> NDArray[np.uint16] | None:
    """By the shares of its pixels, with any hue above any grey. In grey footage it has none."""
    if "colour_shares" not in tracks.columns:
        return None
    shares, colourless = tracks["colour_shares"][:, :-1], tracks["colour_shares"][:, -1]
    is_hue = np.arange(len(COLOURS)) >= len(GREYS)
    shows = shares / WHOLE >= np.where(is_hue, _LEAST_HUE, _LEAST_GREY)
    shows[np.arange(len(tracks)), shares.argmax(axis=1)] = True
    shows[(colourless > WHOLE / 2) & ~shows[:, is_hue].any(axis=1)] = False
    return (shows * (1 + WHOLE * is_hue + shares)).astype(np.uint16)
