"""Tone mapping from the two HDR signals of ITU-R BT.2100, PQ and HLG, to ordinary RGB."""

from functools import cache
from typing import Any

import cv2
import numpy as np
from av import VideoFrame
from numpy.typing import NDArray

# FFmpeg's numbers for transfer functions and primaries.
_PQ, _HLG = HDR_TRANSFERS = 16, 18
_BT709_PRIMARIES = 1

_WHITE_NITS = 203  # of a sheet of paper, by BT.2408
_HLG_PEAK_NITS = 1000
_HLG_SYSTEM_GAMMA = 1.2
_DISPLAY_GAMMA = 2.4  # BT.1886
_KNEE = 0.7  # light up to this share of white is kept as it is
_BT2020_LUMA = np.array([[0.2627, 0.6780, 0.0593]], np.float32)
_BT2020_TO_BT709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]], np.float32
)
_LEVELS = 2**16


def tone_mapped(signal: NDArray[Any], frame: VideoFrame) -> NDArray[np.uint8]:
    """`signal` is 16-bit RGB with this frame's tags. One fixed curve, so that nothing flickers."""
    light: NDArray[Any] = _light_of(frame.color_trc).take(signal)
    if frame.color_trc == _HLG:  # it holds the scene's light, which a display steepens
        gain = cv2.transform(light, _BT2020_LUMA) ** (_HLG_SYSTEM_GAMMA - 1)
        light *= (gain * (_HLG_PEAK_NITS / _WHITE_NITS))[..., None]
    if frame.color_primaries != _BT709_PRIMARIES:
        light = np.maximum(cv2.transform(light, _BT2020_TO_BT709), 0)
    # Reinhard's curve above the knee, on the largest channel, which keeps the hue.
    largest = np.maximum(np.maximum(light[..., 0], _KNEE), np.maximum(light[..., 1], light[..., 2]))
    excess = (largest - _KNEE) / (1 - _KNEE)
    rolled_off = _KNEE + (1 - _KNEE) * excess / (1 + excess)
    light *= (rolled_off / largest * (_LEVELS - 1))[..., None]
    return _display_codes().take(light.astype(np.uint16))


@cache
def _light_of(transfer: int) -> NDArray[np.float32]:
    """For each level: PQ's light as a share of white, or HLG's as a share of its peak."""
    signal = np.linspace(0, 1, _LEVELS)
    if transfer == _PQ:
        root = signal ** (1 / 78.84375)
        ratio = np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)
        light = ratio ** (1 / 0.1593017578125) * 10_000 / _WHITE_NITS
    else:
        bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        light = np.where(signal <= 0.5, signal**2 / 3, bright)
    return light.astype(np.float32)


@cache
def _display_codes() -> NDArray[np.uint8]:
    return (255 * np.linspace(0, 1, _LEVELS) ** (1 / _DISPLAY_GAMMA)).round().astype(np.uint8)
