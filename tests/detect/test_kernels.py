"""Each fast path of the tiled method against a plain version."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from videoscan.detect.background import illumination
from videoscan.detect.background.model import ranked, trimmed_means
from videoscan.detect.chunks.checkpoint import _coarse
from videoscan.detect.components import find_components
from videoscan.detect.foreground import appearance
from videoscan.detect.foreground.stationary import drifts
from videoscan.detect.foreground.voting import FLAT_VARIANCE, TileIndexer, add_trimmed_boxplots
from videoscan.detect.grid import analysis_size, difference, halved, pixels_around, tiles_with
from videoscan.detect.tile_stats import BLACK_LEVEL, TileComparison, TileStats
from videoscan.fastmuod import indices, random_directions

seeds = st.integers(0, 2**32 - 1)


def pair(seed, contrast=100, noise=20):
    rng = np.random.default_rng(seed)
    reference = 128 + rng.uniform(-contrast, contrast, (3, 32, 40))
    tiles = np.kron(rng.random((4, 5)) < 0.7, np.ones((8, 8)))
    noisy = reference + rng.normal(size=reference.shape) * tiles * noise
    return tuple(np.clip(planes, 0, 255).astype(np.uint8) for planes in (noisy, reference))


def tiles_of(planes):
    """(tiles, points, channels)"""
    return planes.reshape(-1, 4, 8, 5, 8).transpose(1, 3, 2, 4, 0).reshape(20, 64, -1).astype(float)


@given(seeds, st.sampled_from([0, 2, 100]), st.integers(1, 40))
def test_tile_indices_are_the_regression_of_each_projected_tile(seed, contrast, count):
    picture, reference = pair(seed, contrast)
    directions = random_directions(count, 3, seed)
    y, m = (tiles_of(planes) @ directions.T for planes in (picture, reference))
    y0, m0 = y - y.mean(1, keepdims=True), m - m.mean(1, keepdims=True)
    slope = ((y0 * m0).mean(1) + FLAT_VARIANCE) / (m.var(1) + FLAT_VARIANCE)
    expected = (y0 - slope[:, None] * m0).std(1), abs(slope - 1) * m.std(1), abs((y - m).mean(1))
    found, found_contrast = TileIndexer(directions)(picture[None], reference, np.arange(20))
    np.testing.assert_allclose(found[:, 0], np.stack(expected, axis=1), atol=0.03)
    np.testing.assert_allclose(found_contrast, m.std(1), atol=0.03)


def test_on_a_textured_tile_they_are_the_papers_indices_in_grey_levels():
    picture, reference = pair(1)
    directions = random_directions(1, 3, 0)
    y, m = ((tiles_of(planes) @ directions.T)[..., 0] for planes in (picture, reference))
    shape, amplitude, _ = np.array([indices(y[[n]], reference=m[n])[0] for n in range(20)]).T
    found = TileIndexer(directions)(picture[None], reference, np.arange(20))[0][:, 0, :, 0]
    np.testing.assert_allclose(
        found[:, 0], y.std(1) * np.sqrt(abs(1 - (1 - shape) ** 2)), atol=0.02
    )
    np.testing.assert_allclose(found[:, 1], abs(amplitude) * m.std(1), atol=0.02)


@given(seeds)
def test_fences_are_boxplots_of_what_lies_near_the_lower_quartile(seed):
    rng = np.random.default_rng(seed)
    history = (rng.lognormal(0, 1.5, (6, 32, 3, 7))).astype(np.float32)
    floors, limits = rng.uniform(1, 5, 21).astype(np.float32), np.zeros((6, 21), np.float32)
    add_trimmed_boxplots(history.reshape(6, 32, 21), floors, limits)
    for (tile, k), limit in np.ndenumerate(limits):
        values = np.sort(history.reshape(6, 32, 21)[tile, :, k])
        kept = values[values <= 4 * values[8] + floors[k]]
        lower, upper = kept[len(kept) // 4], kept[3 * len(kept) // 4]
        assert limit == pytest.approx(upper + 1.5 * (upper - lower), rel=1e-5)


@given(seeds)
def test_a_stack_of_pictures_gets_the_indices_of_each(seed):
    (first, reference), (second, _) = pair(seed), pair(seed + 1)
    indexer, tiles = TileIndexer(random_directions(5, 3, seed)), np.array([3, 7, 19])
    stacked, _ = indexer(np.array([first, second]), reference, tiles)
    for n, picture in enumerate((first, second)):
        alone, _ = indexer(picture[None], reference, np.arange(20))
        np.testing.assert_array_equal(stacked[:, n], alone[tiles, 0])


@given(seeds)
def test_compensation_scales_by_the_interpolated_gains(seed):
    picture, reference = pair(seed)
    gains = np.random.default_rng(seed).uniform(0.6, 1.5, (3, 4, 5)).astype(np.float32)
    spread = np.array([cv2.resize(gain, (40, 32)) for gain in gains])
    expected = np.clip((reference + BLACK_LEVEL) * spread - BLACK_LEVEL, 0, 255)
    np.testing.assert_allclose(
        illumination.apply_gain(reference, np.log(gains), picture), expected, atol=0.51
    )


def test_an_object_does_not_bend_the_gain():
    reference = np.random.default_rng(0).integers(40, 160, (3, 24, 32), np.uint8)
    reference = reference.repeat(4, axis=1).repeat(4, axis=2)
    picture = ((reference + BLACK_LEVEL) * 1.3 - BLACK_LEVEL).round().astype(np.uint8)
    picture[:, 24:72, 40:80] = 5
    field = illumination.gain_field(TileComparison(TileStats(reference), TileStats(picture)))
    np.testing.assert_allclose(np.exp(field), 1.3, rtol=0.01)


@given(seeds, st.integers(0, 31))
def test_radix_select_agrees_with_sorting(seed, rank):
    samples = np.random.default_rng(seed).integers(256, size=(32, 24, 104), dtype=np.uint8)
    np.testing.assert_array_equal(ranked(samples, rank), np.sort(samples, axis=0)[rank])


@given(seeds)
def test_trimmed_means_leave_out_what_is_far_above_the_lower_quartile(seed):
    samples = np.random.default_rng(seed).exponential(20, (32, 8, 72)).clip(0, 255).astype(np.uint8)
    near = samples // 4 <= np.sort(samples, axis=0)[8]
    np.testing.assert_allclose(trimmed_means(samples), samples.mean(axis=0, where=near), rtol=1e-6)


@given(seeds, st.sampled_from([3, 256]))
def test_drifts_are_medians_of_slow_and_fast_changes(seed, levels):
    samples = np.random.default_rng(seed).integers(levels, size=(32, 8, 40))
    runs = np.array([samples[n : n + 4].sum(axis=0) for n in range(29)])
    changes = abs(runs[4:] - runs[:-4]).clip(0, 255)[np.arange(32) * 25 // 32]
    second = abs(np.diff(samples, 2, axis=0)).clip(0, 255)[np.arange(32) * 30 // 32]

    def median(values):
        return np.sort(values, axis=0)[16]

    slow = np.minimum(median(changes) / 4, 2 * median(abs(samples - median(samples))) + 0.5)
    expected = changes, slow, median(second) / 2
    for found, plain in zip(drifts(samples.astype(np.uint8)), expected, strict=True):
        np.testing.assert_array_equal(found, plain)


@given(seeds)
def test_a_tile_is_marked_by_any_one_of_its_pixels(seed):
    pixels = np.random.default_rng(seed).random((32, 40)) < 0.01
    expected = tiles_of(pixels).any(axis=(1, 2)).reshape(4, 5)
    np.testing.assert_array_equal(tiles_with(pixels), expected)
    np.testing.assert_array_equal(tiles_with(pixels * np.uint8(255)), expected)


@given(seeds)
def test_differences_means_and_correlations(seed):
    picture, reference = pair(seed)
    np.testing.assert_array_equal(
        difference(picture, reference), abs(picture.astype(int) - reference).max(axis=0)
    )
    means = tiles_of(picture).mean(axis=1).T.reshape(3, 4, 5)
    np.testing.assert_allclose(halved(halved(halved(picture))), means, atol=1.5)
    np.testing.assert_allclose(np.exp(TileStats(picture).levels), means + BLACK_LEVEL, atol=1)
    cells = [p.reshape(3, 8, 4, 10, 4).mean(axis=(0, 2, 4)) for p in (reference, picture)]
    a, b = (grey[2:8, 2:8].ravel() for grey in cells)
    expected = np.cov(a, b, bias=True)[0, 1] / (a.std() * b.std() + 0.3)
    found = TileComparison(TileStats(reference), TileStats(picture)).correlation[2, 2]
    assert found == pytest.approx(expected, abs=0.03)


def test_coarse_tiles_keep_an_odd_last_row_and_column():
    assert _coarse([np.eye(3, dtype=bool)[::-1]], (24, 24)).tolist() == [[[1, 1], [1, 0]]]


def with_a_block(seed):
    """A picture, its reference, and the one component in which they differ. It has under 24 pixels,
    so that every one of them is looked at."""
    picture, reference = pair(seed, 30, 60)
    inside = np.zeros((32, 40), bool)
    inside[14:18, 13:18] = True
    labels, components = find_components(inside * np.uint8(255), picture, reference, 6, 8)
    return picture, reference, inside, labels, components


@given(seeds)
def test_a_component_agrees_with_whole_picture_arithmetic(seed):
    picture, reference, inside, labels, (component,) = with_a_block(seed)
    now, then = picture.astype(int), reference.astype(int)
    new, old = (2 * np.array(np.gradient(planes[1]))[:, inside] for planes in (now, then))
    in_picture = in_model = 0
    rim = [(y, x) for y, x in np.argwhere(inside) if y in (14, 17) or x in (13, 17)]
    for y, x in rim:
        dy, dx = (1, 0) if y in (14, 17) else (0, 1)
        a, b = (abs(p[:, y - dy, x - dx] - p[:, y + dy, x + dx]).max() for p in (now, then))
        in_picture, in_model = in_picture + (a > 1.3 * b + 3), in_model + (b > 1.3 * a + 3)
    expected = {
        "area": 20,
        "left": 13,
        "top": 14,
        "right": 18,
        "bottom": 18,
        "perimeter": len(rim),
        "picture_edge": in_picture / (len(rim) + 4),
        "model_edge": in_model / (len(rim) + 4),
        "contrast": (abs(now - then).max(axis=0)[inside].sum() + 1) / 20,
        "gradient_ncc": (new * old).sum() / np.sqrt((new**2).sum() * (old**2).sum() + 1),
    }
    assert {name: component[name] for name in expected} == pytest.approx(expected)
    np.testing.assert_array_equal(labels == component["label"], inside)


@given(seeds)
def test_a_detections_appearance_agrees_with_whole_picture_arithmetic(seed):
    picture, reference, inside, labels, components = with_a_block(seed)
    (last, earlier), diff = pair(seed + 1), difference(picture, reference)
    samples, ages_s = np.array([last, earlier, picture]), np.array([9.0, 9, 0])
    detections, pictures = np.zeros(1, appearance.DETECTION), (picture, reference, earlier)
    appearance.measure_pixels(
        labels, components, (*pictures, diff, np.full_like(diff, 8)), detections
    )
    model = reference, samples, ages_s, inside
    appearance.measure_history(labels, components, pictures[:2], model, detections)

    now, then, total = picture.astype(int), reference.astype(int), diff[inside].sum() + 1
    around = [np.roll(then, (j, i), (1, 2)) for j in (-2, 0, 2) for i in (-2, 0, 2)]
    novel = np.maximum(np.min(around, 0) - now, now - np.max(around, 0)).max(0).clip(0)
    ring = np.zeros_like(inside)
    ring[11:21, 10:21] = ~inside[11:21, 10:21]
    to_object = abs(samples - now)[..., inside].sum((1, 2)) / (abs(now - then)[:, inside].sum() + 1)
    expected = {
        "contrast": total / 20,
        "snr": diff[inside].mean() / 8,
        "polarity": (now - then).mean(axis=0)[inside].sum() / total,
        "novelty": novel[inside].sum() / total,
        "motion": difference(picture, earlier)[inside].sum() / total,
        "surround": diff[ring].mean() / (total / 20),
        "nearest_sample": min(1, *to_object[:2]),
        "flicker": abs(np.diff(to_object)).sum(),
        "from_baseline": 1,
    }
    assert {name: detections[0][name] for name in expected} == pytest.approx(expected, 1e-4, 1e-4)
    np.testing.assert_allclose(detections[0]["colour"], now[:, inside].mean(axis=1), rtol=1e-5)


@given(st.integers(2, 8000), st.integers(2, 8000))
def test_any_picture_gets_whole_tiles_and_no_more_than_its_points(width, height):
    columns, rows = (side / 8 for side in analysis_size((width, height), 110_592))
    assert columns.is_integer()
    assert rows.is_integer()
    assert 16 <= columns * rows <= 110_592 / 64


@pytest.mark.parametrize("size_wh", [(384, 288), (1920, 1080), (960, 1088), (2560, 720)])
def test_a_large_picture_is_analysed_on_nearly_all_its_points(size_wh):
    assert np.prod(analysis_size(size_wh, 110_592)) > 0.97 * 110_592


@pytest.mark.parametrize("seed", range(3))
def test_pixels_around_tiles_are_those_within_one_tile_of_them(seed):
    tiles = np.random.default_rng(seed).random((6, 9)) < 0.1
    expected = np.zeros((48, 72), bool)
    for row, column in np.argwhere(tiles) * 8:
        expected[max(row - 8, 0) : row + 16, max(column - 8, 0) : column + 16] = True
    np.testing.assert_array_equal(pixels_around(tiles), expected)
