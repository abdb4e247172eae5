"""FastMUOD: find the curves that are unlike the rest in shape, amplitude or magnitude.

The method is from Ojo, Fernández Anta, Genton and Lillo, "Multivariate Functional Outlier
Detection using the FastMUOD Indices". Importing this loads NumPy and no other library.
"""

from videoscan.fastmuod.fences import Baseline
from videoscan.fastmuod.library import Outliers, detect, estimate_baseline, flag_indices, indices
from videoscan.fastmuod.projection import random_directions

__all__ = [
    "Baseline",
    "Outliers",
    "detect",
    "estimate_baseline",
    "flag_indices",
    "indices",
    "random_directions",
]
