"""Each fast path of the tiled method against a plain version."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from videoscan.detect.tiled import fences, light, pixels
from videoscan.detect.tiled.background import Background
from videoscan.detect.tiled.change import Change
from videoscan.detect.tiled.grid import analysis_size, pixels_of, tile_means
from videoscan.detect.tiled.learning import _ranked
from videoscan.fastmuod import indices, random_directions
from videoscan.fastmuod.tiles import FLAT_VARIANCE, TileIndexer

seeds = st.integers(0, 2**32 - 1)
EVERYWHERE = np.ones((4, 5), bool)


def pair(seed, contrast=100, noise=20):
    rng = np.random.default_rng(seed)
    reference = 128 + rng.uniform(-contrast, contrast, (3, 32, 40))
    noisy = (
        reference + rng.normal(size=reference.shape) * pixels_of(rng.random((4, 5)) < 0.7) * noise
    )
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
    found, found_contrast = TileIndexer(directions)(picture, reference)
    np.testing.assert_allclose(found, np.stack(expected, axis=1), atol=0.03)
    np.testing.assert_allclose(found_contrast, m.std(1), atol=0.03)


def test_on_a_patterned_tile_they_are_the_papers_indices_in_grey_levels():
    picture, reference = pair(1)
    directions = random_directions(1, 3, 0)
    y, m = ((tiles_of(planes) @ directions.T)[..., 0] for planes in (picture, reference))
    shape, amplitude, _ = np.array([indices(y[[n]], reference=m[n])[0] for n in range(20)]).T
    found = TileIndexer(directions)(picture, reference)[0][..., 0]
    np.testing.assert_allclose(
        found[:, 0], y.std(1) * np.sqrt(abs(1 - (1 - shape) ** 2)), atol=0.02
    )
    np.testing.assert_allclose(found[:, 1], abs(amplitude) * m.std(1), atol=0.02)


@given(seeds)
def test_fences_are_boxplots_of_what_lies_near_the_lower_quartile(seed):
    rng = np.random.default_rng(seed)
    history = (rng.lognormal(0, 1.5, (6, 32, 3, 7))).astype(np.float32)
    floors, limits = rng.uniform(1, 5, 21).astype(np.float32), np.zeros((6, 21), np.float32)
    fences._add_trimmed_boxplots(history.reshape(6, 32, 21), floors, limits)
    for (tile, k), limit in np.ndenumerate(limits):
        values = np.sort(history.reshape(6, 32, 21)[tile, :, k])
        kept = values[values <= 4 * values[8] + floors[k]]
        lower, upper = kept[len(kept) // 4], kept[3 * len(kept) // 4]
        assert limit == pytest.approx(upper + 2 * (upper - lower), rel=1e-5)


@given(seeds, st.floats(1, 15))
def test_skipping_tiles_near_the_reference_changes_no_verdict(seed, noise):
    picture, reference = pair(seed, 10, noise)
    directions = random_directions(30, 3, seed)
    history = np.random.default_rng(seed).random((20, 32, 3, 30), np.float32)
    background = Background(reference.astype("f4"), np.zeros((32, 40), "f4"), history, directions)
    seen = background.compare(picture, tile_means(picture), EVERYWHERE)
    every_index, _ = TileIndexer(directions)(picture, seen.reference)
    _, strength = background.fences.judge(every_index, np.arange(20))
    np.testing.assert_allclose(seen.strength.ravel(), strength, rtol=1e-5)


@given(seeds)
def test_relighting_scales_by_the_interpolated_gains(seed):
    picture, reference = pair(seed)
    gains = np.random.default_rng(seed).uniform(0.6, 1.5, (3, 4, 5)).astype(np.float32)
    spread = np.array([cv2.resize(gain, (40, 32)) for gain in gains])
    expected = np.clip((reference + light.BLACK_LEVEL) * spread - light.BLACK_LEVEL, 0, 255)
    exact, rounded, distance = light.relight(reference.astype(np.float32), gains, picture)
    np.testing.assert_allclose(exact, expected, atol=0.01)
    np.testing.assert_allclose(rounded, expected, atol=0.51)
    squares = ((tiles_of(picture) - tiles_of(rounded)) ** 2).sum(axis=2)
    np.testing.assert_allclose(distance.ravel(), np.sqrt(squares.mean(axis=1)), rtol=1e-4)


def test_an_object_does_not_bend_the_gain():
    reference = tile_means(pair(0)[1])
    means = (reference + light.BLACK_LEVEL) * 1.3 - light.BLACK_LEVEL
    means[:, 1:3, 1:3] = 5
    np.testing.assert_allclose(light.gain_field(means, reference, EVERYWHERE, 0.1), 1.3, rtol=1e-4)


@given(seeds)
def test_the_background_drifts_by_a_limited_step_where_it_is_not_held(seed):
    picture, reference = pair(seed)
    history, directions = np.zeros((20, 32, 3, 5), "f4"), random_directions(5, 3, 0)
    background = Background(reference.astype("f4"), np.zeros((32, 40), "f4"), history, directions)
    seen = background.compare(picture, tile_means(picture), EVERYWHERE)
    held = np.random.default_rng(seed).random((4, 5)) < 0.5
    step = np.clip(picture - seen.exact, -4, 4) * 0.3 * ~np.kron(held, np.ones((8, 8), bool))
    expected = seen.exact + step
    background.follow(seen, held, held, 0.2)
    np.testing.assert_allclose(background.reference, expected, atol=1e-3)


@given(seeds, st.integers(0, 31))
def test_ranking_bit_by_bit_agrees_with_sorting(seed, rank):
    samples = np.random.default_rng(seed).integers(256, size=(32, 8, 24), dtype=np.uint8)
    np.testing.assert_array_equal(_ranked(samples, rank), np.sort(samples, axis=0)[rank])


@given(seeds)
def test_tile_means_and_correlations(seed):
    picture, reference = pair(seed)
    np.testing.assert_allclose(
        tile_means(picture).reshape(3, -1).T, tiles_of(picture).mean(1), rtol=1e-6
    )
    brightness = (tiles_of(planes).mean(axis=2) for planes in (reference, picture))
    expected = [np.corrcoef(a, b)[0, 1] for a, b in zip(*brightness, strict=True)]
    np.testing.assert_allclose(Change(reference, picture).correlation.ravel(), expected, atol=1e-3)


@given(seeds)
def test_pixel_totals_agree_with_whole_picture_arithmetic(seed):
    picture, reference = pair(seed, 30, 40)
    marks = np.random.default_rng(seed).integers(32, size=(32, 40), dtype=np.uint8)
    marks[:2] = marks[-2:] = marks[:, :2] = marks[:, -2:] = 0
    groups, calm = np.ones((4, 5), np.int32), np.full((4, 5), 0.5, np.float32)
    tolerance = np.full((32, 40), 11, np.uint8)
    (total,) = pixels.totals_by_group(
        groups, groups.astype("u2"), marks, picture, reference, tolerance, calm
    )

    now, then, mask = picture.astype(int), reference.astype(int), marks & pixels.DIFFERS > 0
    around = [np.roll(then, (j, i), (1, 2)) for j in (-1, 0, 1) for i in (-1, 0, 1)]
    novel = mask & (np.maximum(np.min(around, 0) - now, now - np.max(around, 0)).max(0) > 7.7)
    solid = marks & pixels.SOLID > 0
    slopes_now, slopes_then = (2 * np.array(np.gradient(p.sum(0)))[:, mask] for p in (now, then))
    edges = []
    for shift, axis in ((1, -1), (-1, -1), (1, -2), (-1, -2)):
        across = [
            abs(np.roll(p, shift, axis) - np.roll(p, -shift, axis)).max(0) for p in (now, then)
        ]
        edges += (across[0] - across[1])[mask & ~np.roll(mask, shift, axis)].tolist()
    ys, xs = np.nonzero(mask)
    expected = {
        "area": mask.sum(),
        "x": (xs + 0.5).sum(),
        "left": xs.min(),
        "bottom": ys.max() + 1,
        "solid_core": ((novel & solid).sum() + (mask & solid).sum()) / 2,
        "thin_core": (novel & ~solid & (marks & pixels.BODILY > 0)).sum() / 2,
        "stirred": (mask & (marks & pixels.STIRRED > 0)).sum(),
        "vacated": (~mask & (marks & pixels.WAS_COVERED > 0)).sum(),
        "change": abs(now - then)[:, mask].sum(),
        "net_green": (now - then)[1, mask].sum(),
        "slopes_now": (slopes_now**2).sum(),
        "slopes_shared": (slopes_now * slopes_then).sum(),
        "outline": len(edges),
        "drawn": sum(edge > 8 for edge in edges),
        "erased": sum(edge < -8 for edge in edges),
    }
    assert {name: getattr(total, name) for name in expected} == expected


@given(st.integers(2, 8000), st.integers(2, 8000))
def test_any_picture_gets_whole_tiles_and_no_more_than_its_points(width, height):
    columns, rows = (side / 8 for side in analysis_size((width, height), 110_592))
    assert columns.is_integer()
    assert rows.is_integer()
    assert 16 <= columns * rows <= 432
