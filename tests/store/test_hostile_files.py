"""Whatever the bytes of a file that we parse, the outcome is a result or a one-line error."""

import io
import json
import re
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from videoscan import Settings, VideoscanError, find, load
from videoscan.decode.file.bitstream import HeaderParser
from videoscan.decode.file.frame_times import read_clock
from videoscan.detect.background.baseline import load_baseline
from videoscan.search.evaluation import read_labels
from videoscan.settings import limits
from videoscan.settings.area import area_of
from videoscan.settings.config import read_config
from videoscan.store.archives import open_results
from videoscan.store.folder import LEDGER, OutputFolder
from videoscan.store.writing import store

FORMATS = Path(__file__).parents[1] / "formats"
READERS = {
    "config": lambda path: Settings(**read_config(path)),
    "regions": lambda path: area_of(Settings(region=path), (64, 48)),
    "labels": read_labels,
    "baseline": load_baseline,
}
SAMPLES = {
    "config": (FORMATS / "1" / "camera.toml").read_bytes(),
    "regions": b"0 0 10 0 10 10\n5%,5%,50%,50%\n",
    "labels": b"start_frame,end_frame,label\n0,9,quiet\n10,19,event\n",
    "baseline": (FORMATS / "1" / "baseline.npz").read_bytes(),
}
ODD = st.sampled_from(
    [None, True, 0, -1, 1e308, 10**400, float("nan"), "", "x", "\0", [], [[]], {}]
)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("hostile")


def spoiled(data, sample):
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(sample))), data.draw(st.integers(0, 4))
        filling = data.draw(st.binary(max_size=3) | st.sampled_from([b"9" * 5000, b"[" * 3000]))
        sample = sample[:at] + filling + sample[at + cut :]
    return sample


@pytest.mark.parametrize("kind", READERS)
@given(data=st.data())
@settings(max_examples=100)
def test_files_that_users_give(scratch, kind, data):
    (scratch / kind).write_bytes(spoiled(data, SAMPLES[kind]))
    try:
        assert READERS[kind](scratch / kind) is not None
    except VideoscanError as error:
        assert "\n" not in str(error)  # noqa: PT017


def spoiled_array(data, array):
    """Of another shape, or with one odd number in it."""
    if data.draw(st.booleans()) or not array.size or array.dtype.kind == "U":
        return data.draw(st.sampled_from([array[:1], array[::-1], np.zeros(()), np.ones((2, 2))]))
    column = array[data.draw(st.sampled_from(array.dtype.names))] if array.dtype.names else array
    odd = np.array(data.draw(st.sampled_from([np.nan, np.inf, -1, 0, 65_000, 2e9])))
    with np.errstate(invalid="ignore"):
        column.flat[data.draw(st.integers(0, column.size - 1))] = odd.astype(column.dtype)
    return array


@pytest.fixture(scope="module", params=["1", "2", "3", "present"])
def stored(request, tmp_path_factory):
    if request.param != "present":
        return FORMATS / request.param / "clip.scan"
    return load(FORMATS / "3" / "clip.scan").save(tmp_path_factory.mktemp("present"), report=False)


@given(data=st.data())
@settings(max_examples=100)
@pytest.mark.slow
def test_a_stored_scan_with_any_value_in_any_place(scratch, stored, data):
    folder = shutil.copytree(stored, scratch / "scan", dirs_exist_ok=True)
    if data.draw(st.booleans()):
        node = whole = json.loads((folder / "scan.json").read_text())
        while True:
            key = data.draw(st.sampled_from(list(node if type(node) is dict else range(len(node)))))
            if (
                type(node[key]) not in (dict, list)
                or not node[key]
                or not data.draw(st.integers(0, 4))
            ):
                break
            node = node[key]
        node[key] = data.draw(ODD)
        (folder / "scan.json").write_text(json.dumps(whole))
    else:
        with np.load(folder / "detection.npz") as saved:
            arrays = dict(saved)
        name = data.draw(st.sampled_from(sorted(arrays)))
        arrays[name] = spoiled_array(data, arrays[name])
        np.savez(folder / "detection.npz", **arrays)
    try:
        result = load(folder)
    except VideoscanError as error:
        with pytest.raises(VideoscanError, match=re.escape(str(error))):  # there is one reader
            find(folder)
        return
    with suppress(VideoscanError):
        assert np.isfinite([match.start_s for match in find(folder, sensitivity=10)]).all()
        assert result.revised(sensitivity=9, min_length=0).votes.shape == result.votes.shape
    store(result, folder)
    assert load(folder).segments == result.segments


@given(st.recursive(ODD | st.just("a.videoscan"), lambda inner: st.lists(inner, max_size=4)))
def test_ledgers_and_archive_records(scratch, value):
    (scratch / LEDGER).write_text(json.dumps(value))
    assert OutputFolder(scratch).ours() == set()
    record = {"schema_version": 1, "folders": {"a": value}, "listed": value}
    (scratch / "archive.json").write_text(json.dumps(record))
    with suppress(VideoscanError):
        assert all(one.problem for one in open_results(scratch))


@given(st.binary(max_size=40), st.lists(st.binary(max_size=30), max_size=4), st.booleans())
def test_bitstream_headers(scratch, setup, units, is_hevc):
    parser = HeaderParser("hevc" if is_hevc else "h264", setup)
    for kind, unit in zip(b"\x67\x65\x41\x01", units, strict=False):
        parser.parse(b"\0\0\1" + bytes([kind]) + unit)
        assert parser.follows_loss in (True, False)
    (scratch / "a.dav").write_bytes(
        b"".join(b"DHAV" + unit.ljust(30) for unit in [setup[:30], *units])
    )
    clock = read_clock(scratch / "a.dav", 34 * np.arange(len(units) + 1))
    assert clock is None or clock.times_ms[0] == 0


def test_what_is_too_large_is_refused_for_that_reason(tmp_path, monkeypatch):
    (tmp_path / "big.toml").write_text("#" * (limits.CONFIG_BYTES + 1))
    with pytest.raises(VideoscanError, match="limit of 1 MB"):
        read_config(tmp_path / "big.toml")
    monkeypatch.setattr("videoscan.detect.background.baseline.BASELINE_BYTES", 100)
    with pytest.raises(VideoscanError, match="unpacked, beyond the limit"):
        load_baseline(FORMATS / "1" / "baseline.npz")
    with pytest.raises(VideoscanError, match="lower --points or --projections"):
        limits.require_room((1920, 1080), 1000)


def test_an_array_that_overstates_its_size_costs_no_memory(tmp_path):
    header = io.BytesIO()
    described = {"descr": "|u1", "fortran_order": False, "shape": (2**50,)}
    np.lib.format.write_array_header_1_0(header, described)
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive:
        archive.writestr("rgb.npy", header.getvalue())
    with pytest.raises(VideoscanError, match="damaged"):
        load_baseline(tmp_path / "b.npz")
