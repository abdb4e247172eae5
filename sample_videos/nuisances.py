"""Changes that are not events. Each function returns a layer, called with (picture, seconds)."""

from datetime import datetime, timedelta
from functools import cache

import cv2
import numpy as np

from sample_videos.actors import oval, stroke
from sample_videos.scenery import grain


def _size(picture):
    return picture.shape[1::-1]


def _chance(time_s, seed):
    return np.random.default_rng([seed, round(time_s * 1000)])


def _scale(picture, gain):
    picture[:] = np.clip(picture * np.asarray(gain, np.float32), 0, 255)


def between(start_s, end_s, layer):
    return lambda picture, time_s: start_s <= time_s < end_s and layer(picture, time_s)


def tree(x=0.14, y=0.3, radius=0.2, seed=1):
    """Leaves that sway together, in gusts, and flutter one by one."""
    rng = np.random.default_rng(seed)
    leaves = np.clip(rng.normal(0, 0.45, (160, 2)), -1, 1) * radius
    phases, tones = rng.uniform(0, 6.3, 160), rng.uniform(0.45, 1.3, 160)

    def draw(picture, time_s):
        width, height = _size(picture)
        gust = 0.7 + 0.3 * np.sin(time_s * 0.45)
        sway = 0.02 * np.sin(time_s * 2.1 + leaves[:, 1] * 6) + 0.006 * np.sin(time_s * 7 + phases)
        for (dx, dy), shift, tone in zip(leaves, sway * gust, tones, strict=True):
            centre = x * width + (dx + shift) * height, (y + dy + shift / 3) * height
            oval(picture, centre, (height * 0.016, height * 0.01), (60 * tone, 120 * tone, 46))

    return draw


def rain(drops=120, seed=2):
    def draw(picture, time_s):
        size = np.array(_size(picture))
        wet = picture.copy()
        for start in _chance(time_s, seed).random((drops, 2)):
            streak = [start * size, (start + np.array([0.008, 0.06])) * size]
            stroke(wet, streak, size[1] / 288, (225, 228, 235))
        cv2.addWeighted(wet, 0.45, picture, 0.55, 0, picture)

    return draw


def insects(seed=3):
    """Bright streaks that dart across the lens, one every second and a half."""

    def draw(picture, time_s):
        flight, elapsed = divmod(time_s, 1.5)
        if elapsed > 0.7:
            return
        rng = _chance(flight, seed)
        start, heading = rng.uniform(0.2, 0.8, 2), rng.uniform(0, 6.3)
        t = np.linspace(elapsed, elapsed + 0.03, 4)[:, None]
        flown = 0.8 * t * (np.cos(heading), np.sin(heading)) + 0.04 * np.sin(t * (17, 23))
        stroke(picture, (start + flown) * _size(picture), len(picture) / 110, (250, 250, 250))

    return draw


def moths(seed=5):
    """Out-of-focus discs right at the lens, each there for a tenth of a second."""

    def draw(picture, time_s):
        rng = _chance(time_s // 0.1 / 10, seed)
        if rng.random() < 0.3:
            glare, radius = picture.copy(), rng.uniform(0.01, 0.04) * len(picture)
            oval(glare, rng.random(2) * _size(picture), (radius, radius), (255, 255, 255))
            cv2.addWeighted(glare, 0.7, picture, 0.3, 0, picture)

    return draw


def clock(picture, time_s, scale=1.0):
    width, height = _size(picture)
    text = str(datetime(2024, 5, 31, 17, 59, 55) + timedelta(seconds=int(time_s)))
    corner, size = (width // 40, round(height * scale / 16)), height * scale
    for colour, thickness in (((0, 0, 0), 3), ((255, 255, 255), 1)):
        weight = max(1, round(thickness * size / 288))
        cv2.putText(picture, text, corner, 0, size / 620, colour, weight, cv2.LINE_AA)


def keyframe_pulse(every_s=2.0):
    """Detail that fades between keyframes and snaps back at each, as on a starved encoder."""

    def draw(picture, time_s):
        age = time_s % every_s / every_s
        soft = cv2.GaussianBlur(picture, (0, 0), len(picture) / 200)
        cv2.addWeighted(soft, age, picture, 1 - age, -4 * age, picture)

    return draw


def clouds(seed=4):
    """Soft shadows that drift across the scene."""

    @cache
    def sky(width, height):
        cover = grain(np.random.default_rng(seed), (width * 6, height), height / 1.5)
        return (0.78 + 0.22 * np.tanh(1.5 * cover))[..., None]

    def draw(picture, time_s):
        width, height = _size(picture)
        left = int(time_s * 0.08 * width) % (5 * width)
        _scale(picture, sky(width, height)[:, left : left + width])

    return draw


def exposure(times_s, gains):
    return lambda picture, time_s: _scale(picture, np.interp(time_s, times_s, gains))


def lamp(on_s, x=0.35, y=0.55):
    """Dusk, and then a warm pool of light."""

    @cache
    def pool(width, height):
        ys, xs = np.mgrid[0 : 1 : height * 1j, 0 : 1 : width * 1j]
        glow = np.exp(-((xs - x) ** 2 + (ys - y) ** 2) / 0.12)[..., None]
        return (0.35 + glow * (0.8, 0.7, 0.45)).astype(np.float32)

    return lambda picture, t: _scale(picture, pool(*_size(picture)) if t >= on_s else 0.35)


def infrared(picture, time_s):
    """Grey, with reds bright and blues dark, as surfaces look without the infrared filter."""
    cv2.transform(picture.copy(), np.tile(np.float32([0.85, 0.1, -0.25, 12]), (3, 1)), picture)


def covered(picture, time_s):
    picture[:] = cv2.resize(np.uint8([[[30] * 3, [22] * 3], [[18] * 3, [26] * 3]]), _size(picture))


def no_signal(picture, time_s):
    picture[:] = 0, 0, 190
    width, height = _size(picture)
    cv2.putText(picture, "NO SIGNAL", (width // 3, height // 2), 0, height / 360, (255,) * 3, 2)


def snow(picture, time_s):
    picture[:] = _chance(time_s, 6).integers(256, size=(*picture.shape[:2], 1), dtype=np.uint8)


def knocked(dx=0.07, dy=0.04, degrees=2):
    def draw(picture, time_s):
        width, height = _size(picture)
        move = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1)
        move[:, 2] += dx * width, dy * height
        picture[:] = cv2.warpAffine(picture, move, (width, height), borderMode=cv2.BORDER_REFLECT)

    return draw
