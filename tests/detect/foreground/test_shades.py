"""The colour histograms of bands, from pixels to a stored track's signature."""

import numpy as np
import pytest

import videoscan
from sample_videos.scene import Scene
from tests.detect.scanning import scan_scene
from tests.scenes import COATS, walker
from videoscan.core.likeness import BANDS, SHADES, likeness
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.foreground.shades import measure_shades, shade_table

RED, BLUE = COATS[:2]


def test_every_colour_is_shared_out_whole():
    assert abs(shade_table().sum(axis=-1, dtype=int) - 255).max() <= 4


def test_the_kernel_agrees_with_a_plain_histogram():
    rng = np.random.default_rng(0)
    picture, diff = rng.integers(0, 256, (3, 12, 10), np.uint8), rng.integers(1, 80, (12, 10))
    labels = rng.integers(0, 2, (12, 10))
    fields = [(name, int) for name in ("label", "left", "top", "right", "bottom", "area")]
    regions, found = np.array([(1, 0, 0, 10, 12, labels.sum())], fields), np.zeros(1, DETECTION)
    measure_shades(labels, regions, (picture, diff), shade_table(), found)
    red, green, blue = picture.astype(int)
    level = (red + green + blue) / 3
    chroma = np.array([red - green, (red + green) / 2 - blue]) / (0.05 * (level + 40))
    cells = np.array([level / 16, *24.5 + chroma / (abs(chroma).max(axis=0) / 24).clip(1)], int)
    weighted = shade_table()[tuple(cells)] * (labels * diff.clip(max=40))[..., None]
    plain = weighted.reshape(BANDS, -1, SHADES).sum(axis=1)
    plain = 255 * plain / plain.sum(axis=1, keepdims=True)
    assert found["shades"][0] == pytest.approx(plain.ravel(), abs=1e-3)


def test_the_same_clothes_look_most_alike_and_the_signature_is_stored(tmp_path):
    people = [
        walker(1, 2, coat=RED, trousers=BLUE),
        walker(5, 2, coat=BLUE, trousers=RED),  # the same colours, but in other bands
        walker(9, 2, y=0.95, backwards=True, height=0.3, coat=RED, trousers=BLUE),
    ]
    scan = scan_scene(Scene(13, people, fps=10, size_wh=(192, 144)))
    loaded = videoscan.load(scan.save(tmp_path, report=False))
    signatures = np.array([track.signature for track in loaded.tracks], np.uint8)
    itself, swapped, again = likeness(signatures, signatures[0])
    assert itself == pytest.approx(1)
    assert again > 0.9
    assert swapped < 0.75
