"""The colours that every output shares."""

from typing import NamedTuple

# From Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
TYPE_COLOURS = {"shape": "#0072B2", "amplitude": "#E69F00", "magnitude": "#009E73"}
KIND_COLOURS = {"activity": "#D55E00", "lighting": "#56B4E9", "camera": "#CC79A7"}
UNUSUAL_COLOUR = "#7B3FE4"  # not of that palette, but darker than any that it stands beside
UNSEEN_COLOUR = "#8A8F98"  # unreadable, unrecorded or skimmed
HEAT_COLOURS = ("#F0E442", "#E69F00", "#D55E00", "#8A2100")  # darker is longer


class Palette(NamedTuple):
    """The greys around the colours above."""

    page: str
    surface: str
    line: str
    muted: str
    ink: str


LIGHT = Palette(page="#FFFFFF", surface="#F1F3F5", line="#D9DDE2", muted="#5B6470", ink="#1A1F26")
DARK = Palette(page="#14171C", surface="#232830", line="#39404A", muted="#A3ABB6", ink="#F2F4F7")
