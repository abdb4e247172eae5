"""The real model, from the hub. These need the extra, which CI installs."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import cv2
import numpy as np
import pytest
from matplotlib.cbook import get_sample_data

import videoscan
from sample_videos.scene import Scene
from tests.system import require
from videoscan.enrich.classify.model import PretrainedModel
from videoscan.progress import SILENT

pytestmark = pytest.mark.slow
CROP = np.zeros((224, 224, 3), np.uint8)


@pytest.fixture(autouse=True)
def transformers():
    require(find_spec("transformers"), "the classify extra")
    import transformers

    return transformers


@pytest.fixture
def tiny(transformers, tmp_path):
    """A folder with another kind of detector, which has random weights and a size of its own."""
    backbone = transformers.RTDetrResNetConfig(
        depths=[1] * 4, hidden_sizes=[8, 8, 8, 8], embedding_size=8, out_indices=[2, 3, 4]
    )
    config = transformers.RTDetrConfig(
        id2label={0: "Pedestrian", 1: "kite"},
        backbone_config=backbone,
        encoder_in_channels=[8, 8, 8],
        decoder_layers=1,
        num_queries=5,
    )
    transformers.RTDetrForObjectDetection(config).save_pretrained(folder := tmp_path / "tiny")
    transformers.RTDetrImageProcessorPil(size={"height": 64, "width": 64}).save_pretrained(folder)
    return folder


def test_the_default_model_knows_a_photograph_of_a_person(tmp_path):
    photograph = cv2.imread(get_sample_data("grace_hopper.jpg", asfileobj=False))
    photograph = cv2.resize(photograph[..., ::-1], (102, 120), interpolation=cv2.INTER_AREA)

    def passing(picture, time_s):
        if 3 <= time_s < 6:
            left = int(20 + 70 * (time_s - 3))
            picture[140:260, left : left + 102] = photograph

    video = Scene(9, [passing], fps=10, size_wh=(384, 288)).write(tmp_path / "a.mp4")
    videoscan.classify(videoscan.scan(video).save(tmp_path / "scan", report=False))
    (track,) = videoscan.load(tmp_path / "scan").tracks
    assert (track.label, track.label_confidence > 0.8) == ("person", True)


def test_another_detector_loads_from_a_folder(tiny):
    (objects,) = PretrainedModel(tiny, SILENT)([CROP])
    assert objects.boxes.shape == (5, 4)
    assert objects.scores.any(axis=0).nonzero()[0].tolist() == [0]


def test_pickles_and_code_in_a_folder_are_never_run(tiny, tmp_path):
    pickled = shutil.copytree(tiny, tmp_path / "pickled")
    (pickled / "model.safetensors").rename(pickled / "pytorch_model.bin")
    (tiny / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    config = {"model_type": "own", "auto_map": {"AutoConfig": "own.Config"}}
    (tiny / "config.json").write_text(json.dumps(config))
    for folder, reason in ((pickled, "no model.safetensors"), (tiny, "custom code")):
        with pytest.raises(videoscan.VideoscanError, match=reason):
            PretrainedModel(folder, SILENT)([CROP])
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("flags", "said"), [([], "the network"), (["--model", "./a b"], "no folder")]
)
def test_no_network_or_a_wrong_name_is_one_line(scan, tmp_path, flags, said):
    closed = {"HF_HOME": str(tmp_path / "empty"), "HF_ENDPOINT": "http://127.0.0.1:9"}
    command = [sys.executable, "-m", "videoscan", "classify", scan, "-q", *flags]
    done = subprocess.run(command, env=os.environ | closed, capture_output=True, text=True)
    assert (done.returncode > 0, done.stderr.count("\n"), said in done.stderr) == (True, 1, True)
    assert len(videoscan.load(scan).tracks) == 4
