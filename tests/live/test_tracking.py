import subprocess
import sys

# In a process of its own, since other tests have run the kernels already.
LATE_KERNELS = """
import gc
from numba.core.dispatcher import Dispatcher
import videoscan
from videoscan.detect import tile_paths
from videoscan.live.tracking import load_kernels

tile_paths._is_quiet = lambda found: True  # a watch follows no tiles

def loaded():
    kernels = (thing for thing in gc.get_objects() if isinstance(thing, Dispatcher))
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}

load_kernels()
warm = loaded()
videoscan.scan("sample_videos/sample.mp4", start=5, end=10)
print(sorted(name for name, _ in loaded() - warm))
"""


def test_loading_the_kernels_leaves_nothing_to_compile_while_the_stream_runs(pytestconfig):
    command = [sys.executable, "-c", LATE_KERNELS]
    assert subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True) == "[]\n"
