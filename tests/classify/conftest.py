import shutil

import cv2
import numpy as np
import pytest

import videoscan
from sample_videos.actors import Parcel
from sample_videos.scene import Scene
from videoscan.core.labels import WORDS
from videoscan.enrich.classify.model import Objects

PAINTS = {"person": (230, 20, 20), "truck": (20, 20, 230), "": (230, 20, 230)}


class PaintModel:
    """Stands in for a detector: whatever is red is a person, and whatever is blue a truck."""

    def __init__(self):
        self.name, self.crops, self.most_crops = "paint", 0, np.inf

    def __call__(self, crops):
        if self.crops >= self.most_crops:
            raise KeyboardInterrupt
        self.crops += len(crops)
        return list(map(self.objects, crops))

    def objects(self, crop):
        boxes, scores = np.zeros((2, 4)), np.zeros((2, len(WORDS)))
        for row, word in enumerate(("person", "truck")):
            is_painted = abs(crop.astype(int) - PAINTS[word]).max(axis=2) < 60
            x, y, width, height = cv2.boundingRect(is_painted.astype(np.uint8))
            boxes[row] = np.array([x, y, x + width, y + height]) / len(crop)
            scores[row, WORDS.index(word)] = 0.9 * (width > 0)
        return Objects(boxes, scores)


@pytest.fixture
def model(monkeypatch):
    paint = PaintModel()

    def load(name, listener, **_):
        paint.name = name or "paint"
        return paint

    monkeypatch.setattr("videoscan.enrich.classify.model.PretrainedModel", load)
    return paint


def crossing(start_s, word, size):
    return Parcel([(start_s, 0.1, 0.8), (start_s + 1.5, 0.9, 0.8)], size, PAINTS[word])


@pytest.fixture(scope="session")
def street(tmp_path_factory):
    """A folder with a video and its scan: a person, something unknown, a truck, another person."""
    things = [("person", 0.2), ("", 0.11), ("truck", 0.36), ("person", 0.2)]
    layers = [crossing(2 + 4 * n, word, size) for n, (word, size) in enumerate(things)]
    folder = tmp_path_factory.mktemp("street")
    Scene(18, layers, fps=10, size_wh=(192, 144)).write(folder / "a.mp4", preset="veryfast", g=10)
    videoscan.scan(folder / "a.mp4").save(folder / "scan", report=False)
    return folder


@pytest.fixture
def scan(street, tmp_path):
    return shutil.copytree(street, tmp_path / "street") / "scan"
