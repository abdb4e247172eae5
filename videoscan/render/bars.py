"""The bar chart of one frame's three votes."""

from collections.abc import Sequence

from videoscan.core.timeline import TYPES
from videoscan.render.paint import CENTRE, RIGHT, Canvas, Ink, mix
from videoscan.render.theme import TYPE_COLOURS, Palette

_AXIS_WIDTH = 24
_ABOVE, _BELOW = 22, 20  # room for each bar's value, and for its name
_BAR_INSET = 0.18  # of a bar's slot, on each side


def draw_bars(
    canvas: Canvas, votes: Sequence[float] | None, thresholds: Sequence[float], palette: Palette
) -> None:
    """A bar is pale until it reaches its dotted threshold. Without `votes`, none is drawn."""
    canvas.fill(palette.page)
    quiet = Ink(11, palette.muted, palette.page)
    floor = canvas.height - _BELOW
    slot = (canvas.width - _AXIS_WIDTH) / len(TYPES)

    def level(vote: float) -> float:
        return floor - vote * (floor - _ABOVE)

    for mark in (0, 0.5, 1):
        canvas.text(f"{mark:g}", _AXIS_WIDTH - 4, level(mark), quiet._replace(size=10), RIGHT)
    for index, (name, threshold) in enumerate(zip(TYPES, thresholds, strict=True)):
        middle = _AXIS_WIDTH + (index + 0.5) * slot
        left, right = middle - slot * (0.5 - _BAR_INSET), middle + slot * (0.5 - _BAR_INSET)
        vote = votes[index] if votes else 0
        reached = vote >= threshold
        colour = TYPE_COLOURS[name]
        canvas.part(left, _ABOVE, right, floor).fill(palette.surface)
        bar = canvas.part(left, level(vote), right, floor)
        bar.fill(colour if reached else mix(palette.surface, colour, 0.55))
        canvas.part(left, floor, right, floor + 2).fill(colour)
        canvas.rule(left - 6, right + 6, level(threshold), palette.ink, weight=2)
        ink = quiet._replace(colour=palette.ink) if reached else quiet
        value = f"{vote:.2f}" if votes else "\N{EN DASH}"
        canvas.text(value, middle, _ABOVE / 2, ink._replace(size=13, bold=reached), CENTRE)
        canvas.text(name, middle, floor + 12, ink, CENTRE)
