import cv2
import numpy as np
import pytest

from videoscan.core.motion import PATH_S
from videoscan.core.timeline import GlobalChange
from videoscan.detect.block_matching import follow_tiles
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import FrameInfo
from videoscan.detect.tile_paths import PathSampler

HEIGHT, WIDTH = 168, 248
WHITE = np.random.default_rng(0).random((HEIGHT, WIDTH))
NOISE = sum(cv2.GaussianBlur(WHITE, (0, 0), sigma) * sigma for sigma in (1.5, 9))
TEXTURE = cv2.normalize(NOISE, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
MIDDLE = np.mgrid[96:152:8, 64:104:8].reshape(2, -1).T.copy()


def moved(dx, dy):
    shift = np.float32([[1, 0, dx], [0, 1, dy]])
    return cv2.warpAffine(TEXTURE, shift, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)


@pytest.mark.parametrize("step", [(1.3, 0), (-4.6, 2.2), (0.5, -9), (17, 6.4)])
def test_tiles_go_where_opencvs_lucas_kanade_says(step):
    pictures = [moved(*np.multiply(step, n)) for n in range(4)]
    ours = follow_tiles(pictures, np.arange(4) / 8, MIDDLE)
    start = points = MIDDLE.astype(np.float32) + 3.5
    for n in range(1, 4):
        points = cv2.calcOpticalFlowPyrLK(pictures[n - 1], pictures[n], points, None)[0]
        apart = np.hypot(*(ours[:, n] - (points - start)).T)
        assert np.mean(apart < 0.4 * n) > 0.85
    assert np.nanmedian(ours[:, 3], axis=0) == pytest.approx(np.multiply(step, 3), abs=0.4)


def test_tiles_that_are_still_flat_or_gone_have_no_path():
    flat, lags_s = np.full_like(TEXTURE, 90), np.arange(2) / 8
    for pair in ((TEXTURE, TEXTURE), (flat, TEXTURE), (TEXTURE, flat * 0)):
        assert np.isnan(follow_tiles(list(pair), lags_s, MIDDLE)).all()


def test_no_path_leaves_the_picture():
    corners = np.mgrid[:WIDTH:8, :HEIGHT:8].reshape(2, -1).T.copy()
    shifts = follow_tiles([moved(20 * n, -20 * n) for n in range(5)], np.arange(5) / 8, corners)
    places = (corners[:, None] + shifts)[~np.isnan(shifts[:, 0, 0])]
    assert len(places) > 100
    assert (places > -2).all()
    assert (places < (WIDTH - 6, HEIGHT - 6)).all()


def sampled(fps, start_s=0, change=0, snr=9):
    """Of a picture that goes right at 30 pixels a second."""
    sampler, outlying = PathSampler(), np.zeros((HEIGHT // 8, WIDTH // 8), bool)
    outlying[8:13, 14:19] = True
    paths, detections = [], np.zeros(1, DETECTION)
    detections["area"], detections["snr"] = 1600, snr
    for row in range(round(start_s * fps), 2 * fps):
        info = FrameInfo(row, 0, 1 / fps, global_change=GlobalChange(change))
        picture = np.stack([moved(30 * row / fps, 0)] * 3)
        paths.append(sampler(FrameDetections(info, detections, outlying, picture), row / fps, row))
    return np.concatenate(paths)


@pytest.mark.parametrize("fps", [3, 5, 8, 10, 15])
def test_a_path_is_the_same_at_any_frame_rate(fps):
    ways = sampled(fps)["steps"].astype(float).sum(axis=1) * HEIGHT
    assert np.median(ways, axis=0) == pytest.approx((30 * PATH_S, 0), abs=0.5)


def test_paths_do_not_depend_on_where_a_chunk_begins():
    whole, late = sampled(10), sampled(10, start_s=0.3)
    assert whole[whole["row"] >= 10].tobytes() == late[late["row"] >= 10].tobytes() != b""


def test_slow_footage_a_moving_camera_and_noise_give_no_paths():
    assert len(sampled(2)) == len(sampled(10, change=GlobalChange.CAMERA)) == 0
    assert len(sampled(10, snr=1.5)) == 0
