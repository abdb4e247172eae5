"""A generated scene for each thing that the default method must get right."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sample_videos import nuisances as n
from sample_videos.actors import Car, Parcel, Person
from sample_videos.scene import Scene

COATS = [(150, 40, 44), (46, 88, 150), (214, 170, 60), (70, 70, 74), (60, 130, 80), (220, 220, 214)]


def walker(start_s, seconds=4, y=0.85, backwards=False, **looks):
    xs = (1.06, -0.06) if backwards else (-0.06, 1.06)
    return Person([(start_s, xs[0], y), (start_s + seconds, xs[1], y)], **looks)


def visitor(arrive_s, leave_s, x=0.3, y=0.8, **looks):
    path = [(arrive_s, -0.06, y), (arrive_s + 1, x, y), (leave_s - 1, x, y), (leave_s, -0.06, y)]
    return Person(path, **looks)


def swayer(seconds, x=0.7, y=0.85, reach=0.003, **looks):
    """On one spot throughout, and moving by about a pixel."""
    sway = n.wander(1, 4)
    return Person([(t, x + reach * sway(t), y) for t in np.arange(0, seconds + 1, 0.25)], **looks)


@dataclass
class Case:
    seconds: float
    layers: list
    upsets: tuple = ()  # (kind, start_s, end_s) of each segment that is not activity
    noise: float = 2.5

    def scene(self, **filming):
        return Scene(self.seconds, self.layers, noise=self.noise, **filming)


LEAVES = n.tree()
NUISANCES = {
    "nothing": Case(20, []),
    "tree": Case(20, [n.tree()]),
    "sensor noise": Case(20, [], noise=14),
    "keyframe pulses": Case(20, [n.keyframe_pulse()]),
    "rain": Case(20, [n.rain()]),
    "rain sets in": Case(45, [n.between(33, 45, n.rain())]),
    "insects": Case(20, [n.exposure([0], [0.4]), n.insects()]),
    "clock": Case(20, [n.clock]),
    "large clock": Case(20, [partial(n.clock, scale=1.8)]),
    "moths": Case(20, [n.exposure([0], [0.4]), n.moths()]),
    "wind gets up": Case(60, [lambda picture, t: LEAVES(picture, max(t - 35, 0))]),
    "clouds": Case(40, [n.clouds()]),
    "web": Case(16, [n.exposure([0], [0.4]), n.web()]),
    "tarpaulin": Case(16, [n.flapping(0.25, 0.45)]),
    "shaking": Case(16, [n.shake(0.003)]),
    "flicker": Case(12, [n.exposure(np.arange(120) / 10, [0.96, 1.04] * 60)]),
    "auto-exposure": Case(20, [n.exposure([4, 9, 12, 18], [1, 1.4, 1.4, 0.7])]),
}

EVENTS = {
    "busy": Case(
        30, [walker(1 + 2 * k, y=0.8, backwards=k % 2, coat=COATS[k % 6]) for k in range(12)]
    ),
    "occupied spot": Case(48, [visitor(1 + 16 * k, 14 + 16 * k) for k in range(3)]),
    "stands still": Case(70, [visitor(4, 64)]),
    "stands before the shelves": Case(30, [visitor(3, 27, x=0.3, y=0.6, coat=COATS[3])]),
    "small and distant": Case(20, [Person([(6, 0.2, 0.68), (14, 0.5, 0.68)], height=0.08)]),
    "small and slow": Case(30, [Person([(6, 0.3, 0.7), (26, 0.42, 0.7)], height=0.07)]),
    "far and faint": Case(
        20, [Person([(4, 0.9, 0.5), (8, 0.93, 0.5), (16, 0.94, 0.5)], 0.12, *[(160, 153, 142)] * 3)]
    ),
    "fidgets throughout": Case(
        10, [Person([(t, 0.7 + 0.03 * np.sin(t * 2.3), 0.8) for t in range(11)])]
    ),
    "a lorry fills half the view": Case(
        12, [Car([(4, -0.6, 1), (8, 1.6, 1)], 0.7, (230, 230, 225))]
    ),
    "plain on plain": Case(20, [Parcel([(6, 0.93, 0.4), (14, 0.93, 0.4)], 0.14, (144, 138, 128))]),
    "first frame": Case(15, [Person([(0, 0.7, 0.8), (1.5, 1.06, 0.8)])]),
    "stands at the first frame": Case(
        28, [Person([(0, 0.7, 0.8), (20, 0.7, 0.8), (22, 1.06, 0.8)])]
    ),
    "last frame": Case(15, [walker(14)]),
    "under the tree": Case(20, [LEAVES, Person([(8, -0.06, 0.5), (14, 0.3, 0.5)], height=0.25)]),
    "plain and large": Case(20, [Parcel([(6, 0.5, 0.95), (14, 0.5, 0.95)], 0.4, (96, 96, 100))]),
    "half a second": Case(15, [Person([(7, 0.4, 0.8), (7.5, 0.6, 0.8)])]),
    "half a second, right across": Case(15, [Person([(7, 0.05, 0.8), (7.5, 0.95, 0.8)])]),
}

UPSETS = {
    "lamp": Case(20, [n.lamp(10)], [("lighting", 10, 10)]),
    "exposure step": Case(20, [n.exposure([10, 10.3], [1, 1.5])], [("lighting", 10, 10.3)]),
    "infrared": Case(20, [n.between(10, 20, n.infrared)], [("lighting", 10, 10)]),
    "covered": Case(24, [n.between(6, 12, n.covered)], [("camera", 6, 12)]),
    "no signal": Case(24, [n.between(6, 12, n.no_signal)], [("camera", 6, 12)]),
    "snow": Case(24, [n.between(6, 12, n.snow)], [("camera", 6, 12)]),
    "twisted": Case(24, [n.between(10, 24, n.knocked(0, 0, 4))], [("camera", 10, 10)]),
    "knocked": Case(24, [n.between(10, 24, n.knocked())], [("camera", 10, 10)]),
}


def with_people(case, *people):
    return Case(case.seconds, [*people, *case.layers], case.upsets, case.noise)


CASES = {
    "nothing": NUISANCES["nothing"],
    **EVENTS,
    # Quiet frames are scored too, so these need no twins without the person.
    **{
        f"{name}, with a person": with_people(c, walker(c.seconds - 8))
        for name, c in NUISANCES.items()
    },
    **{f"{name}, then a person": with_people(c, walker(15)) for name, c in UPSETS.items()},
    **{
        f"walks through {name}": with_people(UPSETS[name], walker(8))
        for name in ("lamp", "infrared")
    },
    **{
        f"stands through {name}": with_people(UPSETS[name], visitor(3, 21))
        for name in ("lamp", "infrared")
    },
}
