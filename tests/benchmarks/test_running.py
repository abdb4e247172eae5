import sys

import pytest

from benchmarks.running import run

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks need wait4")


def test_the_peak_memory_is_the_commands_own_however_large_the_benchmark_has_grown():
    ballast = b"x" * 200_000_000
    measured = run([sys.executable, "-c", f"print(len(b'x' * {len(ballast) // 4}))"])
    assert measured.output == "50000000\n"
    assert 50 < measured.peak_mb < 100


def test_a_command_that_fails_ends_the_benchmark_in_its_own_words():
    with pytest.raises(SystemExit, match="no such clip"):
        run([sys.executable, "-c", "raise SystemExit('no such' + ' clip')"])
