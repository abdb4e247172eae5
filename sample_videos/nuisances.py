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


def wander(seed, period_s):
    """A smooth, irregular function of time, mostly between -1 and 1."""
    rng = np.random.default_rng(seed)
    rates, phases = 2 * np.pi / period_s * rng.uniform(0.3, 1.8, 5), rng.uniform(0, 6.3, 5)
    return lambda time_s: float(np.sin(rates * time_s + phases).sum() / 2.5)


def _spot(size_wh, x, y, radius, hardness=1.0, stretch=1.0):
    """1 in the middle and 0 far off; the harder, the more abruptly."""
    width, height = size_wh
    across = ((np.arange(width, dtype=np.float32) - x * width) / (radius * height * stretch)) ** 2
    down = ((np.arange(height, dtype=np.float32) - y * height) / (radius * height)) ** 2
    return np.exp(-(np.minimum(down[:, None] + across, 9) ** hardness).clip(0, 20))


def flapping(x=0.2, y=0.7, radius=0.25, reach=0.02, period_s=2.0, folds=0.15, seed=7):
    """Whatever is in this part of the picture billows, as a tarpaulin or a bush does."""
    gusts, swings = wander(seed, 9), [wander([seed, n], period_s) for n in range(3)]

    @cache
    def fields(width, height):
        rng, spot = np.random.default_rng(seed), _spot((width, height), x, y, radius, 2)
        moves = [[grain(rng, (width, height), folds * height) for _ in "xy"] for _ in swings]
        still = np.mgrid[:height, :width][::-1].astype(np.float32)
        return still, np.array(moves) * spot * np.float32(reach * height)

    def draw(picture, time_s):
        still, moves = fields(*_size(picture))
        weights = np.float32([swing(time_s) for swing in swings]) * (0.6 + 0.5 * gusts(time_s))
        xs, ys = still + np.tensordot(weights, moves, 1)
        picture[:] = cv2.remap(picture, xs, ys, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)

    return draw


def web(threads=3, thickness=0.014, reach=0.05, opacity=0.55, period_s=2.0, seed=8):
    """Pale threads that sway just before the lens."""
    rng, sway = np.random.default_rng(seed), wander(seed, period_s)
    ends = rng.uniform(0.05, 0.95, (threads, 2))
    along, turned = np.linspace(0, 1, 9), rng.random() < 0.3

    def draw(picture, time_s):
        veiled = picture.copy()
        for top, bottom in ends:
            across = top + (bottom - top) * along + reach * sway(time_s) * np.sin(np.pi * along)
            line = np.column_stack([along, across] if turned else [across, along])
            stroke(veiled, line * _size(picture), thickness * len(picture), (235, 235, 235))
        cv2.addWeighted(veiled, opacity, picture, 1 - opacity, 0, picture)

    return draw


def shake(reach=0.008, period_s=0.5, seed=9):
    across, down = wander([seed, 0], period_s), wander([seed, 1], period_s)
    return lambda picture, t: knocked(reach * across(t), reach * down(t), 0)(picture, t)


def beam(path, radius=0.2, gain=1.6, hardness=1.0, stretch=1.5):
    """Light or shade that moves and fades. `path` has rows of (seconds, x, y, how strong)."""
    times_s, *columns = zip(*path, strict=True)

    def draw(picture, time_s):
        x, y, strength = (float(np.interp(time_s, times_s, column)) for column in columns)
        if strength:
            spot = _spot(_size(picture), x, y, radius, hardness, stretch)
            _scale(picture, 1 + (gain - 1) * strength * spot[..., None])

    return draw


def specks(count=1, radius=0.006, speed=0.05, level=30, fall=0.0, seed=10):
    """Dots that crawl or fly about; with a `fall`, snowflakes."""
    rng = np.random.default_rng(seed)
    starts, scales = rng.random((count, 2)), rng.uniform(0.5, 1.3, count)
    drifts = [[wander([seed, n, axis], 12) for axis in (0, 1)] for n in range(count)]

    def draw(picture, time_s):
        for start, scale, (dx, dy) in zip(starts, scales, drifts, strict=True):
            moved = 2 * speed * dx(time_s), 2 * speed * dy(time_s) + fall * scale * time_s
            radii = radius * scale * len(picture) * (1 + 0.3 * np.sin([3 * dx(time_s), 5 * time_s]))
            oval(picture, (start + moved) % 1 * _size(picture), radii, (level,) * 3)

    return draw


def sun(strength=0.4, period_s=25, seed=11):
    """Comes and goes. Each surface takes it differently, so its edges are the scene's own."""
    rng, shining = np.random.default_rng(seed), wander(seed, period_s)
    facing = []

    def draw(picture, time_s):
        if not facing:
            colours = cv2.GaussianBlur(picture, (0, 0), rng.uniform(0.6, 3)).astype(np.float32)
            surfaces = np.sin(colours @ rng.normal(0, 0.02, 3) + rng.uniform(0, 6.3))
            lie = surfaces + 0.7 * grain(rng, _size(picture), len(picture) * rng.uniform(0.15, 0.6))
            facing.append((0.4 + 0.6 * np.tanh(3 * lie))[..., None] * (1.1, 1, 0.85))
        _scale(picture, np.exp(strength * np.tanh(2 * shining(time_s)) * facing[0].astype("f")))

    return draw
