import importlib
import sys

import pytest

from videoscan.fastmuod import kernel_cache
from videoscan.fastmuod.jit import on_first_compile

KERNEL = """
from videoscan.fastmuod.jit import kernel
from cached_constant import STEP

@kernel()
def step(x):
    return x + STEP
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Calls a kernel as a new process would. Gives its result, and whether it was compiled."""
    (tmp_path / "cached_kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def call(step=1):
        (tmp_path / "cached_constant.py").write_text(f"STEP = {step}")
        for name in ("cached_kernel", "cached_constant"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        kernel_cache._sources_in.cache_clear()
        compiled = []
        with on_first_compile(lambda: compiled.append(True)):
            return importlib.import_module("cached_kernel").step(1), bool(compiled)

    return call


def test_a_change_to_what_a_kernel_reads_recompiles_it(run):
    assert [run(), run(), run(step=5)] == [(2, True), (2, False), (6, True)]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("spoil", [lambda b: b"", lambda b: b[:-60] + bytes(20) + b[-40:]])
def test_a_damaged_cache_costs_one_recompile(run, tmp_path, pattern, spoil):
    run()
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(spoil(path.read_bytes()))
    assert [run(), run()] == [(2, True), (2, False)]


def test_a_cache_that_cannot_be_written_costs_only_time(run, tmp_path):
    run()
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert run() == (2, True)
