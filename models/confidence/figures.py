"""Drawn people, animals and vehicles of every size and contrast, whose boxes are known exactly."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from sample_videos.actors import Actor, Car, Parcel, Person
from sample_videos.nuisances import wander
from sample_videos.scenery import grain


@dataclass
class Figure:
    actor: Actor
    contrast: float  # 1 keeps its own colours; less brings them towards what is behind it
    build: float  # stretches its width
    tilt: float  # degrees: someone seen from above, or an animal
    fidget: float  # degrees
    growth: float  # of its logarithmic size, each second
    mottle: float
    shadow: tuple  # where its head's shadow falls, in its own heights, and how dark that is
    grey: bool
    seed: int
    parked_until_s: float = -1.0  # what stands there from the start, lifeless, is no event

    def __call__(self, picture, time_s):
        """Draw it, and return its box as shares of the picture; None if it is out of view."""
        if not (position := self.actor.position(time_s)):
            return None
        rows, columns = picture.shape[:2]
        midway_s = (self.actor.path[0][0] + self.actor.path[-1][0]) / 2
        zoom = np.exp(np.clip(self.growth * (time_s - midway_s), -0.5, 0.7))
        sprite, foot = self._sprite(self.actor.height * rows * zoom, time_s)
        turn = self.tilt + self.fidget * wander(self.seed, 3)(time_s)
        move = cv2.getRotationMatrix2D(foot, turn, 1) * ((self.build,), (1,))
        move[:, 2] += np.multiply(position, (columns, rows)) - move @ (*foot, 1)
        self._cast_shadow(picture, sprite[..., 3], move, position[1] * rows)
        placed = cv2.warpAffine(sprite, move, (columns, rows))
        x, y, width, height = cv2.boundingRect((placed[..., 3] > 110).view(np.uint8))
        if not width:
            return None
        area = np.s_[max(y - 3, 0) : y + height + 9, max(x - 9, 0) : x + width + 9]
        behind, cover = picture[area].astype(np.float32), placed[area][..., 3:] / np.float32(255)
        colours = placed[area][..., :3].astype(np.float32)
        colours = colours.mean(axis=2, keepdims=True) if self.grey else colours
        usual = cv2.blur(behind, (width | 1, height | 1)) * cover
        blend = behind * (1 - cover) + usual + (colours - usual) * self.contrast
        picture[area] = np.clip(blend, 0, 255)
        return x / columns, y / rows, (x + width) / columns, (y + height) / rows

    def _cast_shadow(self, picture, opacity, move, ground):
        across, down, depth = self.shadow
        if depth:
            flattened = np.array([[1, -across, across * ground], [0, -down, (1 + down) * ground]])
            onto_ground = flattened @ np.vstack([move, (0, 0, 1)])
            shade = cv2.warpAffine(opacity, onto_ground, picture.shape[1::-1])
            picture[:] = picture * (1 - depth / 255 * cv2.blur(shade, (3, 3))[..., None])

    def _sprite(self, size, time_s):
        """With premultiplied alpha. It is drawn large and scaled, so that thin limbs stay thin."""
        drawn = 96
        shape, foot = (drawn * 5 // 4, drawn * 5 // 2), np.array([drawn * 1.25, drawn * 1.1])
        on_black, on_white = (np.full((*shape, 3), level, np.uint8) for level in (0, 255))
        for canvas in (on_black, on_white):
            self.actor.draw(canvas, foot, drawn, time_s)
        cloth = 1 + self.mottle * grain(np.random.default_rng(self.seed), shape[::-1], 7)
        opacity = 255 - (on_white[..., 0] - on_black[..., 0])
        colours = np.minimum(on_black * cloth[..., None].clip(0), opacity[..., None])
        sprite, scale = np.dstack([colours.astype(np.uint8), opacity]), size / drawn
        smoothing = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
        return cv2.resize(sprite, None, None, scale, scale, smoothing), tuple(foot * scale)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


OUTDOORS = {"person": 0.58, "animal": 0.09, "car": 0.24, "parcel": 0.09}
INDOORS = {"person": 0.45, "animal": 0.05, "parcel": 0.5}


def random_figure(rng, seconds, grey, kinds):
    kind = rng.choice(list(kinds), p=list(kinds.values()))
    heights = {"person": (0.04, 0.8), "parcel": (0.1, 0.45)}.get(kind, (0.03, 0.4))
    height = log_uniform(rng, *heights)
    speed = height * log_uniform(rng, *((1, 12) if kind == "car" else (0.12, 2.5)))
    plot = rng.choice(4, p=[0.3, 0.2, 0.5, 0] if kind == "car" else [0.4, 0.2, 0.15, 0.25])
    path = _route(rng, seconds, height, speed, plot)

    def colour():
        return tuple(np.clip(rng.uniform(10, 245) + rng.normal(0, 30, 3), 0, 255).tolist())

    if kind == "parcel" or (kind == "person" and rng.random() < 0.1):
        # There between one frame and the next, as after a gap in the recording.
        start_s, (x, y) = rng.uniform(1, seconds / 2), rng.uniform(0.2, 0.95, 2)
        path = [(start_s, x, y), (start_s + rng.uniform(2, 12), x, y)]
    if kind == "parcel":
        actor = Parcel(path, height, colour())
    elif kind == "car":
        actor = Car(path, height, colour())
    else:
        coat = colour()
        actor = Person(path, height, coat, coat if rng.random() < 0.4 else colour())
    alive = kind in ("person", "animal")
    waits = kind == "car" and path[0][0] == 0 and path[0][1:] == path[1][1:]
    contrast = min(1.0, log_uniform(rng, 0.15, 2.5))
    builds = {"person": log_uniform(rng, 0.6, 1.7), "car": log_uniform(rng, 0.45, 1.2)}
    tilt = rng.uniform(40, 140) if kind == "animal" else rng.normal(0, 4) * alive
    fidgets = kind == "animal" or (alive and (rng.random() < 0.7 or len(path) > 3))
    return Figure(
        actor,
        contrast=contrast,
        build=builds.get(kind, 1.6),
        tilt=tilt,
        fidget=log_uniform(rng, 0.7, 7) if fidgets else 0,
        growth=rng.normal(0, 0.05) * (len(path) == 2 and path[0][1:] != path[1][1:]),
        mottle=rng.uniform(0, 0.25) * (kind != "parcel"),
        shadow=(
            rng.normal(0, 1),
            rng.uniform(0.1, 0.5),
            rng.uniform(0.1, 0.5) * (alive and rng.random() < 0.4),
        ),
        grey=grey,
        seed=int(rng.integers(2**31)),
        parked_until_s=path[1][0] if waits else -1.0,
    )


def standing_figure(rng, seconds, grey):
    figure = random_figure(rng, seconds, grey, {"person": 1.0})
    start_s, spot = rng.uniform(0.2, 0.8) * seconds, rng.uniform((0.1, 0.4), 0.95)
    path, height = [(start_s, *spot), (seconds, *spot)], log_uniform(rng, 0.12, 0.5)
    actor = replace(figure.actor, path=path, height=height)
    return replace(figure, actor=actor, contrast=max(figure.contrast, 0.5), fidget=0, growth=0)


def swaying_figure(rng, seconds, grey):
    figure = random_figure(rng, seconds, grey, {"person": 0.85, "animal": 0.15})
    height = log_uniform(rng, 0.1, 0.8 if abs(figure.tilt) < 30 else 0.4)
    spot = rng.uniform((0.05, min(0.95, 0.05 + height)), (0.95, 1))
    times_s, shuffle = np.linspace(0, seconds, rng.integers(3, 9)), log_uniform(rng, 0.002, 0.03)
    path = [(t, *(spot + height * rng.normal(0, (shuffle, shuffle / 5)))) for t in times_s]
    actor = replace(figure.actor, path=path, height=height)
    return replace(figure, actor=actor, fidget=log_uniform(rng, 0.1, 2.5), growth=0)


def leaving_figure(rng, seconds, grey):
    figure = random_figure(rng, seconds, grey, {"car": 0.6, "person": 0.3, "animal": 0.1})
    is_car, heading = isinstance(figure.actor, Car), rng.normal(0, 0.3) + np.pi * rng.integers(2)
    height, spot = log_uniform(rng, 0.06, 0.3), rng.uniform((0.15, 0.35), 0.9)
    start_s = rng.uniform(0.55, 0.85) * seconds
    way = height * log_uniform(rng, 0.6, 4) * np.array([np.cos(heading), np.sin(heading)])
    # It gathers speed, and so overlaps its own place in the background for a good while.
    path = [(start_s + t * (seconds - start_s), *(spot + way * t**2)) for t in np.linspace(0, 1, 6)]
    actor = replace(figure.actor, path=[(0, *spot), *path], height=height)
    return replace(figure, actor=actor, growth=0, parked_until_s=start_s if is_car else -1.0)


def far_figure(rng, seconds, grey):
    figure = random_figure(rng, seconds, grey, {"person": 0.85, "car": 0.15})
    height, heading = log_uniform(rng, 0.02, 0.06), rng.normal(0, 0.4) + np.pi * rng.integers(2)
    pace = height * log_uniform(rng, *((2, 8) if isinstance(figure.actor, Car) else (0.4, 1.5)))
    middle, way = rng.uniform(0.15, 0.9, 2), pace * np.array([np.cos(heading), np.sin(heading)])
    times_s = rng.uniform(0.2, 0.8) * seconds + rng.uniform(3, 14) * np.array([-1, 1])
    path = [(time_s, *(middle + way * (time_s - times_s.mean()))) for time_s in times_s]
    if rng.random() < 0.35:  # stops for a while on the way
        (_, *end), pause_s = path.pop(), rng.uniform(3, 12)
        path += [(times_s.mean(), *middle), (times_s.mean() + pause_s, *middle)]
        path += [(times_s[1] + pause_s, *end)]
    actor = replace(figure.actor, path=path, height=height)
    return replace(figure, actor=actor, growth=figure.growth / 3, parked_until_s=-1.0)


def _route(rng, seconds, height, speed, plot):
    """Passes by; pauses on the way; is there at first and leaves; or hangs about throughout."""
    spot = np.array([rng.uniform(0.1, 0.9), rng.uniform(min(0.95, 0.05 + height), 1)])
    angle = rng.normal(0, 0.6) + np.pi * rng.integers(2)

    def leg(direction):
        length = min(1 + height, speed * rng.uniform(2, 12))
        return length / speed, spot + length * np.array([np.cos(direction), np.sin(direction)])

    (coming_s, start), (going_s, end) = leg(angle + np.pi), leg(angle + rng.normal(0, 0.5))
    at_s = rng.uniform(0, seconds)
    if plot == 0:
        return [(at_s - coming_s, *start), (at_s + coming_s, *(2 * spot - start))]
    if plot == 1:
        at_s, until_s = at_s / 2, at_s / 2 + rng.uniform(1, seconds)
        pause = (at_s, *spot), (until_s, *spot)
        return [(at_s - coming_s, *start), *pause, (until_s + going_s, *end)]
    if plot == 2:
        return [(0, *spot), (0.85 * at_s, *spot), (0.85 * at_s + going_s, *end)]
    times_s = np.linspace(0, seconds, rng.integers(4, 12))
    shuffle = log_uniform(rng, 0.02, 0.3) * height
    return [(t, *(spot + rng.normal(0, (shuffle, shuffle / 5)))) for t in times_s]
