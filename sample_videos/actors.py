"""Things that come and go. Each is called with (picture, seconds) and draws on the picture.

Positions and sizes are fractions of the picture, so a scene looks alike at any resolution.
"""

from dataclasses import dataclass

import cv2
import numpy as np

_SUBPIXEL_BITS = 4


def _fixed(points):
    return np.round(np.asarray(points) * 2**_SUBPIXEL_BITS).astype(np.int32)


def stroke(picture, points, width, colour):
    thickness = max(1, round(width))
    cv2.polylines(picture, [_fixed(points)], False, colour, thickness, cv2.LINE_AA, _SUBPIXEL_BITS)


def oval(picture, centre, radii, colour):
    centre, radii = _fixed(centre).tolist(), _fixed(radii).tolist()
    cv2.ellipse(picture, centre, radii, 0, 0, 360, colour, -1, cv2.LINE_AA, _SUBPIXEL_BITS)


def polygon(picture, corners, colour):
    cv2.fillPoly(picture, [_fixed(corners)], colour, cv2.LINE_AA, _SUBPIXEL_BITS)


@dataclass
class Actor:
    path: list  # (seconds, x, y) of where it meets the ground; it exists from first to last
    height: float = 0.3

    def position(self, time_s):
        times, xs, ys = zip(*self.path, strict=True)
        if not times[0] <= time_s <= times[-1]:
            return None
        return float(np.interp(time_s, times, xs)), float(np.interp(time_s, times, ys))

    def label(self, time_s):
        """An `event` in full view, `quiet` when absent, and None while partly in view."""
        position = self.position(time_s)
        if position is None:
            return "quiet"
        return "event" if 0.04 <= position[0] <= 0.96 else None

    def __call__(self, picture, time_s):
        if position := self.position(time_s):
            rows, columns = picture.shape[:2]
            self.draw(picture, np.array(position) * (columns, rows), self.height * rows, time_s)

    def draw(self, picture, foot, size, time_s):
        raise NotImplementedError


@dataclass
class Person(Actor):
    coat: tuple = (150, 40, 44)
    trousers: tuple = (40, 46, 66)
    skin: tuple = (214, 168, 138)

    def draw(self, picture, foot, size, time_s):
        before = self.position(time_s - 0.05) or self.position(time_s)
        speed = np.hypot(*np.subtract(self.position(time_s), before)) / 0.05
        swing = min(1, speed / self.height * 3) * np.sin(time_s * 5.5)

        def at(*points):
            return foot + size * np.array([(x, -y) for x, y in points])

        self._shadow(picture, foot, size)
        for side, shade in ((-1, 0.75), (1, 1.0)):
            step = side * swing
            leg = at((side * 0.04, 0.5), (side * 0.04 + step * 0.09, 0.27))
            ankle = at((side * 0.04 + step * 0.15, 0.035))
            stroke(picture, [*leg, *ankle], size * 0.075, [c * shade for c in self.trousers])
            oval(picture, ankle[0], (size * 0.05, size * 0.025), (28, 26, 26))
        polygon(picture, at((-0.11, 0.82), (0.11, 0.82), (0.1, 0.45), (-0.1, 0.45)), self.coat)
        shaded = [c * 0.78 for c in self.coat]
        polygon(picture, at((0.03, 0.82), (0.11, 0.82), (0.1, 0.45), (0.04, 0.45)), shaded)
        for side in (-1, 1):
            reach = side * (0.125 - swing * 0.07)
            arm = at((side * 0.1, 0.795), (side * 0.125, 0.65), (reach, 0.52))
            stroke(picture, arm, size * 0.055, [c * 0.88 for c in self.coat])
            oval(picture, at((reach, 0.48))[0], (size * 0.024, size * 0.03), self.skin)
        oval(picture, at((0, 0.93))[0], (size * 0.062, size * 0.068), (54, 38, 28))
        oval(picture, at((0, 0.895))[0], (size * 0.05, size * 0.062), self.skin)

    @staticmethod
    def _shadow(picture, foot, size):
        reach = size * np.array([0.25, 0.08])
        (left, top), (right, bottom) = np.maximum([foot - reach, foot + reach], 0).astype(int)
        ground = picture[top:bottom, left:right]
        if ground.size:
            shaded = ground.copy()
            oval(shaded, foot - (left, top), (size * 0.19, size * 0.04), (0, 0, 0))
            ground[:] = cv2.addWeighted(shaded, 0.25, ground, 0.75, 0)


@dataclass
class Parcel(Actor):
    """A square of one flat colour."""

    colour: tuple = (150, 120, 80)

    def draw(self, picture, foot, size, time_s):
        corners = np.array([(-0.5, 0), (0.5, 0), (0.5, -1), (-0.5, -1)])
        polygon(picture, foot + size * corners, self.colour)


@dataclass
class Car(Actor):
    colour: tuple = (44, 74, 140)

    def draw(self, picture, foot, size, time_s):
        body = [(-1.1, 0.15), (-1.1, 0.55), (-0.7, 0.6), (-0.45, 1), (0.45, 1), (0.75, 0.6)]
        glass = [(-0.6, 0.62), (-0.4, 0.92), (0.4, 0.92), (0.62, 0.62)]
        scale = np.array([size, -size])
        polygon(picture, foot + scale * [*body, (1.1, 0.5), (1.1, 0.15)], self.colour)
        polygon(picture, foot + scale * glass, (170, 196, 210))
        for x in (-0.65, 0.65):
            oval(picture, foot + scale * (x, 0.18), (size * 0.18,) * 2, (24, 24, 26))
