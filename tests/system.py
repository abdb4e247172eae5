import os

import pytest


def require(found, package):
    """Skip without a system package, except in CI, which installs them all."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {package}")
    return found
