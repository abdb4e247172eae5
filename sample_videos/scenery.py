"""The empty shop front, drawn once at high resolution."""

from functools import cache
from itertools import pairwise

import cv2
import numpy as np

WIDTH, HEIGHT = 1536, 1152
GOODS = [
    (178, 52, 48),
    (52, 84, 140),
    (226, 196, 120),
    (60, 110, 84),
    (232, 228, 220),
    (48, 46, 52),
]


def grain(rng, size_wh, cell):
    """Smooth noise of unit strength, with features about `cell` pixels across."""
    width, height = size_wh
    coarse = rng.standard_normal((int(height / cell) + 2, int(width / cell) + 2), np.float32)
    return cv2.resize(coarse, size_wh, interpolation=cv2.INTER_CUBIC)


@cache
def shop_front(size_wh, seed=0):
    rng = np.random.default_rng(seed)
    image = np.full((HEIGHT, WIDTH, 3), (196, 188, 174), np.uint8)
    _bricks(image, rng)
    _window(image, rng, 0.17, 0.47)
    _doorway(image, rng, 0.49, 0.63)
    _window(image, rng, 0.65, 0.83)
    _sign(image)
    _floor(image, rng)
    ys, xs = np.mgrid[-1 : 1 : HEIGHT * 1j, -1 : 1 : WIDTH * 1j].astype(np.float32)
    shading = 1 - 0.13 * (xs**2 + ys**2) + 0.015 * grain(rng, (WIDTH, HEIGHT), 90)
    worn = image * shading[..., None] + 3 * grain(rng, (WIDTH, HEIGHT), 5)[..., None]
    sized = cv2.resize(cv2.GaussianBlur(worn, (0, 0), 1.2), size_wh, interpolation=cv2.INTER_AREA)
    return np.clip(sized, 0, 255).astype(np.uint8)


def _at(x, y):
    return round(x * WIDTH), round(y * HEIGHT)


def _block(image, left, top, right, bottom, colour, thickness=-1):
    cv2.rectangle(image, _at(left, top), _at(right, bottom), [int(c) for c in colour], thickness)


def _bricks(image, rng):
    """On the left and above; the wall on the right stays plain plaster."""
    for row, top in enumerate(np.arange(0, 0.62, 0.025)):
        for left in np.arange(-0.03 * (row % 2), 0.84, 0.06):
            colour = np.array([158, 98, 76]) * rng.uniform(0.8, 1.12)
            _block(image, left, top, min(left + 0.056, 0.85), top + 0.02, colour)


def _window(image, rng, left, right):
    _block(image, left, 0.22, right, 0.58, (222, 204, 170))
    for shelf in (0.33, 0.44, 0.55):
        x = left + 0.01
        while x < right - 0.03:
            width, height = rng.uniform(0.01, 0.026), rng.uniform(0.035, 0.085)
            colour = np.array(GOODS[rng.integers(len(GOODS))]) * rng.uniform(0.8, 1.05)
            _block(image, x, shelf - height, x + width, shelf, colour)
            _block(image, x, shelf - height / 2, x + width, shelf - height / 3, colour * 0.7 + 60)
            x += width + rng.uniform(0.002, 0.014)
        _block(image, left, shelf, right, shelf + 0.008, (120, 88, 58))
    glare = image.copy()
    corners = [(left + 0.03, 0.58), (left + 0.09, 0.22), (left + 0.14, 0.22), (left + 0.08, 0.58)]
    cv2.fillPoly(glare, [np.array([_at(*corner) for corner in corners])], (235, 242, 250))
    cv2.addWeighted(glare, 0.16, image, 0.84, 0, image)
    _block(image, left, 0.22, right, 0.58, (34, 58, 54), 14)
    _block(image, left - 0.004, 0.58, right + 0.004, 0.62, (40, 66, 62))


def _doorway(image, rng, left, right):
    _block(image, left, 0.22, right, 0.62, (150, 132, 108))
    _block(image, left, 0.5, right, 0.62, (128, 104, 80))
    for x in np.arange(left + 0.01, right - 0.015, 0.012):
        colour = np.array(GOODS[rng.integers(len(GOODS))]) * 0.7
        _block(image, x, 0.35, x + 0.009, rng.uniform(0.42, 0.47), colour)
    for x in (left + 0.04, right - 0.04):
        cv2.circle(image, _at(x, 0.27), 13, (255, 244, 208), -1, cv2.LINE_AA)
    _block(image, left, 0.22, right, 0.62, (34, 58, 54), 14)


def _sign(image):
    _block(image, 0.16, 0.1, 0.84, 0.205, (34, 58, 54))
    _block(image, 0.17, 0.112, 0.83, 0.193, (190, 168, 110), 3)
    words, font = "GENERAL STORE", cv2.FONT_HERSHEY_TRIPLEX
    (width, _), _ = cv2.getTextSize(words, font, 2.4, 4)
    corner = (WIDTH - width) // 2, _at(0, 0.174)[1]
    cv2.putText(image, words, corner, font, 2.4, (236, 222, 176), 4, cv2.LINE_AA)


def _floor(image, rng):
    """Paving in perspective, with a faint reflection of the shop."""
    horizon = _at(0, 0.62)[1]
    mirrored = cv2.GaussianBlur(image[horizon - 1 :: -1][: HEIGHT - horizon], (0, 0), 14)
    edges = 0.62 + 0.38 * np.linspace(0, 1, 8) ** 1.4
    for top, bottom in pairwise(edges):
        for column in range(-10, 10):
            corners = [(column, top), (column + 1, top), (column + 1, bottom), (column, bottom)]
            slab = np.array([_at(0.5 + c * 0.13 * (y - 0.1), y) for c, y in corners])
            tone = np.array([160, 158, 152]) * rng.uniform(0.92, 1.06)
            cv2.fillPoly(image, [slab], tone.tolist())
            cv2.polylines(image, [slab], True, (112, 110, 106), 3, cv2.LINE_AA)
    fade = np.linspace(0.3, 0, HEIGHT - horizon)[:, None, None]
    image[horizon:] = image[horizon:] * (1 - fade) + mirrored * fade
