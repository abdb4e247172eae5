"""Measures how each patch looks, from a sample of its pixels."""

from typing import Any

import numpy as np

from videoscan.detect.colours import COLUMNS
from videoscan.detect.components import POINTS, signed
from videoscan.detect.grid import TILE
from videoscan.fastmuod.jit import kernel

# Each is a mean over the blob, so that pieces can be joined by weighing them. Where no unit is
# given, it is a share of the blob's contrast.
_LOOKS = (
    "contrast",  # grey levels from the reference
    "margin",  # that, as a multiple of what its pixels may stray
    "brighter",  # -1 if all of it is darker than the reference, 1 if all is brighter
    "novel",  # the change beyond the range of the reference around each pixel
    "changed",  # its change since half a second before
    "halo",  # how much its surroundings differ too
    "restless",  # the usual unrest for some way around
    "nearest",  # the distance to the likest of the scene's samples from another time
    "alike",  # the share of the samples that look like it
    "flips",  # how far the samples go to and fro between looking like it and not
    "vouched",  # the share of it where a baseline overruled the scene
    "outline",  # `drawn` less `erased`; these four are as in `find_patches`
    "see_through",
    "texture",
    "sharpness",
)
# These are 0 but for a lingerer, whose patch is what drifts in the scene's samples.
STATIONARY_FEATURES = (
    "lingered_s",  # the time that the samples span
    "drift",  # as a multiple of what is to be expected
    "unhurried",  # against its change from one sample to the next
    "sway",  # about how many pixels its edges move
    "constant",  # in its calmest moments, against its mean
    "alone",  # its share of all the drift in the picture
)
DETECTION = np.dtype(
    [("box", np.float32, 4), ("counts", np.float32, 3), ("colour", np.float32, 3)]
    + [(name, np.float32) for name in ("area", "strength", *_LOOKS, *STATIONARY_FEATURES)]
    + [("colours", np.float32, COLUMNS)]
)

_FEW_POINTS = 24  # about how many pixels are looked up in every sample
_OTHER_TIME_S = 2.0


@kernel()
def measure_pixels(labels: Any, patches: Any, pictures: Any, detections: Any) -> None:
    """`apart` is each pixel's distance from the reference."""
    (picture, reference, earlier, apart, tolerance), (height, width) = pictures, labels.shape
    for number, patch in enumerate(patches):
        detection, stride = detections[number], max(1, int(np.sqrt(patch.area / POINTS)))
        reach = 2 + int(np.sqrt(patch.area) / 3)
        n = around = total = 0
        for y in range(max(patch.top - reach, 0), min(patch.bottom + reach, height), stride):
            for x in range(max(patch.left - reach, 0), min(patch.right + reach, width), stride):
                if labels[y, x] != patch.label:
                    detection.halo += apart[y, x]
                    around += 1
                    continue
                novel = changed = 0
                for c in range(3):
                    level, low, high = signed(picture[c, y, x]), 255, 0
                    for j in (max(y - 2, 0), y, min(y + 2, height - 1)):
                        for i in (max(x - 2, 0), x, min(x + 2, width - 1)):
                            low, high = min(low, reference[c, j, i]), max(high, reference[c, j, i])
                    novel = max(novel, low - level, level - high)
                    changed = max(changed, abs(level - earlier[c, y, x]))
                    detection.brighter += (level - reference[c, y, x]) / 3
                    detection.colour[c] += level
                n, total = n + 1, total + signed(apart[y, x])
                detection.margin += apart[y, x] / tolerance[y, x]
                detection.novel, detection.changed = (
                    detection.novel + novel,
                    detection.changed + changed,
                )
        n, total = max(n, 1), total + 1
        for c in range(3):
            detection.colour[c] /= n
        detection.contrast, detection.margin = total / n, detection.margin / n
        detection.brighter, detection.changed = (
            detection.brighter / total,
            detection.changed / total,
        )
        detection.novel, detection.halo = (
            detection.novel / total,
            detection.halo / max(around, 1) / detection.contrast,
        )


@kernel()
def measure_history(
    labels: Any,
    patches: Any,
    pictures: Any,
    samples: Any,
    ages_s: Any,
    vouched: Any,
    detections: Any,
) -> None:
    """How the same pixels look in the scene's samples. `unlit` is the reference in their light."""
    picture, reference, unlit = pictures
    from_blob, from_scene = np.empty(len(samples)), np.empty(len(samples))
    for number, patch in enumerate(patches):
        detection, stride = detections[number], max(1, int(np.sqrt(patch.area / _FEW_POINTS)))
        n, total, from_blob[:], from_scene[:] = 0, 1, 0, 0
        for y in range(patch.top + stride // 2, patch.bottom, stride):
            for x in range(patch.left + stride // 2, patch.right, stride):
                if labels[y, x] != patch.label:
                    continue
                n, detection.vouched = n + 1, detection.vouched + vouched[y, x]
                for c in range(3):
                    now = signed(picture[c, y, x]) - signed(reference[c, y, x])
                    total += abs(now)
                    for s in range(len(samples)):
                        then = signed(samples[s, c, y, x]) - signed(unlit[c, y, x])
                        from_blob[s] += abs(then - now)
                        from_scene[s] += abs(then)
        detection.vouched, detection.nearest = detection.vouched / max(n, 1), 1.0
        for s in range(len(samples)):
            if ages_s[s] > _OTHER_TIME_S:
                detection.nearest = min(detection.nearest, from_blob[s] / total)
            detection.alike += (from_blob[s] < from_scene[s]) / len(samples)
            detection.flips += abs(from_blob[s] - from_blob[max(s - 1, 0)]) / total


@kernel()
def take_votes(labels: Any, patches: Any, counts: Any, strength: Any, detections: Any) -> None:
    """A blob's votes are its strongest tile's, and its strength sums over its tiles."""
    for number, patch in enumerate(patches):
        detection, strongest = detections[number], 0.0
        for row in range(patch.top // TILE, (patch.bottom - 1) // TILE + 1):
            for column in range(patch.left // TILE, (patch.right - 1) // TILE + 1):
                own, covered = strength[row, column], 0
                for y in range(row * TILE, (row + 1) * TILE if own else 0):
                    for x in range(column * TILE, (column + 1) * TILE):
                        covered += labels[y, x] == patch.label
                detection.strength += np.log2(1 + own) * covered / TILE**2
                if covered and own > strongest:
                    strongest = own
                    for index in range(3):
                        detection.counts[index] = counts[row, column, index]
