from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.decode.samples import pictures, remux, write_sample
from videoscan.decode.opening import open_footage
from videoscan.decode.time_of_day.names import time_in_name

MOMENT = datetime(2024, 5, 31, 18, 30, 5)


@pytest.mark.parametrize(
    "name",
    [
        "20240531183005.mp4",
        "VID_20240531_183005.mp4",
        "2024-05-31T18:30:05.mkv",
        "2024_0531_183005_001.MP4",
        "cam 2 2024-05-31 18-30-05.avi",
        "2024-05-31-18h30m05s.mp4",
        "192.168.1.64_01_20240531183005000.mp4",
        "NVR_ch1_main_20240531183005_20240531190000.dav",
        "RecM01_20240531_183005_183105_6732830_1A468F9.mp4",
        "A240531_183005_183019.265",
        "12345678_20240531183005.mp4",
        "Screen Recording 2024-05-31 at 6.30.05\u202fPM.mov",
        "Door 2024-05-31 06.30.05 pm.mp4",
        "31.05.2024 18.30.05.avi",
        "2024年05月31日18时30分05秒.mp4",
        "2024-05-31/001/dav/18/18.30.05-18.45.00[M][0@0][0].dav",
        "recordings/2024-05-31/18/porch/30.05.mp4",
        "20240531/183005.mp4",
    ],
)
def test_recorders_names(name):
    assert time_in_name(Path(name)) == MOMENT


@pytest.mark.parametrize(
    "name",
    [
        "clip.mp4",
        "2024-05-31.mp4",
        "20241331_183005.mp4",
        "20240531_256100.mp4",
        "00000001234000000.mp4",
        "19700101_000012.mp4",
        "05-06-2024 18-30-05.mp4",  # May or June
        "2024-05-31/cam_001.mp4",
        "20240531_183005/clip.mp4",
    ],
)
def test_names_that_give_no_time(name):
    assert time_in_name(Path(name)) is None


@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2039, 1, 1)),
    st.sampled_from(["%Y%m%d%H%M%S", "%Y-%m-%d_%H-%M-%S", "A%y%m%d_%H%M%S_235959"]),
)
def test_any_moment_reads_back(moment, pattern):
    assert time_in_name(Path(f"ch1_{moment:{pattern}}.mp4")) == moment.replace(microsecond=0)


def test_the_flag_comes_before_the_name_and_the_name_before_metadata(tmp_path):
    def start_of(name, tag, **given):
        path = remux(
            plain, tmp_path / name, prepare=lambda file, _: file.metadata.update(creation_time=tag)
        )
        source = open_footage(path, **given).source
        return source.start_time, source.start_time_origin

    plain, tag = write_sample(tmp_path / "plain.mp4", frames=pictures(2)), "2020-01-02T03:04:05Z"
    noon = datetime(2021, 1, 1, 12)
    assert start_of("20240531183005.mp4", tag, start_time=noon) == (noon, "--start-time")
    assert start_of("20240531183005.mp4", tag) == (MOMENT, "file name")
    assert start_of("clip.mp4", tag) == (datetime(2020, 1, 2, 3, 4, 5), "metadata")
    assert start_of("clip.mkv", "1970-01-01T00:00:09Z") == (None, None)
