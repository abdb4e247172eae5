import tempfile
import tracemalloc
from itertools import pairwise
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.fastmuod import plain
from videoscan import fastmuod
from videoscan.detect.whole_frame import engine as engine_module
from videoscan.detect.whole_frame import frame_store as store
from videoscan.detect.whole_frame.engine import Engine
from videoscan.detect.whole_frame.frame_store import BAND, RUN
from videoscan.detect.whole_frame.medians import pointwise_medians
from videoscan.errors import VideoscanError
from videoscan.fastmuod import random_directions

DIRECTIONS = random_directions(30, 3, seed=0)


def scene(frames=90, points=300, noise=3, seed=0, repeats=0.0):
    rng = np.random.default_rng(seed)
    clip = rng.uniform(40, 200, (points, 3)) + rng.normal(0, noise, (frames, points, 3))
    clip[5:9, : points // 5] = 250, 20, 20
    clip[12:13] += 30
    for before, frame in pairwise(clip):  # as a codec repeats blocks
        np.copyto(frame, before, where=(rng.random(points) < repeats).repeat(40)[:points, None])
    return clip.clip(0, 255).astype(np.uint8)


def stored(clip):
    kept = store.FrameStore(clip.shape[1])
    for frame in clip:
        kept.add(frame.ravel())
    histories = [kept.history(band) for band in range(kept.bands)]
    kept.close()
    return histories


def vote(clip, directions=DIRECTIONS, expected_frames=0, **options):
    with Engine(clip.shape[1], expected_frames) as engine:
        for frame in clip:
            engine.add(frame)
        return engine.vote(directions, **options)


@given(frames=st.integers(1, 600), points=st.integers(1, 600), repeats=st.sampled_from([0, 0.6, 1]))
def test_frames_come_back_as_they_were_stored(frames, points, repeats):
    clip = scene(frames, points, repeats=repeats)
    bands = [log[places[..., None] + np.arange(3 * RUN)] for log, places in stored(clip)]
    assert_array_equal(np.hstack(bands).reshape(frames, -1, 3)[:, :points], clip)


def test_what_a_frame_repeats_is_not_stored_again():
    clip = scene(100, BAND, repeats=1)
    clip[50:, 20, 1] += 1
    [(log, _)] = stored(clip)
    assert len(log) == 2 * 100 + 3 * (BAND + RUN)


@given(
    frames=st.integers(1, 700),
    repeats=st.sampled_from([0, 0.6, 0.98]),
    noise=st.sampled_from([0, 0.3, 2, 20, 300]),
    second_scene=st.sampled_from([0, 0.3, 0.5]),
    seed=st.integers(0, 99),
)
def test_medians_are_those_of_the_projections(frames, repeats, noise, second_scene, seed):
    clip = scene(frames, BAND, noise, seed, repeats)
    clip[: int(frames * second_scene)] //= 3
    # Besides random ones: axes on which colours tie, and on which only float64 tells them apart.
    close = np.array([[1, 1 + 1e-9, 1 - 2e-9], [1, 1e-7, -1e-8], [1, 1, 1]]) / np.sqrt(3)
    axes = np.vstack([random_directions(26, 3, seed), np.eye(3), close]).T.copy()
    medians = np.empty((BAND, 32))
    pointwise_medians(*stored(clip)[0], axes, medians)
    assert_allclose(medians, np.median(clip @ axes, axis=0), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("frames", "points", "directions"), [(90, 300, 30), (257, 64, 1), (31, 1100, 70), (20, 5, 17)]
)
@pytest.mark.parametrize("absolute", [False, True])
def test_votes_match_the_plain_version(frames, points, directions, absolute):
    clip, directions = scene(frames, points, repeats=0.5), random_directions(directions, 3, seed=1)
    counts, strength = vote(clip, directions, absolute=absolute)
    assert counts.any()
    assert_array_equal(counts, plain.counts(clip, directions, absolute))
    assert_array_equal(strength > 0, counts.any(axis=1))


def test_indices_keep_their_precision_at_the_papers_size():
    clip = scene(frames=15, points=384 * 288, noise=0.5)
    with Engine(clip.shape[1]) as engine:
        for frame in clip:
            engine.add(frame)
        for direction, moments in zip(DIRECTIONS[:2], engine.moments(DIRECTIONS[:2]), strict=True):
            projected = clip @ direction
            expected = plain.indices(projected, np.median(projected, axis=0))
            assert (np.abs(moments.indices() - expected) < moments.rounding() / 100).all()


def test_sums_of_a_large_white_frame_do_not_overflow():
    clip = np.full((5, 200_000, 3), 255, np.uint8)
    clip[:, 0] = 0
    with Engine(clip.shape[1]) as engine:
        for frame in clip:
            engine.add(frame)
        [moments] = engine.moments(DIRECTIONS[:1])
    assert_allclose(moments.variance, (clip @ DIRECTIONS[0]).var(axis=1), rtol=1e-9)


PICTURE = scene(1, 500)[0] // 2
BLACK = np.zeros_like(PICTURE)
NUDGED = PICTURE.copy()
NUDGED[7] += 9
SHAPE, AMPLITUDE, MAGNITUDE = np.eye(3, dtype=int) * 30
ALL = SHAPE + AMPLITUDE + MAGNITUDE


@pytest.mark.parametrize(
    ("usual", "last", "expected"),
    [
        pytest.param([BLACK], BLACK, 0, id="black"),
        pytest.param([PICTURE], PICTURE, 0, id="frozen"),
        pytest.param([BLACK + n for n in range(90, 99)], BLACK + 94, 0, id="flat and flickering"),
        pytest.param([PICTURE + n for n in range(9)], PICTURE + 4, 0, id="frozen and flickering"),
        pytest.param([BLACK + 77], BLACK + 78, MAGNITUDE, id="flat, then brighter"),
        pytest.param([PICTURE], PICTURE + 1, MAGNITUDE, id="frozen, then brighter"),
        pytest.param([PICTURE], PICTURE * 2, AMPLITUDE, id="frozen, then doubled"),
        pytest.param([PICTURE], BLACK, SHAPE + AMPLITUDE, id="frozen, then black"),
        pytest.param([BLACK], PICTURE, SHAPE + MAGNITUDE, id="black, then a picture"),
        pytest.param([PICTURE], NUDGED, ALL, id="frozen, then one pixel changes"),
    ],
)
@pytest.mark.parametrize("channels", [[0, 1, 2], [1, 1, 1]], ids=["colour", "grey"])
def test_degenerate_clips_have_defined_votes(usual, last, expected, channels):
    clip = np.array([*(usual * 18)[:18], last])[:, :, channels]
    counts, strength = vote(clip)
    assert not counts[:-1].any()
    assert_array_equal(counts[-1], expected)
    assert np.isfinite(strength).all()
    assert_array_equal(counts, plain.counts(clip, DIRECTIONS))
    assert_array_equal(counts / 30, fastmuod.detect(clip, projections=30).votes)


@pytest.mark.parametrize("frames", range(5))
def test_fewer_than_five_frames_get_no_votes(frames):
    counts, strength = vote(scene(frames, noise=50))
    assert (counts.shape, strength.shape) == ((frames, 3), (frames,))
    assert not counts.any()


def test_strength_ranks_frames_with_equal_votes():
    clip = scene()
    clip[40, :30], clip[41, :120] = 0, 0
    counts, strength = vote(clip)
    assert counts[40, 0] == counts[41, 0] == 30
    assert strength[41] > strength[40] > 0


def test_progress_rises_to_one():
    shares = []
    vote(scene(), random_directions(40, 3, seed=0), progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1


def test_too_many_frames_are_refused(monkeypatch):
    monkeypatch.setattr(engine_module, "MOST_FRAMES", 20)
    with pytest.raises(VideoscanError, match="at most 20 frames"):
        vote(scene(21))


@pytest.fixture
def small_budget(monkeypatch, tmp_path):
    monkeypatch.setattr(store, "_SLAB_BYTES", 150_000)
    monkeypatch.setattr(store, "MEMORY_BUDGET_BYTES", 400_000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("budget", [0, 400_000, 10**9])
@pytest.mark.parametrize("frames", [96, 101])
def test_threads_and_storage_change_nothing(
    request, monkeypatch, tmp_path, threads, budget, frames
):
    clip = scene(frames, points=4500, repeats=0.5)
    counts, strength = vote(clip)
    request.getfixturevalue("small_budget")
    monkeypatch.setattr(store, "MEMORY_BUDGET_BYTES", budget)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    again = vote(clip, expected_frames=2 * frames)
    assert_array_equal(again[0], counts)
    assert_array_equal(again[1], strength)
    assert not list(tmp_path.iterdir())


def test_memory_stays_far_below_the_size_of_the_clip(small_budget, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    clip = np.tile(scene(50, points=12_000), (30, 1, 1))
    vote(clip[:9])  # loads the kernels
    tracemalloc.start()
    vote(clip)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < clip.nbytes / 4


def pretend_free_space(monkeypatch, *sizes_bytes):
    """Each look at the disk finds the next size, and then the last one for ever."""
    sizes = iter(sizes_bytes)
    monkeypatch.setattr(
        store.shutil, "disk_usage", lambda _: SimpleNamespace(free=next(sizes, sizes_bytes[-1]))
    )


def test_a_clip_that_will_not_fit_on_disk_is_refused(small_budget, monkeypatch):
    pretend_free_space(monkeypatch, 10**9)
    with pytest.raises(VideoscanError, match=r"needs 13\.5 GB .* 1\.0 GB is free\. Set TMPDIR"):
        vote(scene(60, 4500), expected_frames=10**6)


def test_an_inflated_estimate_does_not_stop_a_clip_that_fits_in_memory(monkeypatch):
    pretend_free_space(monkeypatch, 0)
    assert vote(scene(), expected_frames=10**9)[0].any()


def test_a_clip_longer_than_its_estimate_stops_before_the_disk_is_full(small_budget, monkeypatch):
    pretend_free_space(monkeypatch, 10**9, 10**9, 10**6)
    with pytest.raises(VideoscanError, match=r"0\.0 GB is free"):
        vote(scene(90, 4500), expected_frames=1)


def test_a_temporary_folder_that_cannot_be_used_is_explained(small_budget, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(VideoscanError, match=r"temporary file: .*Set TMPDIR"):
        vote(scene(60, 4500))
