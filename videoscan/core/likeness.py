"""How alike two tracks look, by colour histograms of horizontal bands."""

import numpy as np
from numpy.typing import NDArray

from videoscan.core.colours import WHOLE

BANDS = 4  # from head to foot
SHADES = 32  # bins in each band's histogram
SIGNATURE_BYTES = BANDS * SHADES
_ROWS_AT_ONCE = 4096  # so that their floats stay in the processor's cache

Signatures = NDArray[np.uint8]  # the column `signature`: a row of SIGNATURE_BYTES for each track


def signature_of(histograms: NDArray[np.number], weights: NDArray[np.floating]) -> Signatures:
    """From each observation's histograms. It holds the square roots of their weighted mean."""
    counts = (weights @ histograms).reshape(BANDS, SHADES)
    shares = counts / counts.sum(axis=1, keepdims=True).clip(1e-9)
    return (WHOLE * np.sqrt(shares)).round().astype(np.uint8).ravel()


def likeness(signatures: Signatures, wanted: Signatures) -> NDArray[np.float32]:
    """The Bhattacharyya coefficient of each with `wanted`: from 0, to 1 for the same colours.

    >>> likeness(np.array([[3, 4], [4, 3], [0, 0]]), np.array([3, 4])).astype(float).round(2)
    array([1.  , 0.96, 0.  ])
    """
    unit = wanted.astype(np.float32) / max(float(np.linalg.norm(wanted)), 1)
    alike = np.empty(len(signatures), np.float32)
    for start in range(0, len(signatures), _ROWS_AT_ONCE):
        rows = signatures[start : start + _ROWS_AT_ONCE].astype(np.float32)
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)).clip(1)
        alike[start : start + _ROWS_AT_ONCE] = rows @ unit / lengths
    return alike.clip(max=1)
