import json
from dataclasses import asdict, replace
from datetime import datetime

import numpy as np
import pytest

from tests.results import make_result, make_source
from videoscan import VideoscanError, load
from videoscan.core.spans import Span
from videoscan.settings.area import Area
from videoscan.store.writing import store


def test_a_scan_reads_back_whole(tmp_path):
    start = datetime(2024, 5, 31, 23, 59, 58)
    source = make_source(name="é\udcff.mp4", start_time=start, start_time_origin="file name")
    lost = [Span(8, 9, "damaged")]
    result = make_result(
        source=source, lighting=[(5, 9)], unreadable=lost, start_time=start, ignore="0,0,9,9"
    )
    result = replace(
        result,
        area=Area(source.size_wh, np.eye(4, dtype=bool), np.zeros((4, 4), bool)),
        warnings=("Mind this.",),
    )
    store(result, tmp_path)
    loaded = load(tmp_path)
    for name in ("source", "settings", "coverage", "segments", "warnings"):
        assert getattr(loaded, name) == getattr(result, name)
    np.testing.assert_equal(asdict(loaded.timeline), asdict(result.timeline))
    np.testing.assert_equal(loaded.area.watched, result.area.watched)
    assert "2024-06-01 00:00:00.000" in (tmp_path / "segments.csv").read_text()


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "scan.json").write_text(json.dumps({"schema_version": 99}))
    with pytest.raises(VideoscanError, match="upgrade videoscan"):
        load(tmp_path)


@pytest.mark.parametrize("name", ["scan.json", "detection.npz"])
@pytest.mark.parametrize("kept", [0, 300])
def test_a_damaged_scan_says_so(tmp_path, name, kept):
    store(make_result(), tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:kept])
    with pytest.raises(VideoscanError, match="damaged"):
        load(tmp_path)
