"""FastMUOD."""

from videoscan.fastmuod.directions import random_directions

__all__ = ["random_directions"]
