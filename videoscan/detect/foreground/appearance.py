"""Measures each component's appearance, from a sample of its pixels."""

from typing import Any

import numpy as np

from videoscan.core.colours import COLUMNS
from videoscan.core.likeness import SIGNATURE_BYTES
from videoscan.detect.components import POINTS, signed
from videoscan.detect.grid import TILE
from videoscan.fastmuod.jit import kernel

# Each is a mean, so that fragments merge by area. Without a unit, it is a share of `contrast`.
_APPEARANCE = (
    "contrast",  # grey levels from the background
    "snr",  # that, as a multiple of the pixels' thresholds
    "polarity",  # -1 if all of it is darker than the background, 1 if all is brighter
    "novelty",  # the difference beyond the background's range around each pixel
    "motion",  # the difference from the frame half a second before
    "surround",  # the difference in a ring around it
    "local_noise",  # the background's noise for some way around
    "nearest_sample",  # the distance to the most similar background sample from another time
    "match_share",  # the share of the samples that are nearer to it than to the background
    "flicker",  # the total variation of its distance to the samples
    "from_baseline",  # the share of it where a baseline overrode the background
    "own_edge",  # `picture_edge` less `model_edge`; this and the next three are as in COMPONENT
    *("gradient_ncc", "texture", "sharpness"),
)
STATIONARY_FEATURES = (  # 0 for all but stationary foreground
    "span_s",  # of the samples
    "drift",  # slow change, as a multiple of what noise would give
    "slowness",  # slow change over fast change
    "sway",  # about how many pixels its edges move
    "steadiness",  # its change in its calmest moments, over its mean
    "drift_share",  # of all the drift in the picture
)
DETECTION = np.dtype(
    [("box", np.float32, 4), ("counts", np.float32, 3), ("colour", np.float32, 3)]
    + [(name, np.float32) for name in ("area", "strength", *_APPEARANCE, *STATIONARY_FEATURES)]
    + [("colours", np.float32, COLUMNS)]
    + [("shades", np.float32, SIGNATURE_BYTES)]
)

_HISTORY_POINTS = 24  # about how many pixels are looked up in every sample
_OTHER_TIME_S = 2.0


@kernel()
def measure_pixels(labels: Any, regions: Any, pictures: Any, detections: Any) -> None:
    (picture, model, earlier, diff, threshold), (height, width) = pictures, labels.shape
    for number, region in enumerate(regions):
        out, stride = detections[number], max(1, int(np.sqrt(region.area / POINTS)))
        ring = 2 + int(np.sqrt(region.area) / 3)
        n = around = total = 0
        for y in range(max(region.top - ring, 0), min(region.bottom + ring, height), stride):
            for x in range(max(region.left - ring, 0), min(region.right + ring, width), stride):
                if labels[y, x] != region.label:
                    out.surround += diff[y, x]
                    around += 1
                    continue
                novelty = motion = 0
                for c in range(3):
                    level, low, high = signed(picture[c, y, x]), 255, 0
                    for j in (max(y - 2, 0), y, min(y + 2, height - 1)):
                        for i in (max(x - 2, 0), x, min(x + 2, width - 1)):
                            low, high = min(low, model[c, j, i]), max(high, model[c, j, i])
                    novelty = max(novelty, low - level, level - high)
                    motion = max(motion, abs(level - earlier[c, y, x]))
                    out.polarity += (level - model[c, y, x]) / 3
                    out.colour[c] += level
                n, total = n + 1, total + signed(diff[y, x])
                out.snr += diff[y, x] / threshold[y, x]
                out.novelty, out.motion = out.novelty + novelty, out.motion + motion
        n, total = max(n, 1), total + 1
        for c in range(3):
            out.colour[c] /= n
        out.contrast, out.snr, out.novelty = total / n, out.snr / n, out.novelty / total
        out.polarity, out.motion = out.polarity / total, out.motion / total
        out.surround = out.surround / max(around, 1) / out.contrast


@kernel()
def measure_history(labels: Any, regions: Any, pictures: Any, model: Any, detections: Any) -> None:
    """Compares each with the same pixels in the model's samples, each less its own background."""
    (picture, compensated), (image, samples, ages_s, from_baseline) = pictures, model
    to_object, to_model = np.empty(len(samples)), np.empty(len(samples))
    for number, region in enumerate(regions):
        out, stride = detections[number], max(1, int(np.sqrt(region.area / _HISTORY_POINTS)))
        n, total, to_object[:], to_model[:] = 0, 1, 0, 0
        for y in range(region.top + stride // 2, region.bottom, stride):
            for x in range(region.left + stride // 2, region.right, stride):
                if labels[y, x] != region.label:
                    continue
                n, out.from_baseline = n + 1, out.from_baseline + from_baseline[y, x]
                for c in range(3):
                    now = signed(picture[c, y, x]) - signed(compensated[c, y, x])
                    total += abs(now)
                    for s in range(len(samples)):
                        then = signed(samples[s, c, y, x]) - signed(image[c, y, x])
                        to_object[s] += abs(then - now)
                        to_model[s] += abs(then)
        out.from_baseline, out.nearest_sample = out.from_baseline / max(n, 1), 1.0
        for s in range(len(samples)):
            if ages_s[s] > _OTHER_TIME_S:
                out.nearest_sample = min(out.nearest_sample, to_object[s] / total)
            out.match_share += (to_object[s] < to_model[s]) / len(samples)
            out.flicker += abs(to_object[s] - to_object[max(s - 1, 0)]) / total


@kernel()
def measure_votes(labels: Any, regions: Any, counts: Any, strength: Any, detections: Any) -> None:
    """A detection's votes are its strongest tile's, and its strength sums over its tiles."""
    for number, region in enumerate(regions):
        out, strongest = detections[number], 0.0
        for row in range(region.top // TILE, (region.bottom - 1) // TILE + 1):
            for column in range(region.left // TILE, (region.right - 1) // TILE + 1):
                own, covered = strength[row, column], 0
                for y in range(row * TILE, (row + 1) * TILE if own else 0):
                    for x in range(column * TILE, (column + 1) * TILE):
                        covered += labels[y, x] == region.label
                out.strength += np.log2(1 + own) * covered / TILE**2
                if covered and own > strongest:
                    strongest = own
                    for index in range(3):
                        out.counts[index] = counts[row, column, index]
