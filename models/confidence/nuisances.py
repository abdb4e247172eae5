"""Drawn things that are no event, each at a random place, size and strength."""

from datetime import datetime, timedelta
from functools import partial

import cv2
import numpy as np

from models.confidence.figures import log_uniform
from sample_videos import nuisances as n


def dynamic_background(rng):
    """Leaves or a flag, which never keep still."""
    x, y, seed = rng.random(), rng.random(), int(rng.integers(2**31))
    within = partial(log_uniform, rng)
    if rng.random() < 0.25:
        leaves, calm_s = n.tree(x, y, within(0.08, 0.3), seed), max(0, rng.uniform(-15, 15))
        return lambda picture, time_s: leaves(picture, max(time_s - calm_s, 0))
    sizes = within(0.08, 0.7), within(0.004, 0.04), within(0.7, 9), within(0.04, 0.8)
    return n.flapping(x, y, *sizes, seed)


def glowing(rng):
    """Insects or snowflakes in the light of a lamp, and out of focus."""
    within, snows = partial(log_uniform, rng), rng.random() < 0.25
    count, fall = (rng.integers(4, 15), within(0.4, 2)) if snows else (rng.integers(1, 4), 0)
    radius = within(0.004, 0.06 if snows else 0.016)
    dots = n.specks(count, radius, within(0.03, 0.4), 255, fall, int(rng.integers(2**31)))
    blur, strength = radius * within(0.3, 1), within(0.15, 1) if snows else within(0.5, 2)

    def draw(picture, time_s):
        dots(glow := np.zeros_like(picture), time_s)
        glow = cv2.stackBlur(glow, (int(5 * blur * len(picture)) | 1,) * 2)
        cv2.addWeighted(picture, 1, glow, strength, 0, picture)

    return draw


def timestamp(rng):
    """A recorder's clock, whose digits change as slowly as someone shifts their weight."""
    start = datetime(2024, 5, 31) + timedelta(seconds=rng.uniform(0, 10**7))
    form, font = rng.choice(["%F %T", "%T", "%d/%m/%Y %a %T"]), rng.choice([0, 1, 2])
    x, y = rng.uniform(0.01, 0.45), rng.choice([0.1, 0.97])
    scale, boldness = log_uniform(rng, 0.0012, 0.005), log_uniform(rng, 1, 3)
    inks = [[(0, 3), (255, 1)], [(255, 1)], [(0, 1)]][rng.choice(3, p=[0.5, 0.35, 0.15])]

    def draw(picture, time_s):
        (height, width, _), text = picture.shape, f"{start + timedelta(seconds=time_s):{form}}"
        corner, size = (round(x * width), round(y * height)), scale * height
        for level, breadth in inks:
            weight = max(1, round(breadth * boldness * size))
            cv2.putText(picture, text, corner, font, size, (level,) * 3, weight, cv2.LINE_AA)

    return draw


def disturbance(rng, seconds):
    """Something that happens to the light, the air, the lens or the camera."""
    at_s, seed = rng.uniform(0, seconds), int(rng.integers(2**31))
    within = partial(log_uniform, rng)
    here, there, lasting_s = rng.random(2), rng.uniform(-0.2, 1.2, 2), within(0.5, 12)
    ramp_s, gain = within(0.05, 5), within(1.2, 2.2) ** rng.choice([1, -1])
    sweep = [(at_s, *here, 0), (at_s + 0.4, *here, 1), (at_s + 0.5 + lasting_s, *there, 1)]
    fade = [(at_s, *here, 0), (at_s + ramp_s, *here, 1), (at_s + ramp_s + lasting_s, *here, 1)]

    def flicker():
        times_s = np.arange(0, seconds, ramp_s)
        return n.exposure(times_s, rng.normal(1, 0.07, len(times_s)))

    def setting_in(start_s, layer):
        return n.between(start_s, seconds, layer)

    def web():
        threads, sizes = rng.integers(1, 5), (within(0.004, 0.03), within(0.01, 0.08))
        return n.web(threads, *sizes, rng.uniform(0.2, 0.7), within(1, 5), seed)

    def headlights():
        path = [*sweep, (sweep[-1][0] + 0.4, *there, 0)]
        return n.beam(path, within(0.08, 0.5), gain, within(1, 2))

    def patch_of_light():
        path = [*fade, (fade[-1][0] + ramp_s, *here, 0)]
        return n.beam(path, within(0.02, 0.4), gain, within(1, 6), within(0.4, 4))

    def crawling():
        count, sizes = rng.integers(1, 4), (within(0.003, 0.013), within(0.01, 0.3))
        return n.specks(count, *sizes, int(rng.choice([20, 120, 250, 250])), 0, seed)

    def snow():
        return n.specks(rng.integers(5, 50), within(0.003, 0.012), 0.1, 235, within(0.15, 1), seed)

    def rain():
        return setting_in(rng.uniform(-seconds, at_s), n.rain(int(within(20, 200)), seed))

    def shake():
        return setting_in(rng.uniform(-seconds, at_s), n.shake(within(0.001, 0.012), seed=seed))

    choices = [
        rain,
        lambda: n.insects(seed),
        lambda: n.moths(seed),
        lambda: partial(n.clock, scale=rng.uniform(0.6, 2)),
        lambda: n.keyframe_pulse(rng.uniform(1, 4)),
        lambda: n.clouds(seed),
        lambda: n.exposure([at_s, at_s + ramp_s], [1, gain]),
        flicker,
        lambda: n.lamp(at_s, *here),
        lambda: setting_in(at_s, n.infrared),
        lambda: setting_in(at_s, n.knocked(*rng.normal(0, within(0.002, 0.03), 2), 0)),
        *(shake, web, web, headlights, patch_of_light, crawling, crawling, crawling),
        *[lambda: n.sun(within(0.15, 0.6), within(8, 40), seed)] * 3,
        snow,
    ]
    return choices[rng.integers(len(choices))]()
